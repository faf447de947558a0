//! What `check` can find.
//!
//! The program is tried out up to its first branch, loop, wait or mistake. From there on each line
//! is read once, blind.

use tactus_model::geometry::Point;
use tactus_model::message::Start;
use tactus_model::op::Action;
use tactus_model::source::Diagnostic;

use super::decoder::{Decoder, Purpose};
use crate::dialect::{Context, Survey};
use crate::interpreter::Step;

/// A file in another dialect has a mistake in every line.
const MAX_DIAGNOSTICS: usize = 1000;

/// The errors and warnings of a program. It calls no files.
pub(crate) fn survey(context: &Context, program: &str) -> Survey {
    let settings = context.settings();
    let position = Point::from_elem(0.0, settings.layout.axes.len());
    let start = Start { program: program.into(), dialect: None, memory: settings.memory.clone(), position };
    let mut diagnostics = Vec::new();
    let read = Decoder::new(context.clone(), start).and_then(|decoder| read(decoder, &mut diagnostics));
    diagnostics.extend(read.err());
    diagnostics.sort_by_key(|diagnostic| diagnostic.place.line);
    Survey { diagnostics, called_files: Vec::new() }
}

/// Fails where the file cannot be read on.
fn read(mut decoder: Decoder, diagnostics: &mut Vec<Diagnostic>) -> Result<(), Diagnostic> {
    decoder.purpose = Purpose::Trial;
    let mut ops = Vec::new();
    while decoder.advance()? {
        let step = decoder.block(&mut ops);
        diagnostics.extend(ops.drain(..).filter_map(|op| match op.action {
            Action::Warn(warning) => Some(*warning),
            _ => None,
        }));
        match step {
            Ok(Step::Done) => return Ok(()),
            Ok(_) => {}
            Err(error) if diagnostics.len() >= MAX_DIAGNOSTICS => {
                return Err(Diagnostic::error(error.place, "too many errors: the rest is not checked"));
            }
            Err(error) => {
                diagnostics.push(error);
                decoder.go_blind();
            }
        }
    }
    diagnostics.extend(decoder.early_end());
    Ok(())
}
