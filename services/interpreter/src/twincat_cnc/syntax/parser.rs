//! The reading of one line, and what may stand at its start.

use std::ops::RangeInclusive;

use super::scanner::Scanner;
use crate::fault::{Fault, Result, refuse};
use crate::number::whole;
use crate::twincat_cnc::machine::Machine;
use crate::twincat_cnc::program::Program;
use crate::twincat_cnc::values::variables::Variables;

/// Reads a block and evaluates it on the way. Other modules add a method for each thing it reads.
pub struct Parser<'a> {
    pub text: Scanner<'a>,
    pub variables: &'a mut Variables,
    pub machine: &'a mut Machine,
    pub program: &'a mut Program,
    /// Whether variables read as NaN, and nothing is written or carried out.
    pub is_blind: bool,
    /// How many operands are open.
    pub depth: u32,
}

/// What stands before the words of a block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Head<'a> {
    pub number: Option<f64>,
    /// Whether a colon makes the number a label.
    pub has_colon: bool,
    pub label: Option<&'a [u8]>,
}

impl<'a> Parser<'a> {
    /// Reads all of another text, such as a macro's, as if it stood here.
    pub fn read_aside<T>(&mut self, text: &str, read: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
        let mut parser = Parser {
            text: Scanner::new(text.as_bytes()),
            variables: self.variables,
            machine: self.machine,
            program: self.program,
            is_blind: self.is_blind,
            depth: self.depth,
        };
        read(&mut parser).and_then(|value| parser.text.expect_end().map(|()| value)).map_err(Fault::unmarked)
    }

    /// Takes a `/` with its level (2.4.1).
    pub fn skip_mark(&mut self) -> Result<bool> {
        if !self.text.eat(b'/') {
            return Ok(false);
        }
        if self.text.rest().first().is_some_and(u8::is_ascii_digit) {
            let level = self.text.decimal()?;
            if !whole(level).is_some_and(|level| (1..=10).contains(&level)) {
                refuse!("a skip level is from 1 to 10, not {level}");
            }
        }
        Ok(true)
    }

    /// Takes the block number and a label (7, 10.1.3).
    #[inline]
    pub fn head(&mut self) -> Result<Head<'a>> {
        let mut head = Head::default();
        if let Some(b'N' | b'n') = self.text.peek() {
            self.text.advance(1);
            head.number = Some(self.expression()?.round());
            head.has_colon = self.text.eat(b':');
        }
        if let Some(b'[') = self.text.peek() {
            head.label = self.text.label();
        }
        Ok(head)
    }

    /// The value after an address or a key, with or without `=`.
    #[inline]
    pub fn value(&mut self) -> Result<f64> {
        self.text.eat(b'=');
        self.expression()
    }

    /// A [`value`](Self::value) that must lie in a range.
    pub fn value_in(&mut self, what: &str, range: RangeInclusive<f64>) -> Result<f64> {
        let start = self.text.start();
        let value = self.value()?;
        if value < *range.start() || value > *range.end() {
            let message = format!("{what} must be from {} to {}, not {value}", range.start(), range.end());
            return Err(Fault::new(message).at(self.text.since(start)));
        }
        Ok(value)
    }

    /// A length in the program's unit, as millimetres.
    pub fn length(&mut self, what: &str, range: RangeInclusive<f64>) -> Result<f64> {
        Ok(self.value_in(what, range)? * self.machine.modes.unit)
    }

    /// A [`value`](Self::value) that must be a whole number in a range; `None` where it is not known.
    pub fn whole_value(&mut self, what: &str, range: RangeInclusive<u32>) -> Result<Option<u32>> {
        let start = self.text.start();
        let value = self.value()?;
        whole_in(value, what, range).map_err(|fault| fault.at(self.text.since(start)))
    }
}

/// `value` as a whole number in a range; `None` where it is not known.
pub fn whole_in(value: f64, what: &str, range: RangeInclusive<u32>) -> Result<Option<u32>> {
    match whole(value).filter(|number| range.contains(number)) {
        None if !value.is_nan() => {
            refuse!("{what} must be a whole number from {} to {}, not {value}", range.start(), range.end())
        }
        number => Ok(number),
    }
}
