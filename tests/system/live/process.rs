//! `tactus` processes in the background. Tests wait for what they say and never for a length of time.

use std::fs::File;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::hosts::Hosts;
use crate::sandbox::{Finished, Sandbox};

/// Only a broken test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);
const NODES: [&str; 3] = ["left", "right", "office"];
/// The test host of the orchestrator and of the commands.
const DESK: &str = "desk";

/// Asks until there is an answer.
#[track_caller]
fn wait_for<T>(mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match attempt() {
            Ok(answer) => return answer,
            Err(last) => assert!(Instant::now() < deadline, "waited in vain; last seen: {last}"),
        }
        std::thread::sleep(Duration::from_millis(30));
    }
}

/// A process that is killed when dropped.
pub struct Process<'a> {
    sandbox: &'a Sandbox,
    name: String,
    child: Child,
}

impl<'a> Process<'a> {
    /// What it prints goes into `NAME.out` and `NAME.err`.
    pub fn start(sandbox: &'a Sandbox, name: &str, arguments: &str) -> Self {
        Self::spawn(sandbox, name, sandbox.command(arguments))
    }

    /// The same on a test host.
    pub fn start_on(
        sandbox: &'a Sandbox,
        (hosts, host): (&Hosts, &str),
        name: &str,
        arguments: &str,
    ) -> Self {
        Self::spawn(sandbox, name, hosts.enter(host, &sandbox.command(arguments)))
    }

    fn spawn(sandbox: &'a Sandbox, name: &str, mut command: Command) -> Self {
        let log = |suffix| File::create(sandbox.path(&format!("{name}.{suffix}"))).unwrap();
        let child = command.stdout(log("out")).stderr(log("err")).spawn().unwrap();
        Self { sandbox, name: name.into(), child }
    }

    /// Waits for a line that holds `words`, and returns what follows them.
    #[track_caller]
    pub fn await_words(&mut self, words: &str) -> String {
        wait_for(|| {
            let has_ended = self.child.try_wait().unwrap().is_some();
            let said = self.output(None);
            let rest = [&said.stdout, &said.stderr].into_iter().find_map(|text| text.split_once(words));
            let rest = rest.and_then(|(_, rest)| rest.split_once('\n'));
            assert!(rest.is_some() || !has_ended, "it ended without `{words}`: {said:#?}");
            rest.map(|(rest, _)| rest.to_owned()).ok_or_else(|| format!("{said:#?}"))
        })
    }

    /// Sends a signal, such as `INT`.
    pub fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Sends a signal, and waits for the end.
    #[track_caller]
    pub fn stop(self, signal: &str) -> Finished {
        self.signal(signal);
        self.finish()
    }

    #[track_caller]
    pub fn finish(mut self) -> Finished {
        let status =
            wait_for(|| self.child.try_wait().unwrap().ok_or_else(|| format!("{:#?}", self.output(None))));
        self.output(status.code())
    }

    fn output(&self, status: Option<i32>) -> Finished {
        let read = |suffix| self.sandbox.read(&format!("{}.{suffix}", self.name));
        Finished { status, stdout: read("out"), stderr: read("err") }
    }
}

impl Drop for Process<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A running cell of the sandbox's `cell.toml`, with its state in `state/`.
pub struct LiveCell<'a> {
    sandbox: &'a Sandbox,
    /// Without them, all runs on a loopback address of its own.
    hosts: Option<&'a Hosts>,
    /// The orchestrator's, which stays the same through restarts.
    address: String,
    processes: Vec<Process<'a>>,
}

impl<'a> LiveCell<'a> {
    /// With no process started yet.
    pub fn on_loopback(sandbox: &'a Sandbox) -> Self {
        static CELLS: AtomicU8 = AtomicU8::new(1);
        let [_, _, high, low] = std::process::id().to_be_bytes();
        let host = format!("127.{}.{high}.{low}", CELLS.fetch_add(1, Ordering::Relaxed));
        sandbox.write("cell.toml", sandbox.read("cell.toml").replace("127.0.0.1", &host));
        Self { sandbox, hosts: None, address: format!("{host}:7710"), processes: Vec::new() }
    }

    /// In one process, named `up`.
    pub fn up(sandbox: &'a Sandbox) -> Self {
        let mut cell = Self::on_loopback(sandbox);
        cell.start_server("up");
        cell
    }

    /// The nodes of the example, each a process, and the `orchestrator`.
    pub fn on_three_nodes(sandbox: &'a Sandbox) -> Self {
        Self::on_loopback(sandbox).with_all_started()
    }

    /// The same with each node on the test host of its name. `protocol` is `tcp` or `tls`.
    pub fn on_hosts(sandbox: &'a Sandbox, hosts: &'a Hosts, protocol: &str) -> Self {
        let mut text = sandbox.read("cell.toml");
        for node in NODES {
            text = text.replacen("tcp/127.0.0.1", &format!("{protocol}/{}", Hosts::address(node)), 1);
        }
        if protocol == "tls" {
            sandbox.write("cell.toml", text);
            sandbox.run("certificates cell.toml").expect(0, &[]);
        } else {
            sandbox.write("cell.toml", format!("trusted_network = true\n{text}"));
        }
        let address = "127.0.0.1:7710".into();
        Self { sandbox, hosts: Some(hosts), address, processes: Vec::new() }.with_all_started()
    }

    fn with_all_started(mut self) -> Self {
        NODES.into_iter().for_each(|node| self.start_node(node));
        self.start_server("orchestrator");
        self.await_online();
        self
    }

    pub fn start_node(&mut self, name: &str) {
        let mut node = self.start(name, name, &format!("node cell.toml --name {name} --state state"));
        node.await_words("listens on ");
        self.processes.push(node);
    }

    /// `command` is `up` or `orchestrator`.
    pub fn start_server(&mut self, command: &str) {
        let arguments = format!("{command} cell.toml --listen {} --state state", self.address);
        let mut server = self.start(DESK, command, &arguments);
        server.await_words("listens on ");
        self.processes.push(server);
    }

    fn start(&self, host: &str, name: &str, arguments: &str) -> Process<'a> {
        match self.hosts {
            Some(hosts) => Process::start_on(self.sandbox, (hosts, host), name, arguments),
            None => Process::start(self.sandbox, name, arguments),
        }
    }

    /// Waits for a line of one of its processes.
    #[track_caller]
    pub fn await_words(&mut self, name: &str, words: &str) {
        self.processes.iter_mut().find(|process| process.name == name).unwrap().await_words(words);
    }

    #[track_caller]
    pub fn stop(&mut self, name: &str, signal: &str) -> Finished {
        let index = self.processes.iter().position(|process| process.name == name).unwrap();
        self.processes.remove(index).stop(signal)
    }

    pub fn signal(&self, name: &str, signal: &str) {
        self.processes.iter().find(|process| process.name == name).unwrap().signal(signal);
    }

    /// Starts a command to this cell. One runs in the background at a time.
    pub fn spawn(&self, arguments: &str) -> Process<'a> {
        self.start_command("background", arguments)
    }

    /// Runs a command to this cell to its end.
    #[track_caller]
    pub fn command(&self, arguments: &str) -> Finished {
        self.start_command("command", arguments).finish()
    }

    fn start_command(&self, name: &str, arguments: &str) -> Process<'a> {
        self.start(DESK, name, &format!("{arguments} --server http://{}", self.address))
    }

    /// Repeats a command that is refused until the nodes have found each other again.
    #[track_caller]
    pub fn await_success(&self, arguments: &str) {
        wait_for(|| {
            Some(self.command(arguments))
                .filter(|end| end.status != Some(0))
                .map_or(Ok(()), |end| Err(end.stderr))
        });
    }

    /// Returns the first status of which `condition` holds.
    #[track_caller]
    pub fn await_status(&self, condition: impl Fn(&Status) -> bool) -> Status {
        wait_for(|| {
            let text = self.command("status --json").expect(0, &[]).stdout;
            Some(Status(serde_json::from_str(&text).unwrap())).filter(&condition).ok_or(text)
        })
    }

    #[track_caller]
    pub fn await_online(&self) {
        self.await_status(|status| {
            !["\"offline\"", "\"online\":false"].iter().any(|sign| status.0.to_string().contains(sign))
        });
    }
}

/// What `status --json` has printed.
pub struct Status(Value);

impl Status {
    pub fn of(&self, list: &str, name: &str) -> &Value {
        self.0[list].as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap()
    }

    pub fn state(&self, channel: &str) -> &Value {
        &self.of("channels", channel)["state"]
    }

    pub fn position(&self, axis: &str) -> f64 {
        self.of("axes", axis)["position"].as_f64().unwrap()
    }

    pub fn velocity(&self, axis: &str) -> f64 {
        self.of("axes", axis)["velocity"].as_f64().unwrap()
    }
}
