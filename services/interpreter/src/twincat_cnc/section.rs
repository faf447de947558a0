//! The layout of a file: its name, and lines that are not blocks to run (2.3, 2.4.1, 12.5, 14.4).

use super::parser::Parser;
use super::scanner::Scanner;
use super::unsupported;
use crate::fault::{Fault, Result, refuse};
use crate::reader::Mark;

/// The part of the file that the reader is in.
#[derive(Debug, Default)]
pub(super) struct Section {
    /// Whether the program's name or its first block has been read.
    has_begun: bool,
    /// The `#COMMENT BEGIN` that is open.
    comment: Option<Mark>,
    /// The `#VAR` that is open.
    declarations: Option<Mark>,
    /// Whether this line continues a block that `/` skips.
    continues_skipped: bool,
}

impl Section {
    /// Reads the start of a line, and all of it unless it is a block. Returns whether it is one.
    pub fn admit(&mut self, parser: &mut Parser, line: Mark) -> Result<bool> {
        if self.comment.is_some() {
            parser.is_blind = true;
            if parser.block_number().is_ok() && parser.eat_command(&["COMMENT", "END"]) {
                self.comment = None;
                parser.text.expect_end()?;
            }
            return Ok(false);
        }
        if self.continues_skipped || parser.skip_mark()? && parser.machine.settings().block_skip {
            self.continues_skipped = parser.text.find(b'\\');
            return Ok(false);
        }
        if parser.text.eat(b'%') {
            return self.name(parser.text).map(|()| false);
        }
        parser.block_number()?;
        match parser.text.peek() {
            None => {}
            Some(b'#') if parser.eat_command(&["COMMENT", "BEGIN"]) => {
                self.comment = Some(line);
                parser.text.expect_end()?;
            }
            Some(_) if self.declarations.is_none() => {
                self.has_begun = true;
                return Ok(true);
            }
            Some(_) if parser.eat_command(&["ENDVAR"]) => {
                self.declarations = None;
                parser.text.expect_end()?;
            }
            Some(_) => parser.declaration()?,
        }
        Ok(false)
    }

    pub fn begin_declarations(&mut self, line: Mark) {
        self.declarations = Some(line);
    }

    /// What is still open, with its line.
    pub fn take_unclosed(&mut self) -> Option<(Mark, Fault)> {
        let comment =
            self.comment.take().map(|line| (line, Fault::new("this comment has no `#COMMENT END`")));
        comment.or_else(|| Some((self.declarations.take()?, Fault::new("this `#VAR` has no `#ENDVAR`"))))
    }

    /// What follows a `%`.
    fn name(&mut self, text: Scanner) -> Result<()> {
        if let [b'L' | b'l', b' ' | b'\t', ..] = text.rest() {
            return Err(unsupported::feature("`%L` (a local subprogram)"));
        }
        if std::mem::replace(&mut self.has_begun, true) {
            refuse!("a program's name must come before its first block, and once");
        }
        Ok(())
    }
}
