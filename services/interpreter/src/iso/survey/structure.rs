//! Reads one file from top to bottom: each line's syntax, what must pair up, and what is called.

use std::collections::{BTreeMap, BTreeSet};

use tactus_model::source::{Diagnostic, Place};

use super::Findings;
use crate::dialect::Context;
use crate::fault::{Fault, Result, refuse};
use crate::iso::flow::{Goal, program_file_names, program_numbers};
use crate::iso::syntax::{Block, Cursor, Group, Keyword, Label, Statement, Unknown};
use crate::number::whole;

/// A reading of one file.
pub(super) struct Outline<'a> {
    context: &'a Context,
    findings: &'a mut Findings,
    place: Place,
    block: Block,
    /// Whether a block has been read, after which a `%` closes the text.
    has_begun: bool,
    /// Whether the closing `%` lies behind, and no further program has started.
    is_outside: bool,
    /// What has been opened and not yet closed, by the line that will close it.
    open: Vec<(Goal, Place)>,
    programs: BTreeSet<u32>,
    /// The first line that jumps to each block number.
    jumps: BTreeMap<u32, Place>,
    /// The first line that calls each program, by the numbers that it may have.
    calls: BTreeMap<Vec<u32>, Place>,
}

impl<'a> Outline<'a> {
    /// Stands before the file.
    pub fn new(context: &'a Context, path: &str, findings: &'a mut Findings) -> Self {
        let (place, block) = (Place::new(path, 0), Block::default());
        Self {
            context,
            findings,
            place,
            block,
            has_begun: false,
            is_outside: false,
            open: Vec::new(),
            programs: BTreeSet::new(),
            jumps: BTreeMap::new(),
            calls: BTreeMap::new(),
        }
    }

    /// Reads the file and reports what it finds.
    pub fn read(mut self) {
        self.each_line(|outline, line| {
            outline.findings.lines += 1;
            outline.line(line).or_else(|fault| if outline.is_outside { Ok(()) } else { Err(fault) })
        });
        self.close_down_to(0);
        // A second reading keeps memory flat where every block has a number.
        if !self.jumps.is_empty() {
            self.each_line(|outline, line| {
                let number = Cursor::new(line, 0).head().ok().and_then(|head| head.number).and_then(whole);
                number.and_then(|number| outline.jumps.remove(&number));
                Ok(())
            });
        }
        for (number, place) in std::mem::take(&mut self.jumps) {
            self.findings.report(Goal::Block(number).missing().locate(place, b""));
        }
        for (numbers, place) in std::mem::take(&mut self.calls) {
            if !numbers
                .iter()
                .any(|number| self.programs.contains(number) || self.find(&program_file_names(*number)))
            {
                self.findings.report(Goal::Program(numbers[0]).missing().locate(place, b""));
            }
        }
    }

    fn each_line(&mut self, mut visit: impl FnMut(&mut Self, &[u8]) -> Result<()>) {
        let mut reader = match self.context.open(self.place.file()) {
            Ok(reader) => reader,
            Err(error) => return self.findings.report(error),
        };
        loop {
            let more = reader.advance();
            self.place.line = reader.number();
            if let Err(fault) =
                more.clone().and_then(|more| if more { visit(self, reader.line()) } else { Ok(()) })
            {
                self.findings.report(fault.locate(self.place.clone(), reader.line()));
            }
            if more != Ok(true) {
                return;
            }
        }
    }

    /// Notes the file that has one of these names, if there is one.
    fn find(&mut self, names: &[String]) -> bool {
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        self.context.find(&names, self.place.file()).map(|path| self.findings.add_file(&path)).is_some()
    }

    fn line(&mut self, line: &[u8]) -> Result<()> {
        let mut cursor = Cursor::new(line, 0);
        if cursor.head()?.is_skippable && self.context.settings().block_skip {
            return Ok(());
        }
        match cursor.statement(&Unknown)? {
            Statement::Block => self.read_block(cursor)?,
            Statement::Percent => self.is_outside = self.has_begun,
            Statement::Program(number) => {
                self.close_down_to(0);
                self.is_outside = false;
                if !self.programs.insert(number) {
                    refuse!("the file has two programs O{number}");
                }
            }
            Statement::Flow(label, keyword) => {
                let paired = self.o_word(label, keyword);
                cursor.flow_values(keyword, &Unknown).and(paired)?;
            }
            Statement::If => {
                cursor.bracketed(&Unknown)?;
                if cursor.consequence_jumps()? {
                    self.jump(cursor.jump_target(&Unknown)?)
                } else {
                    self.read_block(cursor)?
                }
            }
            Statement::Print => drop(cursor.printed_text(&Unknown)?),
            Statement::Goto => self.jump(cursor.jump_target(&Unknown)?),
            Statement::While => {
                self.open.push((Goal::End(cursor.while_loop(&Unknown)?.1), self.place.clone()))
            }
            Statement::Do(number) => self.open.push((Goal::End(number), self.place.clone())),
            Statement::End(number) => {
                self.close(&Goal::End(number), || format!("END{number} has no DO{number} before it"))?
            }
        }
        Ok(())
    }

    fn jump(&mut self, number: Option<u32>) {
        if let Some(number) = number {
            self.jumps.entry(number).or_insert_with(|| self.place.clone());
        }
    }

    fn read_block(&mut self, cursor: Cursor) -> Result<()> {
        self.block.read(cursor, &Unknown)?;
        self.has_begun |= !self.block.is_empty();
        if self.block.code(Group::Motion).is_some_and(|code| code.is_turning_cycle()) {
            self.block
                .get(b'Q')
                .and_then(whole)
                .into_iter()
                .for_each(|number| self.call(Label::Number(number)));
        }
        let Some(number) = self.block.get(b'P').and_then(whole) else { return Ok(()) };
        let numbers = match self.block.m_code(&[97, 98]) {
            Some(97) => {
                self.jump(Some(number));
                return Ok(());
            }
            Some(_) if !self.block.has(b'L') => program_numbers(number, self.context.settings().family)
                .into_iter()
                .map(|(number, _)| number)
                .collect(),
            None if !self.block.calls_macro() => return Ok(()),
            _ => vec![number],
        };
        self.calls.entry(numbers).or_insert_with(|| self.place.clone());
        Ok(())
    }

    fn call(&mut self, label: Label) {
        let is_known = self.findings.subroutines.contains(&label)
            || self.findings.open_calls.iter().any(|(open, _)| *open == label);
        if !is_known && label != Label::Unknown {
            self.find(label.file_name().as_slice());
            let missing = Goal::Subroutine(label.clone()).missing().locate(self.place.clone(), b"");
            self.findings.open_calls.push((label, missing));
        }
    }

    fn o_word(&mut self, label: Label, keyword: Keyword) -> Result<()> {
        let closing = |keyword| Goal::Closing(label.clone(), keyword);
        let is_open = |keyword| self.open.iter().any(|(goal, _)| *goal == closing(keyword));
        let lacks = |opening: Keyword| format!("`{label} {keyword}` has no `{label} {opening}` before it");
        let is_in_subroutine =
            self.open.iter().any(|(goal, _)| matches!(goal, Goal::Closing(_, Keyword::EndSub)));
        let opened = match keyword {
            Keyword::Call => {
                self.call(label);
                return Ok(());
            }
            Keyword::While if is_open(Keyword::While) => {
                return self.close(&closing(keyword), || lacks(Keyword::Do));
            }
            Keyword::EndSub => return self.close(&closing(keyword), || lacks(Keyword::Sub)),
            Keyword::EndIf => return self.close(&closing(keyword), || lacks(Keyword::If)),
            Keyword::EndWhile => return self.close(&closing(keyword), || lacks(Keyword::While)),
            Keyword::EndRepeat => return self.close(&closing(keyword), || lacks(Keyword::Repeat)),
            Keyword::ElseIf | Keyword::Else if !is_open(Keyword::EndIf) => {
                return Err(Fault::new(lacks(Keyword::If)));
            }
            Keyword::Break | Keyword::Continue if !is_open(Keyword::While) && !is_open(Keyword::EndWhile) => {
                return Err(Fault::new(lacks(Keyword::While)));
            }
            Keyword::Return if !is_in_subroutine => return Err(Fault::new(lacks(Keyword::Sub))),
            Keyword::ElseIf | Keyword::Else | Keyword::Break | Keyword::Continue | Keyword::Return => {
                return Ok(());
            }
            Keyword::Sub => {
                self.close_down_to(if is_in_subroutine { 0 } else { self.open.len() });
                self.findings.subroutines.insert(label.clone());
                Keyword::EndSub
            }
            Keyword::If => Keyword::EndIf,
            Keyword::Do => Keyword::While,
            Keyword::While => Keyword::EndWhile,
            Keyword::Repeat => Keyword::EndRepeat,
        };
        self.open.push((closing(opened), self.place.clone()));
        Ok(())
    }

    fn close(&mut self, goal: &Goal, unopened: impl FnOnce() -> String) -> Result<()> {
        let depth =
            self.open.iter().rposition(|(open, _)| open == goal).ok_or_else(|| Fault::new(unopened()))?;
        self.close_down_to(depth + 1);
        self.open.pop();
        Ok(())
    }

    /// Reports all that is open beyond a depth.
    fn close_down_to(&mut self, depth: usize) {
        let unclosed: Vec<Diagnostic> =
            self.open.drain(depth..).map(|(goal, place)| goal.missing().locate(place, b"")).collect();
        unclosed.into_iter().for_each(|error| self.findings.report(error));
    }
}
