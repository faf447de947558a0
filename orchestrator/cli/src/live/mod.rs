//! The commands that run a cell or talk to one. `docs/live.md` describes them.
//!
//! Whatever they ask of a cell goes through its public API, even where the cell is in this process.

mod client;
mod control;
mod demo;
mod interrupts;
mod run;
mod serve;
mod station;
mod status;

use std::io::IsTerminal;

use clap::Subcommand;
use tracing_subscriber::EnvFilter;

use crate::failure::Failure;

/// A live command.
#[derive(Subcommand)]
pub enum Command {
    /// Show a built-in cell at work: a loader carries parts through a mill and a drill
    Demo(demo::Arguments),
    /// Run every node of a cell and its orchestrator in one process
    Up(serve::Up),
    /// Run one node of a cell
    Node(serve::Node),
    /// Run the orchestrator of a cell whose nodes are processes of their own
    Orchestrator(serve::Orchestrator),
    /// Make the certificates with which a cell's processes talk over mutual TLS
    Certificates(serve::Certificates),
    /// Send programs to a cell, start them together and follow them in real time
    Run(run::Arguments),
    /// Show the nodes, channels and axes of a running cell
    Status(status::Arguments),
    #[command(flatten)]
    Control(control::Command),
}

impl Command {
    /// Carries it out.
    pub fn run(self) -> Result<(), Failure> {
        start_log(matches!(self, Self::Up(_) | Self::Node(_) | Self::Orchestrator(_)));
        match self {
            Self::Demo(arguments) => demo::run(&arguments),
            Self::Up(arguments) => arguments.run(),
            Self::Node(arguments) => arguments.run(),
            Self::Orchestrator(arguments) => arguments.run(),
            Self::Certificates(arguments) => arguments.run(),
            Self::Run(arguments) => run::run(&arguments),
            Self::Status(arguments) => status::run(&arguments),
            Self::Control(command) => command.run(),
        }
    }
}

/// A server logs what it does, with the time. The other commands show only what goes wrong.
fn start_log(is_server: bool) {
    let default = if is_server { "tactus=info" } else { "tactus=warn" };
    let log = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_env("TACTUS_LOG").unwrap_or_else(|_| EnvFilter::new(default)))
        .with_writer(std::io::stderr)
        .with_target(false)
        // Complaining of a closed standard error would panic.
        .log_internal_errors(false);
    let log = if std::io::stderr().is_terminal() { log } else { log.with_ansi(false) };
    if is_server { log.init() } else { log.without_time().init() }
}

fn runtime() -> Result<tokio::runtime::Runtime, Failure> {
    tokio::runtime::Runtime::new().map_err(|cause| Failure::Run(format!("cannot start a thread: {cause}")))
}
