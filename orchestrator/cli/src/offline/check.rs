//! `tactus check`.

use std::sync::Arc;

use clap::Args;
use tactus_interpreter::DiskLibrary;
use tactus_model::source::Severity;

use crate::failure::Failure;
use crate::inputs::{self, Program, ProgramOptions};
use crate::progress::Progress;
use crate::terminal::{self, counted};

/// The arguments of `tactus check`.
#[derive(Args)]
pub struct Arguments {
    /// The programs; without CHANNEL=, as the first channel reads them
    #[arg(required = true, value_name = "[CHANNEL=]FILE")]
    programs: Vec<String>,
    #[command(flatten)]
    options: ProgramOptions,
}

/// Checks every program, also after one has failed.
pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let programs = Program::parse_all(&arguments.programs)?;
    let cell = inputs::load_cell(arguments.options.cell.as_deref(), &programs)?;
    let mut result = Ok(());
    for program in &programs {
        let (channel, file) = (program.channel_among(&inputs::channel_names(&cell))?, program.file);
        let diagnostics = Progress::during(&format!("checking {file}"), || {
            let library = Arc::new(DiskLibrary);
            tactus_interpreter::check(Arc::clone(&cell), channel, file, arguments.options.dialect, library)
        });
        diagnostics.iter().for_each(terminal::show);
        let count = |severity| diagnostics.iter().filter(|found| found.severity == severity).count() as u64;
        let (errors, warnings) = (count(Severity::Error), count(Severity::Warning));
        terminal::say(match (errors, warnings) {
            (0, 0) => format!("{file}: ok"),
            (0, _) => format!("{file}: ok, {}", counted(warnings, "warning")),
            (_, 0) => format!("{file}: {}", counted(errors, "error")),
            _ => format!("{file}: {}, {}", counted(errors, "error"), counted(warnings, "warning")),
        });
        if errors > 0 {
            result = Err(Failure::Shown);
        }
    }
    result
}
