//! Finding a label or a block number (8.7, 10.1.3).
//!
//! A search reads the program from its start, so the first of two equal labels counts. Only what
//! has been searched for is remembered.

use std::fmt;
use std::sync::Arc;

use super::Program;
use super::flow::{Lines, Nest};
use super::section::{Line, Section};
use crate::fault::{Fault, Result};
use crate::reader::{Mark, decode};
use crate::twincat_cnc::syntax::parser::{Head, Parser};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    /// A block number that a colon follows.
    Marked(u32),
    /// Any block number.
    Number(u32),
    /// In upper case.
    Name(String),
}

impl Label {
    pub fn named(name: &[u8]) -> Self {
        Self::Name(decode(name).to_uppercase())
    }

    /// Those of a block.
    pub fn all_of(head: &Head) -> impl Iterator<Item = Self> {
        let number = head.number.and_then(crate::number::whole);
        let marked = number.filter(|_| head.has_colon).map(Self::Marked);
        number.map(Self::Number).into_iter().chain(marked).chain(head.label.map(Self::named))
    }

    pub fn missing(&self) -> Fault {
        let fault = Fault::new(format!("the program has no {self}"));
        match self {
            Self::Number(_) => fault,
            _ => fault.help("a jump stays within its own program or subprogram"),
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Marked(number) => write!(f, "label `N{number}:`"),
            Self::Number(number) => write!(f, "block `N{number}`"),
            Self::Name(name) => write!(f, "label `[{name}]`"),
        }
    }
}

/// Where a label stands.
#[derive(Clone, Debug)]
pub struct Spot {
    pub line: Mark,
    pub nest: Nest,
}

/// A search that is under way. It moves the reader.
#[derive(Debug)]
pub struct Search {
    pub label: Label,
    section: Section,
    nest: Nest,
}

impl Program {
    /// Where a label of the present program stands, if that is known.
    pub fn spot(&self, label: &Label) -> Option<&Spot> {
        self.found.get(&(Arc::clone(&self.level.origin.file), self.level.start.0, label.clone()))
    }

    pub fn begin_search(&mut self, label: Label) -> Result<Search> {
        self.reader.seek(self.level.start.0)?;
        Ok(Search { label, section: Section::new(self.level.start.1), nest: Nest::default() })
    }
}

impl Search {
    /// Looks at the reader's line, which a blind parser has. Says whether the label is there.
    pub fn look(&mut self, parser: &mut Parser) -> Result<bool> {
        let reader = &parser.program.reader;
        let lines = Lines { this: reader.this_line(), next: reader.next_line() };
        match self.section.classify(parser, lines.this.line()) {
            Ok(Line::Block(head)) if Label::all_of(&head).any(|label| label == self.label) => {
                let level = &parser.program.level;
                let key = (Arc::clone(&level.origin.file), level.start.0, self.label.clone());
                parser
                    .program
                    .found
                    .insert(key, Spot { line: lines.this, nest: std::mem::take(&mut self.nest) });
                return Ok(true);
            }
            Ok(Line::Block(_)) => self.nest.pass(parser.text, lines),
            Ok(Line::Local(name)) => parser.program.add_local(&name),
            Ok(Line::Boundary) => return Err(self.label.missing()),
            // A faulty line is reported when its turn comes.
            Ok(Line::Nothing | Line::Name(_)) | Err(_) => {}
        }
        Ok(false)
    }
}

impl Parser<'_> {
    /// What follows `$GOTO`; `None` where it is not known.
    pub fn jump_target(&mut self) -> Result<Option<Label>> {
        if let Some(name) = self.text.label() {
            return Ok(Some(Label::named(name)));
        }
        if self.text.eat_key("N") {
            let number = self.whole_value("a block number", 0..=u32::MAX)?;
            self.text.eat(b':');
            return Ok(number.map(Label::Marked));
        }
        if !self.sees_variable() {
            return Err(self.text.expected("a label such as `N10` or `[START]`"));
        }
        let name = self.text_expression()?;
        Ok((!self.is_blind).then(|| Label::named(name.as_bytes())))
    }
}
