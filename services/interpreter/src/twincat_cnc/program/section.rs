//! The layout of a file: its programs, and lines that are no blocks to run (2.3, 2.4.1, 12.5).

use crate::fault::{Fault, Result};
use crate::twincat_cnc::syntax::parser::{Head, Parser};

/// A part of a file, as one program sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Before any program.
    Head,
    /// A local subprogram on the way to the main one.
    Passing,
    Main,
    /// The local subprogram that runs.
    Local,
}

/// What a line is to the program that reads it.
pub enum Line<'a> {
    Nothing,
    /// The `%L` of a local subprogram.
    Local(String),
    /// The `%` of the main program.
    Name(String),
    /// A `%` after the program's start.
    Boundary,
    /// The parser stands after its head. Nothing may follow that.
    Block(Head<'a>),
}

/// Where the reader is in a file.
#[derive(Clone, Copy, Debug)]
pub struct Section {
    pub part: Part,
    /// The line of the `#COMMENT BEGIN` that is open.
    pub comment: Option<u32>,
    /// The line of the `#VAR` that is open.
    pub declarations: Option<u32>,
}

impl Section {
    pub fn new(part: Part) -> Self {
        Self { part, comment: None, declarations: None }
    }

    /// Reads the start of the line with this number.
    #[inline]
    pub fn classify<'a>(&mut self, parser: &mut Parser<'a>, number: u32) -> Result<Line<'a>> {
        if self.comment.is_some() {
            parser.is_blind = true;
            if parser.head().is_ok() && parser.text.eat_command(&["COMMENT", "END"]) {
                self.comment = None;
                parser.text.expect_end()?;
            }
            return Ok(Line::Nothing);
        }
        match parser.text.peek() {
            None => return Ok(Line::Nothing),
            Some(b'/') if parser.skip_mark()? && parser.machine.settings().block_skip => {
                return Ok(Line::Nothing);
            }
            Some(b'%') => return Ok(self.header(parser)),
            Some(_) => {}
        }
        let is_passing = matches!(self.part, Part::Passing);
        parser.is_blind |= is_passing;
        let head = parser.head();
        if matches!(parser.text.peek(), Some(b'#')) && parser.text.eat_command(&["COMMENT", "BEGIN"]) {
            self.comment = Some(number);
            return parser.text.expect_end().map(|()| Line::Nothing);
        }
        if is_passing {
            return Ok(Line::Nothing);
        }
        if let Part::Head = self.part {
            self.part = Part::Main;
        }
        Ok(Line::Block(head?))
    }

    fn header(&mut self, parser: &mut Parser) -> Line<'static> {
        parser.text.advance(1);
        if matches!(self.part, Part::Main | Part::Local) {
            Line::Boundary
        } else if let [b'L' | b'l', b' ' | b'\t', ..] = parser.text.rest() {
            parser.text.advance(1);
            self.part = Part::Passing;
            Line::Local(parser.text.file_name())
        } else {
            self.part = Part::Main;
            Line::Name(parser.text.file_name())
        }
    }

    /// What is still open, with its line.
    pub fn take_unclosed(&mut self) -> Option<(u32, Fault)> {
        let comment =
            self.comment.take().map(|line| (line, Fault::new("this comment has no `#COMMENT END`")));
        comment.or_else(|| Some((self.declarations.take()?, Fault::new("this `#VAR` has no `#ENDVAR`"))))
    }
}
