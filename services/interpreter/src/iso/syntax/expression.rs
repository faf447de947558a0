//! Values: numbers, parameters, functions and calculations in brackets.
//!
//! A value is `None` where it is vacant. A running program has only finite numbers, so NaN is free
//! to stand for what a check cannot know without running, and spreads through calculations by itself.

use std::fmt;

use super::Cursor;
use crate::fault::{Fault, Result, refuse};
use crate::frame::sin_cos;
use crate::number::whole;

const MAX_NESTING: u32 = 64;

/// A parameter, which other languages call a variable.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Parameter {
    /// `#12`.
    Numbered(u32),
    /// `#<depth>`, in lower case.
    Named(String),
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numbered(number) => write!(f, "#{number}"),
            Self::Named(name) => write!(f, "#<{name}>"),
        }
    }
}

/// Whose rules of calculation hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    /// RS274/NGC's.
    Ngc,
    /// Macro B's: logic works on bits, and a remainder keeps its sign.
    MacroB,
    /// As `MacroB`, but logic binds before comparisons and angles lie from 0 to 360.
    Fanuc,
}

/// What values are read against.
pub(crate) trait Scope {
    /// The value of a parameter.
    fn read(&self, parameter: &Parameter) -> Result<Option<f64>>;

    /// The rules in force.
    fn arithmetic(&self) -> Arithmetic;

    /// Whether `FIX` and `FUP` round a negative number by its size. Asked only where that matters.
    fn rounds_by_size(&self) -> bool;
}

/// The scope of a program that is not running.
pub(crate) struct Unknown;

impl Scope for Unknown {
    fn read(&self, _: &Parameter) -> Result<Option<f64>> {
        Ok(Some(f64::NAN))
    }

    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::Ngc
    }

    fn rounds_by_size(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    Power,
    Times,
    Divide,
    Remainder,
    Plus,
    Minus,
    Equal,
    Unequal,
    Greater,
    AtLeast,
    Less,
    AtMost,
    And,
    Or,
    ExclusiveOr,
}

const OPERATORS: [(&str, Operator); 15] = [
    ("**", Operator::Power),
    ("*", Operator::Times),
    ("/", Operator::Divide),
    ("+", Operator::Plus),
    ("-", Operator::Minus),
    ("MOD", Operator::Remainder),
    ("EQ", Operator::Equal),
    ("NE", Operator::Unequal),
    ("GT", Operator::Greater),
    ("GE", Operator::AtLeast),
    ("LT", Operator::Less),
    ("LE", Operator::AtMost),
    ("AND", Operator::And),
    ("OR", Operator::Or),
    ("XOR", Operator::ExclusiveOr),
];

impl Operator {
    fn rank(self, arithmetic: Arithmetic) -> u8 {
        match self {
            Self::Power => 5,
            Self::Times | Self::Divide | Self::Remainder => 4,
            Self::And if arithmetic == Arithmetic::Fanuc => 4,
            Self::Or | Self::ExclusiveOr if arithmetic == Arithmetic::Fanuc => 3,
            Self::Plus | Self::Minus => 3,
            Self::Equal | Self::Unequal | Self::Greater | Self::AtLeast | Self::Less | Self::AtMost => 2,
            Self::And | Self::Or | Self::ExclusiveOr => 1,
        }
    }

    fn apply(self, left: Option<f64>, right: Option<f64>, arithmetic: Arithmetic) -> Result<f64> {
        let is_ngc = arithmetic == Arithmetic::Ngc;
        let (a, b) = (left.unwrap_or(0.0), right.unwrap_or(0.0));
        let equal = left.is_some() == right.is_some() && (a - b).abs() < if is_ngc { 1e-4 } else { 1e-9 };
        let bits = |value: f64| if is_ngc { i64::from(value != 0.0) } else { value.round() as i64 };
        let result = match self {
            Self::Divide | Self::Remainder if b == 0.0 => refuse!("division by zero"),
            _ if a.is_nan() || b.is_nan() => return Ok(f64::NAN),
            Self::Power => a.powf(b),
            Self::Times => a * b,
            Self::Divide => a / b,
            Self::Remainder if is_ngc => a.rem_euclid(b),
            Self::Remainder => a % b,
            Self::Plus => a + b,
            Self::Minus => a - b,
            Self::Equal => f64::from(equal),
            Self::Unequal => f64::from(!equal),
            Self::Greater => f64::from(a > b),
            Self::AtLeast => f64::from(a >= b),
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::And => (bits(a) & bits(b)) as f64,
            Self::Or => (bits(a) | bits(b)) as f64,
            Self::ExclusiveOr => (bits(a) ^ bits(b)) as f64,
        };
        match result {
            _ if result.is_nan() => refuse!("{a} cannot be raised to the power {b}"),
            _ if result.is_infinite() => refuse!("the result is too large"),
            _ => Ok(result),
        }
    }
}

/// The result of a function of one argument, which is not finite outside the function's domain.
fn function(name: &str, value: f64, scope: &dyn Scope) -> Option<f64> {
    let by_size = || value < 0.0 && value.fract() != 0.0 && scope.rounds_by_size();
    Some(match name {
        "ABS" => value.abs(),
        "ACOS" => value.acos().to_degrees(),
        "ASIN" => value.asin().to_degrees(),
        "ATAN" => value.atan().to_degrees(),
        "COS" => sin_cos(value).1,
        "SIN" => sin_cos(value).0,
        "TAN" => value.to_radians().tan(),
        "EXP" => value.exp(),
        "LN" => value.ln(),
        "SQRT" | "SQR" => value.sqrt(),
        "ROUND" | "RND" => value.round(),
        "FIX" if by_size() => value.ceil(),
        "FUP" if by_size() => value.floor(),
        "FIX" => value.floor(),
        "FUP" => value.ceil(),
        _ => return None,
    })
}

impl Cursor<'_> {
    /// The value of a word: a number, a parameter, a function or brackets, with or without a sign.
    pub fn value(&mut self, scope: &dyn Scope) -> Result<Option<f64>> {
        self.operand(scope, 0)
    }

    /// A calculation that needs no brackets round it.
    pub fn expression(&mut self, scope: &dyn Scope) -> Result<Option<f64>> {
        self.chain(scope, 0, 0)
    }

    /// A calculation in brackets, where vacant counts as 0.
    pub fn bracketed(&mut self, scope: &dyn Scope) -> Result<f64> {
        Ok(self.brackets(scope, 0)?.unwrap_or(0.0))
    }

    /// The parameter whose `#` has been passed; `None` where its number is not known.
    pub fn parameter(&mut self, scope: &dyn Scope) -> Result<Option<Parameter>> {
        self.nested_parameter(scope, 0)
    }

    fn nested_parameter(&mut self, scope: &dyn Scope, depth: u32) -> Result<Option<Parameter>> {
        if self.eat(b'<') {
            return Ok(Some(Parameter::Named(self.name()?)));
        }
        let number = self.operand(scope, depth + 1)?.unwrap_or(0.0);
        match whole(number) {
            None if !number.is_nan() => refuse!("there is no parameter #{number}"),
            number => Ok(number.map(Parameter::Numbered)),
        }
    }

    fn brackets(&mut self, scope: &dyn Scope, depth: u32) -> Result<Option<f64>> {
        self.expect(b'[')?;
        let value = self.chain(scope, 0, depth + 1)?;
        if self.eat(b']') { Ok(value) } else { Err(self.expected("an operator or `]`")) }
    }

    /// Operands joined by operators that rank above `floor`.
    fn chain(&mut self, scope: &dyn Scope, floor: u8, depth: u32) -> Result<Option<f64>> {
        self.peek();
        let start = self.offset();
        let mut left = self.operand(scope, depth)?;
        while !matches!(self.peek(), None | Some(b']')) {
            let (mut ahead, arithmetic) = (*self, scope.arithmetic());
            let operator = ahead.eat_any(&OPERATORS).filter(|operator| operator.rank(arithmetic) > floor);
            let Some(operator) = operator else { break };
            *self = ahead;
            let right = self.chain(scope, operator.rank(arithmetic), depth)?;
            left =
                Some(operator.apply(left, right, arithmetic).map_err(|fault| fault.at(self.since(start)))?);
        }
        Ok(left)
    }

    fn operand(&mut self, scope: &dyn Scope, depth: u32) -> Result<Option<f64>> {
        if depth > MAX_NESTING {
            refuse!("the value is nested more than {MAX_NESTING} deep");
        }
        let (first, start) = (self.peek(), self.offset());
        let value = match first {
            Some(sign @ (b'+' | b'-')) => {
                self.bump();
                let value = self.operand(scope, depth + 1)?;
                Ok(value.map(|value| if sign == b'-' { -value } else { value }))
            }
            Some(b'[') => self.brackets(scope, depth),
            Some(b'#') => {
                self.bump();
                self.nested_parameter(scope, depth).and_then(|parameter| {
                    parameter.map_or(Ok(Some(f64::NAN)), |parameter| scope.read(&parameter))
                })
            }
            Some(b'A'..=b'Z') => self.call(scope, depth).map(Some),
            _ => self.number()?.map(|number| Some(number.value)).ok_or_else(|| self.expected("a value")),
        };
        value.map_err(|fault| fault.at(self.since(start)))
    }

    fn call(&mut self, scope: &dyn Scope, depth: u32) -> Result<f64> {
        let (mut before, mut name) = (*self, String::new());
        while let Some(letter @ b'A'..=b'Z') = self.peek() {
            name.push(char::from(letter));
            self.bump();
        }
        if name.len() < 2 || !self.eat(b'[') {
            return Err(before.expected("a value"));
        }
        if name == "EXISTS" {
            return self.exists(scope);
        }
        let first = self.chain(scope, 0, depth + 1)?.unwrap_or(0.0);
        let mut second = if self.eat(b',') { Some(self.chain(scope, 0, depth + 1)?) } else { None };
        self.expect(b']')?;
        if name == "ATAN" && second.is_none() && { *self }.eat_word("/[") {
            self.eat(b'/');
            second = Some(self.brackets(scope, depth)?);
        }
        let result = match (name.as_str(), second.map(|second| second.unwrap_or(0.0))) {
            ("ATAN", Some(second)) => first.atan2(second).to_degrees(),
            ("POW", Some(second)) => {
                return Operator::Power.apply(Some(first), Some(second), Arithmetic::Ngc);
            }
            (_, Some(_)) => refuse!("there is no function {name} of two arguments"),
            (_, None) => function(&name, first, scope)
                .ok_or_else(|| Fault::new(format!("there is no function {name} of one argument")))?,
        };
        if !result.is_finite() && !first.is_nan() && second.is_none() {
            refuse!("{name} has no value for {first}");
        }
        let wraps = scope.arithmetic() == Arithmetic::Fanuc && (name == "ASIN" || second.is_some());
        Ok(if wraps { result.rem_euclid(360.0) } else { result })
    }

    fn exists(&mut self, scope: &dyn Scope) -> Result<f64> {
        if !self.eat_word("#<") {
            return Err(self.expected("a named parameter"));
        }
        let value = scope.read(&Parameter::Named(self.name()?));
        self.expect(b']')?;
        Ok(if value.as_ref().is_ok_and(|value| value.is_some_and(f64::is_nan)) {
            f64::NAN
        } else {
            f64::from(value.is_ok())
        })
    }
}
