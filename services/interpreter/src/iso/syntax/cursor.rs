//! A place in a line. Outside comments, blanks and letter case mean nothing.

use std::ops::Range;

use crate::fault::{Fault, Result};
use crate::number::{Decimal, decimal};
use crate::reader::decode;

/// Reads a line from left to right.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    line: &'a [u8],
    at: usize,
}

impl<'a> Cursor<'a> {
    /// Stands before the byte `at`.
    pub fn new(line: &'a [u8], at: usize) -> Self {
        Self { line, at }
    }

    /// How many bytes have been read.
    pub fn offset(&self) -> usize {
        self.at
    }

    /// The bytes read from `start` on, without blanks at their end.
    pub fn since(&self, start: usize) -> Range<usize> {
        start..self.line[..self.at].trim_ascii_end().len().max(start)
    }

    /// The next byte that is no blank, in upper case.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.line.get(self.at)? {
                // Form feeds and the end mark of DOS files come from old editors.
                b' ' | b'\t' | 0x0c | 0x1a => self.at += 1,
                byte => return Some(byte.to_ascii_uppercase()),
            }
        }
    }

    /// Passes the byte that `peek` gave.
    #[inline]
    pub fn bump(&mut self) {
        self.at += 1;
    }

    /// Passes `byte` if it comes next.
    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    /// Passes `word`, which is in upper case, if it comes next.
    pub fn eat_word(&mut self, word: &str) -> bool {
        let mut ahead = *self;
        let found = word.bytes().all(|byte| ahead.eat(byte));
        if found {
            *self = ahead;
        }
        found
    }

    /// Passes the first of some spellings that comes next, and gives its meaning.
    pub fn eat_any<T: Copy>(&mut self, spellings: &[(&str, T)]) -> Option<T> {
        spellings.iter().find(|(spelling, _)| self.eat_word(spelling)).map(|(_, meaning)| *meaning)
    }

    /// Passes `byte`, which must come next.
    pub fn expect(&mut self, byte: u8) -> Result<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(byte)))) }
    }

    /// The fault of finding something else than `what`.
    #[cold]
    pub fn expected(&mut self, what: &str) -> Fault {
        self.peek();
        let Some(found) = decode(&self.line[self.at..]).chars().next() else {
            return Fault::new(format!("expected {what}, but the line ends")).at(self.at..self.at);
        };
        let fault = Fault::new(format!("expected {what}, but found `{}`", found.escape_debug()));
        let fault = fault.at(self.at..self.at + 1);
        match found {
            'O' | 'o' => fault.help("this is the letter O, not a zero"),
            ',' => fault.help("decimals are written with a point"),
            '+' | '-' | '*' | '/' => fault.help("a calculation in a word needs square brackets"),
            '[' => fault.help("comments go in round brackets"),
            _ => fault,
        }
    }

    /// A number without a sign, if one comes next.
    #[inline]
    pub fn number(&mut self) -> Result<Option<Decimal>> {
        if !matches!(self.peek(), Some(b'0'..=b'9' | b'.')) {
            return Ok(None);
        }
        let start = self.at;
        if let Some(number) = decimal(&self.line[start..]) {
            self.at += number.length;
            if !matches!(self.peek(), Some(b'0'..=b'9' | b'.')) {
                return Ok(Some(number));
            }
        }
        self.spread_number(start).map(Some)
    }

    /// A number with blanks in it.
    #[cold]
    fn spread_number(&mut self, start: usize) -> Result<Decimal> {
        self.at = start;
        let mut digits = Vec::new();
        while let Some(digit @ (b'0'..=b'9' | b'.')) = self.peek() {
            digits.push(digit);
            self.bump();
        }
        decimal(&digits).filter(|number| number.length == digits.len()).ok_or_else(|| {
            Fault::new(format!("`{:.40}` is not a number", decode(&digits))).at(self.since(start))
        })
    }

    /// The name in `<>` whose `<` has been passed, in lower case and without blanks.
    pub fn name(&mut self) -> Result<String> {
        let rest = &self.line[self.at..];
        let fault = |message| Fault::new(message).at(self.at - 1..self.line.len());
        let length = memchr::memchr(b'>', rest).ok_or_else(|| fault("the name lacks its closing `>`"))?;
        let name = decode(&rest[..length]).replace([' ', '\t'], "").to_ascii_lowercase();
        if name.is_empty() {
            return Err(fault("the name is empty"));
        }
        self.at += length + 1;
        Ok(name)
    }

    /// The text of the comment that comes next, if one does.
    pub fn comment(&mut self) -> Result<Option<Range<usize>>> {
        let (opening, start) = (self.peek(), self.at + 1);
        let end = match opening {
            Some(b';') => self.line.len(),
            Some(b'(') => self.comment_end(start)?,
            _ => return Ok(None),
        };
        self.at = self.line.len().min(end + 1);
        Ok(Some(start..end))
    }

    /// Brackets in a comment must pair up, or it would be unclear whether what follows is carried out.
    fn comment_end(&self, start: usize) -> Result<usize> {
        let mut depth = 1;
        for at in memchr::memchr2_iter(b'(', b')', &self.line[start..]) {
            depth += if self.line[start + at] == b'(' { 1 } else { -1 };
            if depth == 0 {
                return Ok(start + at);
            }
        }
        Err(Fault::new("the comment lacks its closing `)`").at(start - 1..self.line.len()))
    }

    /// Checks that nothing but comments is left.
    pub fn finish(&mut self) -> Result<()> {
        while self.comment()?.is_some() {}
        if self.peek().is_some() { Err(self.expected("the end of the line")) } else { Ok(()) }
    }
}
