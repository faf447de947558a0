//! What is wrong with a block, before its place is known.

use std::ops::Range;

use tactus_model::source::{Diagnostic, Excerpt, Place};

use crate::reader::decode;

/// The result of reading or carrying out part of a block.
pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

/// A cause without its place. It is boxed, so that results stay small on the hot path.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault(Box<Cause>);

#[derive(Clone, Debug, PartialEq)]
struct Cause {
    message: String,
    span: Option<Range<usize>>,
    help: Option<String>,
}

impl Fault {
    /// A cause, in lower case and without a full stop.
    #[cold]
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Cause { message: message.into(), span: None, help: None }))
    }

    /// Marks bytes of the line, unless some are marked already.
    pub fn at(mut self, span: Range<usize>) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    /// Drops the mark, which was made in another text than the line's.
    pub fn unmarked(mut self) -> Self {
        self.0.span = None;
        self
    }

    /// Adds what is allowed, or what to do.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// The error at `place`, whose bytes are `line`. Without a mark, all of the line is marked.
    pub fn locate(self, place: Place, line: &[u8]) -> Diagnostic {
        let Cause { message, span, help } = *self.0;
        let indent = line.len() - line.trim_ascii_start().len();
        let span = span.unwrap_or(indent..line.trim_ascii_end().len().max(indent));
        let text = decode(line).into_owned();
        let is_utf8 = text.len() == line.len();
        let offset = |byte: usize| match is_utf8 {
            true => text.ceil_char_boundary(byte),
            false => text.char_indices().nth(byte).map_or(text.len(), |(offset, _)| offset),
        };
        let span = offset(span.start)..offset(span.end);
        let excerpt = (!text.is_empty()).then(|| Box::new(Excerpt { text, span }));
        Diagnostic { excerpt, help, ..Diagnostic::error(place, message) }
    }
}

/// Returns a [`Fault`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::fault::Fault::new(format!($($message)*)))
    };
}
pub(crate) use refuse;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_behind_latin_1_text_still_covers_its_word() {
        let diagnostic = Fault::new("bad").at(4..6).locate(Place::new("a.nc", 1), b"(\xd8) X1 Y2");
        let excerpt = diagnostic.excerpt.unwrap();
        assert_eq!(&excerpt.text[excerpt.span], "X1");
    }
}
