//! The dialect `twincat-cnc`. Section numbers in comments are those of its programming manual.
//!
//! Its text cannot be parsed ahead: a branch that is not taken need not be valid, macros are text, and
//! axes change their names as the program runs. So a `Parser` reads each block when its turn comes, and
//! evaluates as it reads. It acts on the `Variables`, on the `Machine`, which has the modal state and
//! makes the ops, and on the `Program`, which knows the way through files and calls. What a block leaves
//! for later, such as a call or a request to the channel, is a `Task` for the `Decoder`.
//!
//! `check` uses the same code, *blind*: every variable then reads as NaN, which no running program can
//! produce and which passes every test of range, and nothing is carried out.

mod commands;
mod decoder;
mod machine;
mod program;
mod survey;
mod syntax;
mod tasks;
#[cfg(test)]
mod tests;
mod values;

use decoder::Decoder;
pub(crate) use survey::survey;
use tactus_model::message::Start;
use tactus_model::source::Diagnostic;

use crate::dialect::{Context, Language};

/// Opens a program.
pub(crate) fn start(context: Context, start: Start) -> Result<Box<dyn Language>, Diagnostic> {
    Ok(Box::new(Decoder::new(context, start)?))
}
