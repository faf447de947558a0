//! The commands that need no running cell. `docs/offline.md` describes them.

mod check;
mod path;
mod sim;

use clap::Subcommand;

use crate::failure::Failure;

/// An offline command.
#[derive(Subcommand)]
pub enum Command {
    /// Read programs without running them, and report every error that can be found
    Check(check::Arguments),
    /// Print a program's moves after compensation, one JSON object to a line
    Path(path::Arguments),
    /// Run programs on a whole cell in virtual time
    Sim(sim::Arguments),
}

impl Command {
    /// Carries it out.
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Check(arguments) => check::run(&arguments),
            Self::Path(arguments) => path::run(&arguments),
            Self::Sim(arguments) => sim::run(&arguments),
        }
    }
}
