//! What operators and functions compute (2.5.1.3). Angles are in degrees.

use crate::fault::{Result, refuse};
use crate::frame::sin_cos;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Power,
    Multiply,
    Divide,
    Modulo,
    Add,
    Subtract,
    BitAnd,
    BitXor,
    BitOr,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    And,
    Xor,
    Or,
}

impl Operator {
    /// A sign stands before any that it starts with.
    pub const SIGNS: [(&str, Self); 16] = [
        ("+", Self::Add),
        ("-", Self::Subtract),
        ("**", Self::Power),
        ("*", Self::Multiply),
        ("/", Self::Divide),
        ("==", Self::Equal),
        ("!=", Self::Unequal),
        ("<=", Self::AtMost),
        ("<", Self::Less),
        (">=", Self::AtLeast),
        (">", Self::Greater),
        ("&&", Self::And),
        ("&", Self::BitAnd),
        ("||", Self::Or),
        ("|", Self::BitOr),
        ("^", Self::BitXor),
    ];
    pub const WORDS: [(&str, Self); 4] =
        [("MOD", Self::Modulo), ("AND", Self::And), ("XOR", Self::Xor), ("OR", Self::Or)];

    /// As the manual numbers them: the higher, the tighter.
    pub fn priority(self) -> u8 {
        match self {
            Self::Power => 10,
            Self::Multiply | Self::Divide | Self::Modulo => 9,
            Self::Add | Self::Subtract => 8,
            Self::BitAnd => 7,
            Self::BitXor => 6,
            Self::BitOr => 5,
            Self::Equal | Self::Unequal | Self::Less | Self::AtMost | Self::Greater | Self::AtLeast => 4,
            Self::And => 3,
            Self::Xor => 2,
            Self::Or => 1,
        }
    }

    pub fn apply(self, left: f64, right: f64) -> Result<f64> {
        if matches!(self, Self::Divide | Self::Modulo) && right == 0.0 {
            refuse!("division by zero");
        }
        if left.is_nan() || right.is_nan() {
            return Ok(f64::NAN);
        }
        let value = match self {
            Self::Power => left.powf(right),
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Modulo => left % right,
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::BitAnd => (bits(left)? & bits(right)?).into(),
            Self::BitXor => (bits(left)? ^ bits(right)?).into(),
            Self::BitOr => (bits(left)? | bits(right)?).into(),
            Self::Equal => (left == right).into(),
            Self::Unequal => (left != right).into(),
            Self::Less => (left < right).into(),
            Self::AtMost => (left <= right).into(),
            Self::Greater => (left > right).into(),
            Self::AtLeast => (left >= right).into(),
            Self::And => (truth(left)? & truth(right)?).into(),
            Self::Xor => (truth(left)? ^ truth(right)?).into(),
            Self::Or => (truth(left)? | truth(right)?).into(),
        };
        if !value.is_finite() {
            refuse!("the result is too large, or not a real number");
        }
        Ok(value + 0.0)
    }
}

fn bits(operand: f64) -> Result<u32> {
    if operand < 0.0 || operand.trunc() > f64::from(u32::MAX) {
        refuse!("a bit operation takes numbers from 0 to {}, not {operand}", u32::MAX);
    }
    Ok(operand as u32)
}

fn truth(operand: f64) -> Result<bool> {
    if operand < 0.0 {
        refuse!("a logical operation takes no negative number, such as {operand}");
    }
    Ok(operand >= 0.5)
}

/// Outside its domain a function gives something that is not finite.
#[derive(Clone, Copy)]
enum Body {
    One(fn(f64) -> f64),
    Two(fn(f64, f64) -> f64),
}

#[derive(Clone, Copy)]
pub struct Function(&'static str, Body);

const FUNCTIONS: [Function; 26] = [
    Function("SIN", Body::One(|angle| sin_cos(angle).0)),
    Function("COS", Body::One(|angle| sin_cos(angle).1)),
    Function("TAN", Body::One(|angle| sin_cos(angle).0 / sin_cos(angle).1)),
    Function("COT", Body::One(|angle| sin_cos(angle).1 / sin_cos(angle).0)),
    Function("ASIN", Body::One(|x| x.asin().to_degrees())),
    Function("ACOS", Body::One(|x| x.acos().to_degrees())),
    Function("ATAN", Body::One(|x| x.atan().to_degrees())),
    Function("ACOT", Body::One(|x| 90.0 - x.atan().to_degrees())),
    Function("ATAN2", Body::Two(|y, x| y.atan2(x).to_degrees())),
    Function("ABS", Body::One(f64::abs)),
    Function("SQR", Body::One(|x| x * x)),
    Function("SQRT", Body::One(f64::sqrt)),
    Function("EXP", Body::One(f64::exp)),
    Function("LN", Body::One(f64::ln)),
    Function("DEXP", Body::One(|x| 10.0_f64.powf(x))),
    Function("LOG", Body::One(f64::log10)),
    Function("INT", Body::One(f64::trunc)),
    Function("FRACT", Body::One(f64::fract)),
    Function("ROUND", Body::One(f64::round)),
    Function("CEIL", Body::One(f64::ceil)),
    Function("FLOOR", Body::One(f64::floor)),
    Function("MIN", Body::Two(f64::min)),
    Function("MAX", Body::Two(f64::max)),
    Function("SIGN", Body::One(|x| if x == 0.0 { 0.0 } else { x.signum() })),
    Function("INV", Body::One(|x| bits(x).map_or(f64::NAN, |bits| (!bits).into()))),
    Function("NOT", Body::One(|x| truth(x).map_or(f64::NAN, |truth| (!truth).into()))),
];

pub fn named(name: &[u8]) -> Option<Function> {
    FUNCTIONS.iter().find(|function| name.eq_ignore_ascii_case(function.0.as_bytes())).copied()
}

impl Function {
    pub fn takes_two(self) -> bool {
        matches!(self.1, Body::Two(_))
    }

    pub fn apply(self, [first, second]: [f64; 2]) -> Result<f64> {
        if first.is_nan() || second.is_nan() {
            return Ok(f64::NAN);
        }
        let value = match self.1 {
            Body::One(function) => function(first),
            Body::Two(function) => function(first, second),
        };
        if !value.is_finite() {
            refuse!("`{}` has no value at {first}", self.0);
        }
        Ok(value + 0.0)
    }
}
