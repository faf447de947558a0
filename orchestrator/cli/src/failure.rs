//! Why a command fails, and with which exit status.

use std::process::ExitCode;

use tactus_model::source::Diagnostic;

use crate::terminal;

/// The end of a command that did not succeed.
#[derive(Debug)]
pub enum Failure {
    /// The command line is wrong, or names a file that cannot be used: status 2.
    Usage(String),
    /// The cell file or the scenario is wrong: status 2.
    Setup(Diagnostic),
    /// The work could not be done: status 1.
    Run(String),
    /// A program has failed, and the user has been told why: status 1.
    Shown,
}

impl Failure {
    /// Tells the user, and gives the exit status.
    pub fn show(self) -> ExitCode {
        match &self {
            Self::Usage(message) | Self::Run(message) => terminal::show_error(message),
            Self::Setup(diagnostic) => terminal::show(diagnostic),
            Self::Shown => {}
        }
        ExitCode::from(if matches!(self, Self::Usage(_) | Self::Setup(_)) { 2 } else { 1 })
    }
}
