//! Expressions, evaluated as they are read (2.5.1).

use tactus_model::memory::Value;

use super::functions::{self, Operator};
use crate::fault::{Fault, Result, refuse};
use crate::reader::decode;
use crate::twincat_cnc::syntax::parser::Parser;
use crate::twincat_cnc::syntax::unsupported;

/// How deep brackets, signs and indirect parameters may nest.
const MAX_DEPTH: u32 = 64;

impl Parser<'_> {
    /// Reads on for as long as operators follow. The value is finite, unless the parser is blind.
    #[inline]
    pub fn expression(&mut self) -> Result<f64> {
        self.operations(0)
    }

    /// An operand with all operators that bind tighter than `priority`, from left to right.
    fn operations(&mut self, priority: u8) -> Result<f64> {
        let start = self.text.start();
        let mut value = self.operand()?;
        while let Some((operator, length)) = self.operator()
            && operator.priority() > priority
        {
            self.text.advance(length);
            let right = self.operations(operator.priority())?;
            value = operator.apply(value, right).map_err(|fault| fault.at(self.text.since(start)))?;
        }
        Ok(value)
    }

    /// The operator that comes next, with its length.
    #[inline]
    pub fn operator(&mut self) -> Option<(Operator, usize)> {
        let first = self.text.peek()?;
        let rest = self.text.rest();
        if let b'A'..=b'Z' | b'a'..=b'z' = first {
            // Nearly always the next word's address, which a number follows.
            let is_word = matches!(rest, [_, b'A'..=b'Z' | b'a'..=b'z', ..]);
            return if is_word { self.spelled_operator() } else { None };
        }
        let (sign, operator) = Operator::SIGNS.iter().find(|(sign, _)| rest.starts_with(sign.as_bytes()))?;
        Some((*operator, sign.len()))
    }

    fn spelled_operator(&mut self) -> Option<(Operator, usize)> {
        let (word, operator) = Operator::WORDS.into_iter().find(|(word, _)| self.text.sees(word))?;
        let name = self.text.name();
        // `ANDREW=5` moves an axis, and `MODAL` is a key.
        let starts_operand = match &name[word.len()..] {
            []
            | [b'0'..=b'9', ..]
            | [b'P' | b'p' | b'V' | b'v']
            | [b'P' | b'p', b'0'..=b'9' | b'P' | b'p', ..] => true,
            rest => functions::named(rest).is_some(),
        };
        (starts_operand && !self.text.assigns_after(name.len())).then_some((operator, word.len()))
    }

    /// A number, or something that stands for one.
    #[inline]
    pub fn operand(&mut self) -> Result<f64> {
        if let Some(b'0'..=b'9' | b'.') = self.text.peek() {
            return self.text.decimal();
        }
        self.nested(Self::compound_operand)
    }

    /// Reads something that may hold further operands.
    pub fn nested<T>(&mut self, read: fn(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            refuse!("the expression is nested more than {MAX_DEPTH} deep");
        }
        self.depth += 1;
        let start = self.text.start();
        let value = read(self).map_err(|fault| fault.at(self.text.since(start)));
        self.depth -= 1;
        value
    }

    fn compound_operand(&mut self) -> Result<f64> {
        match self.text.peek() {
            Some(sign @ (b'-' | b'+')) => {
                self.text.advance(1);
                let value = self.operations(Operator::Multiply.priority())?;
                Ok(if sign == b'-' { 0.0 - value } else { value })
            }
            Some(b'[') => {
                self.text.advance(1);
                let value = self.expression()?;
                self.text.expect(b']')?;
                Ok(value)
            }
            Some(b'\'') => self.text.based_number(),
            Some(b'"') => self.quoted_operand(),
            _ if self.sees_variable() => match self.read_variable()? {
                Value::Number(number) => Ok(number),
                Value::Text(text) => self.comparison(text),
            },
            _ => self.named_operand(),
        }
    }

    /// A macro, or else the first string of a comparison.
    fn quoted_operand(&mut self) -> Result<f64> {
        let name = self.text.string()?;
        match self.machine.macro_named(&name).map(str::to_owned) {
            _ if self.is_blind => Ok(f64::NAN),
            Some(content) => self.read_aside(&content, |parser| parser.expression()),
            None => {
                let help = format!("no macro \"{name}\" has been defined");
                self.comparison(name).map_err(|fault| fault.help(help))
            }
        }
    }

    fn named_operand(&mut self) -> Result<f64> {
        const CONSTANTS: [(&str, f64); 3] = [("PI", std::f64::consts::PI), ("TRUE", 1.0), ("FALSE", 0.0)];
        if let Some((_, value)) = CONSTANTS.into_iter().find(|(name, _)| self.text.eat_word(name)) {
            return Ok(value);
        }
        if self.text.eat_word("R1") {
            let radius = if self.is_blind { Some(f64::NAN) } else { self.machine.radius_word };
            return radius.ok_or_else(|| Fault::new("`R1` reads the radius, and none has been programmed"));
        }
        if self.text.eat_word("EXIST") {
            return self.existence();
        }
        if self.text.eat_word("SIZEOF") {
            return self.size();
        }
        if let Some(value) = self.string_function()? {
            return match value {
                Value::Number(number) => Ok(number),
                Value::Text(text) => self.comparison(text),
            };
        }
        let name = self.text.name();
        let Some(function) = functions::named(name) else {
            let (start, refusal) = (self.text.start(), unsupported::name(&decode(name).to_uppercase()));
            return Err(refusal
                .unwrap_or_else(|| self.text.expected("a value"))
                .at(start..start + name.len()));
        };
        self.text.advance(name.len());
        self.text.expect(b'[').map_err(|fault| fault.help("round brackets are comments: write `SIN[30]`"))?;
        let mut arguments = [self.expression()?, 0.0];
        if function.takes_two() {
            self.text.expect(b',')?;
            arguments[1] = self.expression()?;
        }
        self.text.expect(b']')?;
        function.apply(arguments)
    }

    /// `EXIST[..]` of a variable, a macro, or an M or H function, all of which exist.
    fn existence(&mut self) -> Result<f64> {
        self.text.expect(b'[')?;
        let exists = if self.text.eat_key("M") || self.text.eat_key("H") {
            self.expression()? >= 0.0
        } else if self.sees_variable() {
            let reference = self.reference()?;
            self.exists(&reference)
        } else if self.text.peek() == Some(b'"') {
            self.machine.macro_named(&self.text.string()?).is_some()
        } else {
            return Err(Fault::new("`EXIST` takes a variable, a macro, or an M or H function"));
        };
        self.text.expect(b']')?;
        Ok(if self.is_blind { f64::NAN } else { exists.into() })
    }

    /// `SIZEOF[..]`: an array's size in one dimension, or -1.
    fn size(&mut self) -> Result<f64> {
        self.text.expect(b'[')?;
        let reference = self.reference()?;
        let dimension =
            if self.text.eat(b',') { self.whole_value("the dimension", 0..=u32::MAX)? } else { Some(1) };
        self.text.expect(b']')?;
        let Some(dimension) = dimension.filter(|_| !self.is_blind) else { return Ok(f64::NAN) };
        let sizes = self.sizes(&reference)?;
        Ok(sizes.get((dimension as usize).wrapping_sub(1)).map_or(-1.0, |&size| size.into()))
    }
}
