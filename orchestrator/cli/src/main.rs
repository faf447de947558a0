//! The `tactus` command.

mod failure;
mod inputs;
#[cfg(feature = "live")]
mod live;
mod offline;
mod output;
mod progress;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// A distributed multi-channel CNC and motion controller.
#[derive(Parser)]
#[command(name = "tactus", version, after_help = EXIT_STATUS)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str =
    "Exit status: 0 fine, 1 an error or a deadlock in the run, 2 wrong usage or a wrong cell file.";

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Offline(offline::Command),
    #[cfg(feature = "live")]
    #[command(flatten)]
    Live(live::Command),
}

fn main() -> ExitCode {
    let result = match Arguments::parse().command {
        Command::Offline(command) => command.run(),
        #[cfg(feature = "live")]
        Command::Live(command) => command.run(),
    };
    result.map_or_else(failure::Failure::show, |()| ExitCode::SUCCESS)
}
