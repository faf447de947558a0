//! Strings and their functions (2.5.2). Positions count characters, from 1.

use std::cmp::Ordering;

use tactus_model::memory::Value;

use super::functions::Operator;
use crate::fault::{Result, refuse};
use crate::twincat_cnc::syntax::parser::Parser;

const LONGEST_RESULT: usize = 4000;

/// Each function with its arguments: `s` for a string and `n` for a number. These give a string.
const TO_STRING: [(&str, &str); 9] = [
    ("LEFT", "sn"),
    ("RIGHT", "sn"),
    ("MID", "snn"),
    ("DELETE", "snn"),
    ("INSERT", "ssn"),
    ("REPLACE", "ssnn"),
    ("INT_TO_STR", "n"),
    ("REAL_TO_STR", "n"),
    ("FSTRING", ""),
];
/// These give a number.
const TO_NUMBER: [(&str, &str); 7] = [
    ("LEN", "s"),
    ("ORD", "s"),
    ("FIND", "ss"),
    ("STR_TO_INT", "s"),
    ("STR_TO_REAL", "s"),
    ("IS_STRING", ""),
    ("IS_NUMBER", ""),
];

impl Parser<'_> {
    /// Whether a string comes next. Text in quotes counts, even where a macro has that name.
    pub fn sees_string(&mut self) -> bool {
        let text = self.text;
        let is_string = self.text.peek() == Some(b'"')
            || TO_STRING.iter().any(|(name, _)| self.text.eat_word(name))
            || self.sees_variable() && matches!(self.read_variable(), Ok(Value::Text(_)));
        self.text = text;
        is_string
    }

    /// A string or a number, whichever stands here.
    pub fn any_value(&mut self) -> Result<Value> {
        let mut ahead = self.text;
        let is_macro = ahead.peek() == Some(b'"') && self.machine.macro_named(&ahead.string()?).is_some();
        if self.is_blind || is_macro || !self.sees_string() {
            return self.expression().map(Value::Number);
        }
        let text = self.text_expression()?;
        match self.operator() {
            Some(_) => self.comparison(text).map(Value::Number),
            None => Ok(Value::Text(text)),
        }
    }

    /// Strings, joined by `+`. What a blind parser does not know is empty.
    pub fn text_expression(&mut self) -> Result<String> {
        let first = self.nested(Self::text_operand)?;
        self.joined(first)
    }

    fn joined(&mut self, mut text: String) -> Result<String> {
        while text.len() <= LONGEST_RESULT && self.text.eat(b'+') {
            text += &self.nested(Self::text_operand)?;
        }
        if text.len() > LONGEST_RESULT {
            refuse!("a string may have {LONGEST_RESULT} bytes");
        }
        Ok(text)
    }

    fn text_operand(&mut self) -> Result<String> {
        let value = match self.text.peek() {
            Some(b'"') => return self.text.string(),
            _ if self.sees_variable() => Some(self.read_variable()?),
            _ => self.string_function()?,
        };
        match value {
            Some(Value::Text(text)) => Ok(text),
            Some(_) if self.is_blind => Ok(String::new()),
            Some(_) => refuse!("a string belongs here, but this is a number"),
            None => Err(self.text.expected("a string")),
        }
    }

    /// The rest of a comparison of strings, whose first operand has been read.
    pub fn comparison(&mut self, first: String) -> Result<f64> {
        if self.is_blind {
            return Ok(f64::NAN);
        }
        let left = self.joined(first)?;
        let compares = |operator: Operator| operator.priority() == Operator::Equal.priority();
        let Some((operator, length)) = self.operator().filter(|(operator, _)| compares(*operator)) else {
            refuse!("a number belongs here, but this is a string");
        };
        self.text.advance(length);
        let order: Ordering = left.cmp(&self.text_expression()?);
        operator.apply((order as i8).into(), 0.0)
    }

    /// The value of a function that takes or gives a string, if one comes next.
    pub fn string_function(&mut self) -> Result<Option<Value>> {
        let Some((name, kinds)) =
            TO_STRING.into_iter().chain(TO_NUMBER).find(|(name, _)| self.text.eat_word(name))
        else {
            return Ok(None);
        };
        self.text.expect(b'[')?;
        let value = match name {
            "FSTRING" => Value::Text(self.composed()?),
            "IS_STRING" | "IS_NUMBER" => {
                Value::Number((matches!(self.any_value()?, Value::Text(_)) == (name == "IS_STRING")).into())
            }
            _ => {
                let (mut texts, mut numbers) = (Vec::new(), Vec::new());
                for (place, kind) in kinds.bytes().enumerate() {
                    if place > 0 {
                        self.text.expect(b',')?;
                    }
                    match kind {
                        b's' => texts.push(self.text_expression()?),
                        _ => numbers.push(self.expression()?),
                    }
                }
                if name == "ORD" {
                    numbers.push(if self.text.eat(b',') { self.expression()? } else { 1.0 });
                }
                if self.is_blind { Value::Number(f64::NAN) } else { apply(name, &texts, &numbers)? }
            }
        };
        self.text.expect(b']')?;
        Ok(Some(if self.is_blind { Value::Number(f64::NAN) } else { value }))
    }

    /// The arguments of `FSTRING`, one after the other.
    fn composed(&mut self) -> Result<String> {
        let mut text = String::new();
        loop {
            let is_quoted = self.text.peek() == Some(b'"');
            match if is_quoted { Value::Text(self.text_expression()?) } else { self.any_value()? } {
                Value::Text(part) => text += &part,
                Value::Number(number) => text += &real_text(number),
            }
            if !self.text.eat(b',') || self.text.peek() == Some(b']') {
                return Ok(text);
            }
        }
    }
}

/// Without the noise of arithmetic, so that 0.1 + 0.2 shows as 0.3.
fn real_text(number: f64) -> String {
    format!("{number:.14e}").parse().unwrap_or(number).to_string()
}

fn apply(name: &str, texts: &[String], numbers: &[f64]) -> Result<Value> {
    let text = texts.first().map_or("", String::as_str);
    let length = text.chars().count();
    let count = |number: f64| match number {
        ..0.0 => refuse!("`{name}` takes no negative count, such as {number}"),
        _ => Ok((number as usize).min(length)),
    };
    // How many characters stand before a position.
    let before = |position: f64| match position as usize {
        at if (1..=length.max(1)).contains(&at) => Ok(at - 1),
        _ => refuse!("position {position} lies outside a string of {length} characters"),
    };
    let part = |from: usize, count: usize| text.chars().skip(from).take(count).collect::<String>();
    let spliced = |from: usize, count: usize, new: &str| part(0, from) + new + &part(from + count, length);
    let number = |value: f64| Ok(Value::Number(value));
    Ok(Value::Text(match name {
        "LEFT" => part(0, count(numbers[0])?),
        "RIGHT" => part(length - count(numbers[0])?, length),
        "MID" => part(before(numbers[1])?, count(numbers[0])?),
        "DELETE" => spliced(before(numbers[1])?, count(numbers[0])?, ""),
        "INSERT" => spliced(count(numbers[0])?, 0, &texts[1]),
        "REPLACE" => spliced(before(numbers[1])?, count(numbers[0])?, &texts[1]),
        "INT_TO_STR" => (numbers[0].trunc() + 0.0).to_string(),
        "REAL_TO_STR" => real_text(numbers[0]),
        "LEN" => return number(length as f64),
        "ORD" => return number(text.chars().nth(before(numbers[0])?).map_or(0, u32::from).into()),
        "FIND" => return number(text.find(&texts[1]).map_or(0, |at| text[..at].chars().count() + 1) as f64),
        _ => match text.trim().parse::<f64>() {
            Ok(value) if value.is_finite() => {
                return number(if name == "STR_TO_INT" { value.trunc() } else { value });
            }
            _ => refuse!("\"{}\" is no number", text),
        },
    }))
}
