//! The dialect `twincat-cnc`. Section numbers in comments are those of its programming manual.
//!
//! Its text cannot be parsed ahead: a branch that is not taken need not be valid, and what a word
//! means can change as the program runs. So a `Parser` reads each line when its turn comes, and
//! evaluates as it reads. It yields a `Block` of words for the `Machine`, which has the modal state,
//! or a `#` command, or a `$` statement for the `Flow`. The `Decoder` ties these together.
//!
//! `check` uses the same code. Where it cannot know a variable it goes *blind*: every variable then
//! reads as NaN, which no running program can produce, and passes every test of range.

mod codes;
mod commands;
mod decoder;
mod expression;
mod flow;
mod functions;
mod machine;
mod message;
mod motion;
mod parser;
mod scanner;
mod section;
mod signals;
mod survey;
#[cfg(test)]
mod tests;
mod unsupported;
mod variables;
mod words;

use decoder::Decoder;
pub(crate) use survey::survey;
use tactus_model::message::Start;
use tactus_model::source::Diagnostic;

use crate::dialect::{Context, Language};

/// Opens a program.
pub(crate) fn start(context: Context, start: Start) -> Result<Box<dyn Language>, Diagnostic> {
    Ok(Box::new(Decoder::new(context, start)?))
}
