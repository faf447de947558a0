//! The reading of one line, and what may stand at its start.

use std::ops::RangeInclusive;

use super::machine::Machine;
use super::scanner::Scanner;
use super::variables::Variables;
use crate::fault::{Fault, Result, refuse};
use crate::number::whole;

/// Reads a line and evaluates it on the way. Other modules add a method for each thing it reads.
pub(super) struct Parser<'a> {
    pub text: Scanner<'a>,
    pub variables: &'a mut Variables,
    pub machine: &'a Machine,
    /// Whether variables read as NaN and are not written.
    pub is_blind: bool,
    /// How many operands are open.
    pub depth: u32,
}

impl<'a> Parser<'a> {
    pub fn new(line: &'a [u8], variables: &'a mut Variables, machine: &'a Machine, is_blind: bool) -> Self {
        Self { text: Scanner::new(line), variables, machine, is_blind, depth: 0 }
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

    /// Passes the block number and a label. Nothing jumps, so neither means anything (7, 10.1.3).
    pub fn block_number(&mut self) -> Result<()> {
        if matches!(self.text.peek(), Some(b'N' | b'n')) {
            self.text.advance(1);
            self.expression()?;
            self.text.eat(b':');
        }
        let mut label = self.text;
        if label.eat(b'[') {
            let name = label.name();
            label.advance(name.len());
            if name.first().is_some_and(u8::is_ascii_alphabetic) && label.eat(b']') {
                self.text = label;
            }
        }
        Ok(())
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

    /// A [`value`](Self::value) that must be a whole number in a range; `None` where it is not known.
    pub fn whole_value(&mut self, what: &str, range: RangeInclusive<u32>) -> Result<Option<u32>> {
        let start = self.text.start();
        let value = self.value()?;
        whole_in(value, what, range).map_err(|fault| fault.at(self.text.since(start)))
    }
}

/// `value` as a whole number in a range; `None` where it is not known.
pub(super) fn whole_in(value: f64, what: &str, range: RangeInclusive<u32>) -> Result<Option<u32>> {
    match whole(value).filter(|number| range.contains(number)) {
        None if !value.is_nan() => {
            refuse!("{what} must be a whole number from {} to {}, not {value}", range.start(), range.end())
        }
        number => Ok(number),
    }
}
