//! The bytes of one line: blanks, comments, keywords and literals (2.2, 2.4.2).

use std::ops::Range;

use crate::fault::{Fault, Result, refuse};
use crate::number::decimal;
use crate::reader::decode;

/// A position in a line. Whatever it reads, it first passes blanks and comments, unless it says otherwise.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    line: &'a [u8],
    at: usize,
}

pub(super) fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl<'a> Scanner<'a> {
    pub fn new(line: &'a [u8]) -> Self {
        Self { line, at: 0 }
    }

    /// The next byte; `None` at the end of the line.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.line.get(self.at)? {
                b' ' | b'\t' => self.at += 1,
                b'(' => self.pass_comment(),
                b';' => self.at = self.line.len(),
                byte => return Some(byte),
            }
        }
    }

    fn pass_comment(&mut self) {
        let mut depth = 0_usize;
        while let Some(byte) = self.line.get(self.at) {
            self.at += 1;
            match byte {
                b'(' => depth += 1,
                b')' if depth == 1 => return,
                b')' => depth -= 1,
                _ => {}
            }
        }
    }

    /// What is left, blanks and all.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        &self.line[self.at..]
    }

    /// Passes bytes of [`rest`](Self::rest).
    #[inline]
    pub fn advance(&mut self, count: usize) {
        self.at += count;
    }

    /// Where the next thing starts.
    #[inline]
    pub fn start(&mut self) -> usize {
        self.peek();
        self.at
    }

    /// What has been read since `start`.
    pub fn since(&self, start: usize) -> Range<usize> {
        start..start + self.line[start..self.at].trim_ascii_end().len()
    }

    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let is_there = self.peek() == Some(byte);
        self.at += usize::from(is_there);
        is_there
    }

    pub fn expect(&mut self, byte: u8) -> Result<()> {
        if self.eat(byte) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(byte)))) }
    }

    pub fn expect_end(&mut self) -> Result<()> {
        self.peek().map_or(Ok(()), |_| Err(self.expected("the end of the block")))
    }

    /// Whether these letters come next, in either case.
    #[inline]
    pub fn sees(&mut self, letters: &str) -> bool {
        self.peek();
        self.rest().get(..letters.len()).is_some_and(|next| next.eq_ignore_ascii_case(letters.as_bytes()))
    }

    /// Takes a key that its value may follow without a blank, as in `IDP1`.
    pub fn eat_key(&mut self, key: &str) -> bool {
        let is_there = self.sees(key);
        self.at += if is_there { key.len() } else { 0 };
        is_there
    }

    /// Takes a whole word, in either case.
    pub fn eat_word(&mut self, word: &str) -> bool {
        self.name().eq_ignore_ascii_case(word.as_bytes()) && self.eat_key(word)
    }

    /// The letters, digits and underscores that come next. They are not taken.
    #[inline]
    pub fn name(&mut self) -> &'a [u8] {
        self.peek();
        self.span_of(is_name_byte)
    }

    /// The bytes of one kind that [`rest`](Self::rest) starts with.
    #[inline]
    pub fn span_of(&self, is_of_kind: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        &rest[..rest.iter().position(|&byte| !is_of_kind(byte)).unwrap_or(rest.len())]
    }

    /// Whether the `=` of an assignment comes after `length` bytes of [`rest`](Self::rest).
    #[inline]
    pub fn assigns_after(&self, length: usize) -> bool {
        let after = self.rest()[length..].trim_ascii_start();
        after.first() == Some(&b'=') && after.get(1) != Some(&b'=')
    }

    /// Moves on to the next `byte` outside comments, if there is one.
    pub fn find(&mut self, byte: u8) -> bool {
        while self.peek().is_some_and(|next| next != byte) {
            self.at += 1;
        }
        self.peek().is_some()
    }

    /// A decimal number without a sign, right here. Only a small `e` starts an exponent (2.5.1.2).
    #[inline]
    pub fn decimal(&mut self) -> Result<f64> {
        let rest = self.rest();
        let Some(number) = decimal(rest) else { return Err(self.expected("a number")) };
        self.at += number.length;
        if let [b'e', b'0'..=b'9', ..] | [b'e', b'+' | b'-', b'0'..=b'9', ..] = self.rest() {
            self.at += 2;
            self.at += self.span_of(|byte| byte.is_ascii_digit()).len();
            let text = decode(&rest[..rest.len() - self.rest().len()]);
            let value = text.parse().ok().filter(|value: &f64| value.is_finite());
            return value.ok_or_else(|| Fault::new(format!("the number {text} is too large")));
        }
        Ok(number.value)
    }

    /// A whole number in another base, such as `'16#2A'` (2.2.2).
    pub fn based_number(&mut self) -> Result<f64> {
        const BASES: [(&str, u32); 8] =
            [("16#", 16), ("0X", 16), ("H", 16), ("2#", 2), ("02#", 2), ("B", 2), ("8#", 8), ("08#", 8)];
        self.expect(b'\'')?;
        let Some((_, base)) = BASES.into_iter().find(|(prefix, _)| self.eat_key(prefix)) else {
            return Err(self.expected("one of `16#`, `0x`, `H`, `2#`, `B` and `8#`"));
        };
        let digits = self.name();
        let Ok(value) = u32::from_str_radix(&decode(digits), base) else {
            return Err(self.expected(&format!("a number of up to 32 bits in base {base}")));
        };
        self.at += digits.len();
        self.expect(b'\'')?;
        Ok(value.into())
    }

    /// Text in double quotes, in which `\"` stands for a quote.
    pub fn string(&mut self) -> Result<String> {
        self.expect(b'"')?;
        let mut text = Vec::new();
        loop {
            let (byte, length) = match self.rest() {
                [] => refuse!("the text lacks its closing `\"`"),
                [b'"', ..] => break,
                [b'\\', b'"', ..] => (b'"', 2),
                [byte, ..] => (*byte, 1),
            };
            text.push(byte);
            self.at += length;
        }
        self.at += 1;
        Ok(decode(&text).into_owned())
    }

    /// The fault of finding something else where `wanted` belongs.
    #[cold]
    pub fn expected(&mut self, wanted: &str) -> Fault {
        let length = match (self.name().len(), self.rest().first()) {
            (_, None) => return Fault::new(format!("expected {wanted}, but the block ends")),
            (0, Some(byte)) if byte.is_ascii() => 1,
            (0, _) => self.span_of(|byte| !byte.is_ascii()).len(),
            (length, _) => length.min(40),
        };
        let found = decode(&self.rest()[..length]);
        Fault::new(format!("expected {wanted}, but found `{}`", found.escape_debug()))
            .at(self.at..self.at + length)
    }
}
