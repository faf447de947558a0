//! `tactus` processes in the background. Tests wait for what they say and never for a length of time.

use std::fs::File;
use std::net::TcpListener;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::sandbox::{Finished, Sandbox};

/// Only a broken test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);
const NODES: [(&str, &str); 3] = [("left", "7447"), ("right", "7448"), ("office", "7449")];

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
        let log = |suffix| File::create(sandbox.path(&format!("{name}.{suffix}"))).unwrap();
        let child = sandbox.command(arguments).stdout(log("out")).stderr(log("err")).spawn().unwrap();
        Self { sandbox, name: name.into(), child }
    }

    /// Waits for a line that holds `words`, and returns what follows them.
    #[track_caller]
    pub fn await_words(&mut self, words: &str) -> String {
        wait_for(|| {
            let has_ended = self.child.try_wait().unwrap().is_some();
            let said = self.output(None);
            let rest = said.stdout.split_once(words).and_then(|(_, rest)| rest.split_once('\n'));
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
    url: String,
    processes: Vec<Process<'a>>,
}

impl<'a> LiveCell<'a> {
    /// In one process, named `up`.
    pub fn up(sandbox: &'a Sandbox) -> Self {
        let mut cell = Self { sandbox, url: String::new(), processes: Vec::new() };
        cell.start_server("up");
        cell
    }

    /// The nodes of the example, each a process on a free port, and the `orchestrator`.
    pub fn on_three_nodes(sandbox: &'a Sandbox) -> Self {
        let mut text = sandbox.read("cell.toml");
        let reservations = NODES.map(|(_, port)| {
            let reservation = TcpListener::bind("127.0.0.1:0").unwrap();
            let free = reservation.local_addr().unwrap().port();
            text = text.replace(&format!(":{port}\""), &format!(":{free}\""));
            reservation
        });
        sandbox.write("cell.toml", text);
        let mut cell = Self { sandbox, url: String::new(), processes: Vec::new() };
        for ((name, _), reservation) in NODES.into_iter().zip(reservations) {
            drop(reservation);
            cell.start_node(name);
        }
        cell.start_server("orchestrator");
        cell.await_online();
        cell
    }

    pub fn start_node(&mut self, name: &str) {
        let mut node =
            Process::start(self.sandbox, name, &format!("node cell.toml --name {name} --state state"));
        node.await_words("listens on ");
        self.processes.push(node);
    }

    /// `command` is `up` or `orchestrator`.
    pub fn start_server(&mut self, command: &str) {
        let arguments = format!("{command} cell.toml --listen 127.0.0.1:0 --state state");
        let mut server = Process::start(self.sandbox, command, &arguments);
        self.url = server.await_words("listens on ");
        self.processes.push(server);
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
        Process::start(self.sandbox, name, &format!("{arguments} --server {}", self.url))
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
