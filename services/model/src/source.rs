//! Places in program text, and what went wrong there.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A file as entered by one call. All places of that call share it.
#[derive(Debug, PartialEq, Eq)]
pub struct Origin {
    /// The file's name, as the user or the calling program gave it.
    pub file: Arc<str>,
    /// The call, or `None` in the main program.
    pub caller: Option<Place>,
}

/// A line of a program, with the chain of calls that led to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file and its caller.
    pub origin: Arc<Origin>,
    /// Counted from 1; 0 stands for the file as a whole.
    pub line: u32,
}

impl Place {
    /// A line of a file that nothing called.
    pub fn new(file: &str, line: u32) -> Self {
        Self { origin: Arc::new(Origin { file: file.into(), caller: None }), line }
    }

    /// The name of the file.
    pub fn file(&self) -> &str {
        &self.origin.file
    }

    /// The calls that led here, innermost first.
    pub fn callers(&self) -> impl Iterator<Item = &Place> {
        std::iter::successors(self.origin.caller.as_ref(), |place| place.origin.caller.as_ref())
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => f.write_str(self.file()),
            line => write!(f, "{}:{line}", self.file()),
        }
    }
}

/// Whether a diagnostic ends the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The run goes on.
    Warning,
    /// The run ends before the block.
    Error,
}

/// The text of a faulty line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    /// The line without its end.
    pub text: String,
    /// The bytes of `text` to mark.
    pub span: Range<usize>,
}

/// An error or a warning about a program, a cell file or a scenario.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Whether it ends the run.
    pub severity: Severity,
    /// The cause, in lower case and without a full stop.
    pub message: String,
    /// Where it arose.
    pub place: Place,
    /// Left out by stages that never see the text; whoever shows the diagnostic looks the line up.
    pub excerpt: Option<Box<Excerpt>>,
    /// What is allowed, or what to do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    /// An error at `place`.
    pub fn error(place: Place, message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), place, excerpt: None, help: None }
    }

    /// A warning at `place`.
    pub fn warning(place: Place, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(place, message) }
    }

    /// Adds the line's text and the bytes to mark in it.
    #[must_use]
    pub fn with_excerpt(self, text: impl Into<String>, span: Range<usize>) -> Self {
        Self { excerpt: Some(Box::new(Excerpt { text: text.into(), span })), ..self }
    }

    /// Adds what is allowed, or what to do.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.place, self.message)
    }
}

impl std::error::Error for Diagnostic {}
