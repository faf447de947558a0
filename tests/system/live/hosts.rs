//! Test hosts and a small disk, in namespaces of their own. Nothing joins them to this computer's network.

use std::io::{Read, Write};
use std::os::unix::fs::symlink;
use std::process::{Child, Command, Stdio};

use crate::sandbox::Sandbox;

const NAMES: [&str; 5] = ["left", "right", "office", "desk", "spare"];

/// It lasts as long as a process that reads from the test, and so goes with the test however that ends.
struct Namespace {
    keeper: Child,
    /// As `unshare` and `nsenter` spell it.
    kind: &'static str,
}

impl Namespace {
    fn make(kind: &'static str) -> Result<Self, String> {
        let mut command = Command::new("unshare");
        command.args([kind, "sh", "-c", "echo && exec cat"]);
        let keeper = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut namespace = Self { keeper: keeper.map_err(|cause| format!("`unshare`: {cause}"))?, kind };
        let is_ready = namespace.keeper.stdout.as_mut().unwrap().read_exact(&mut [0]).is_ok();
        is_ready.then_some(namespace).ok_or_else(|| format!("`unshare {kind}` needs root"))
    }

    fn command(&self) -> Command {
        let mut command = Command::new("nsenter");
        command.args([self.kind, "--target", &self.keeper.id().to_string(), "--"]).stdin(Stdio::null());
        command
    }

    fn shell(&self, script: &str) -> Result<String, String> {
        let script = format!("PATH=$PATH:/usr/sbin:/sbin; {script}");
        let output = self.command().args(["sh", "-ec", &script]).output();
        let output = output.map_err(|cause| format!("`nsenter`: {cause}"))?;
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
        if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        let _ = self.keeper.kill();
        let _ = self.keeper.wait();
    }
}

/// Says why the test is skipped, past the harness, which would hide what a passing test prints.
fn or_skip<T>(made: Result<T, String>, needs: &str) -> Option<T> {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    made.map_err(|cause| writeln!(std::io::stderr(), "SKIPPED {test}: it needs {needs} ({cause})")).ok()
}

/// `left`, `right`, `office`, `desk` and `spare`, on one switch.
pub struct Hosts {
    hosts: Vec<Namespace>,
    _switch: Namespace,
}

impl Hosts {
    pub fn make_or_skip() -> Option<Self> {
        let switch = Namespace::make("--net").and_then(|switch| {
            switch.shell("ip link add switch up type bridge; nft add table ip probe").map(|_| switch)
        });
        let switch = or_skip(switch, "root, network namespaces, iproute2 and nftables")?;
        let plug_in = |name| {
            let host = Namespace::make("--net").unwrap();
            let cable = format!("ip link add {name} type veth peer name wire netns {}", host.keeper.id());
            switch.shell(&format!("{cable}; ip link set {name} master switch up")).unwrap();
            let address = Self::address(name);
            host.shell(&format!(
                "ip link set lo up; ip address add {address}/24 dev wire; ip link set wire up"
            ))
            .unwrap();
            host
        };
        Some(Self { hosts: NAMES.map(plug_in).into(), _switch: switch })
    }

    pub fn address(host: &str) -> String {
        format!("10.77.0.{}", index(host) + 1)
    }

    /// The same command, on a host.
    pub fn enter(&self, host: &str, command: &Command) -> Command {
        let mut entered = self.hosts[index(host)].command();
        entered.arg(command.get_program()).args(command.get_args());
        entered.current_dir(command.get_current_dir().unwrap());
        entered
    }

    /// Drops the packets to and from a host that match `rule`, in the words of nftables. An empty one is all.
    pub fn drop_packets(&self, host: &str, rule: &str) {
        let chain = |hook, end| {
            format!("chain {hook} {{ type filter hook {hook} priority 0; {end} wire {rule} counter drop; }};")
        };
        let table =
            format!("table ip faults {{ {} {} }}", chain("input", "iifname"), chain("output", "oifname"));
        self.hosts[index(host)].shell(&format!("nft '{table}'")).unwrap();
    }

    /// Ends that, and returns how many were dropped.
    pub fn heal(&self, host: &str) -> u64 {
        let rules = self.hosts[index(host)].shell("nft list ruleset; nft delete table ip faults").unwrap();
        rules
            .split("packets ")
            .skip(1)
            .map(|rest| rest.split(' ').next().unwrap().parse::<u64>().unwrap())
            .sum()
    }
}

fn index(host: &str) -> usize {
    NAMES.iter().position(|name| *name == host).unwrap()
}

/// A file system of 4 MB.
pub struct SmallDisk(#[expect(dead_code, reason = "the mount goes with it")] Namespace);

impl SmallDisk {
    /// Puts it at `folder` in the sandbox.
    pub fn make_or_skip(sandbox: &Sandbox, folder: &str) -> Option<Self> {
        let point = sandbox.path("small-disk");
        std::fs::create_dir(&point).unwrap();
        let mount = format!("mount -t tmpfs -o size=4m tmpfs '{}'", point.display());
        let namespace =
            Namespace::make("--mount").and_then(|namespace| namespace.shell(&mount).map(|_| namespace));
        let namespace = or_skip(namespace, "root and a mount namespace")?;
        std::fs::create_dir_all(sandbox.path(folder).parent().unwrap()).unwrap();
        symlink(format!("/proc/{}/root{}", namespace.keeper.id(), point.display()), sandbox.path(folder))
            .unwrap();
        Some(Self(namespace))
    }
}
