//! The bytes of one line: blanks, comments, keywords and literals (2.2, 2.4.2).

use std::ops::Range;

use crate::fault::{Fault, Result, refuse};
use crate::number::decimal;
use crate::reader::decode;

/// A position in a line. Whatever it reads, it first passes blanks and comments, unless it says otherwise.
#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    line: &'a [u8],
    at: usize,
}

pub fn is_name_byte(byte: u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'_')
}

impl<'a> Scanner<'a> {
    pub fn new(line: &'a [u8]) -> Self {
        Self { line, at: 0 }
    }

    /// One that stands after so many bytes of the line.
    pub fn within(line: &'a [u8], at: usize) -> Self {
        Self { line, at }
    }

    /// The next byte; `None` at the end of the line.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        while self.at < self.line.len() {
            match self.line[self.at] {
                b' ' | b'\t' => self.at += 1,
                b'(' => self.pass_comment(),
                b';' => self.at = self.line.len(),
                byte => return Some(byte),
            }
        }
        None
    }

    fn pass_comment(&mut self) {
        let mut depth = 0_usize;
        while let Some(byte) = self.line.get(self.at) {
            self.at += 1;
            match byte {
                b'(' => depth += 1,
                // A surplus bracket closes a comment that an earlier line has begun.
                b')' if depth == 1 && self.line.get(self.at) != Some(&b')') => return,
                b')' => depth = (depth - 1).max(1),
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
        let is_there = matches!(self.peek(), Some(next) if next == byte);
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

    /// The name that [`rest`](Self::rest) starts with if `=` follows it, and else its first letter.
    #[inline]
    pub fn leading_name(&self) -> &'a [u8] {
        let (rest, mut length) = (self.rest(), 0);
        while length < rest.len() && is_name_byte(rest[length]) {
            length += 1;
        }
        &rest[..if length > 1 && self.assigns_after(length) { length } else { length.min(1) }]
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
        let after = self.line[self.at + length..].trim_ascii_start();
        matches!(after, [b'=', ..]) && !matches!(after, [_, b'=', ..])
    }

    /// Moves on to the next `byte` outside comments and strings, if there is one.
    pub fn find(&mut self, byte: u8) -> bool {
        while let Some(next) = self.peek().filter(|&next| next != byte) {
            if next != b'"' {
                self.at += 1;
            } else if self.string().is_err() {
                self.finish();
            }
        }
        self.peek().is_some()
    }

    /// Passes all that is left.
    pub fn finish(&mut self) {
        self.at = self.line.len();
    }

    /// Takes these whole words, if all of them come next.
    pub fn eat_words(&mut self, words: &[&str]) -> bool {
        let mut ahead = *self;
        let is_there = words.iter().all(|word| ahead.eat_word(word));
        if is_there {
            *self = ahead;
        }
        is_there
    }

    /// Takes a `#` command of these words, if it comes next.
    pub fn eat_command(&mut self, words: &[&str]) -> bool {
        let mut ahead = *self;
        let is_there = ahead.eat(b'#') && ahead.eat_words(words);
        if is_there {
            *self = ahead;
        }
        is_there
    }

    /// Takes the first of these keys that comes next.
    pub fn key<'k>(&mut self, keys: &[&'k str]) -> Result<&'k str> {
        let key = keys.iter().copied().find(|key| self.eat_key(key));
        key.ok_or_else(|| self.expected("a key or `]`").help(format!("keys: {}", keys.join(", "))))
    }

    /// Takes a name that must come next.
    pub fn take_name(&mut self, wanted: &str) -> Result<String> {
        let name = self.name();
        if name.is_empty() {
            return Err(self.expected(wanted));
        }
        self.at += name.len();
        Ok(decode(name).into_owned())
    }

    /// Takes the name of a file or a program, which runs up to a separator (2.3).
    pub fn file_name(&mut self) -> String {
        self.peek();
        let name = self.span_of(|byte| !b" \t(;\"],#$".contains(&byte));
        self.at += name.len();
        decode(name).into_owned()
    }

    /// Takes a label such as `[START]`, if one comes next (10.1.3).
    pub fn label(&mut self) -> Option<&'a [u8]> {
        let mut ahead = *self;
        if !ahead.eat(b'[') {
            return None;
        }
        ahead.peek();
        let name = ahead.span_of(|byte| is_name_byte(byte) || b".-".contains(&byte));
        ahead.at += name.len();
        (!name.is_empty() && ahead.eat(b']')).then(|| {
            *self = ahead;
            name
        })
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
