//! The names of variables in a block, and reading and writing whatever they stand for.

use tactus_model::memory::Value;

use super::functions::Operator;
use super::variables::{Indices, Name, Type, Variable, indexed};
use crate::fault::{Fault, Result, refuse};
use crate::reader::decode;
use crate::twincat_cnc::syntax::parser::{Parser, whole_in};
use crate::twincat_cnc::syntax::scanner::is_name_byte;
use crate::twincat_cnc::syntax::unsupported;

pub const LAST_ARGUMENT: u32 = 200;

/// A variable, or an element of one.
#[derive(Clone, Debug)]
pub enum Reference {
    Own(Name, Indices),
    /// A `V.E.` variable, as the board spells it.
    Shared(String),
    /// A `V.A.` or `V.G.` variable.
    System(Path),
}

/// A name with its indices taken out, such as `V.G.NP[].V[]` with 1 and 2.
#[derive(Clone, Debug)]
pub struct Path {
    pub pattern: String,
    pub indices: Indices,
}

impl Path {
    /// With the indices put back.
    pub fn spelled(&self) -> String {
        let mut indices = self.indices.iter();
        let parts = self.pattern.split("[]").map(|part| indexed(part, indices.next().copied().as_slice()));
        parts.collect()
    }
}

impl Parser<'_> {
    pub fn sees_variable(&mut self) -> bool {
        self.text.peek();
        match self.text.rest() {
            [b'P' | b'p', b'0'..=b'9' | b'[' | b'P' | b'p' | b'@', ..] | [b'@', b'P' | b'p', ..] => true,
            [b'P' | b'p', b'V' | b'v', b'.', letter, ..] | [b'V' | b'v', b'.', letter, ..] => {
                letter.is_ascii_alphabetic()
            }
            _ => false,
        }
    }

    /// Takes a variable's name. A blind parser puts 1 for each number that it cannot work out.
    pub fn reference(&mut self) -> Result<Reference> {
        if !self.sees_variable() {
            return Err(self.text.expected("a P parameter or a `V.` variable"));
        }
        let start = self.text.start();
        self.bare_reference().map_err(|fault| fault.at(self.text.since(start)))
    }

    fn bare_reference(&mut self) -> Result<Reference> {
        let mut indices = Indices::new();
        if self.text.eat_key("@P") {
            return Ok(Reference::Own(Name::Argument(self.argument_number()?), indices));
        }
        if self.text.eat_key("P") {
            let number = whole_in(self.operand()?, "the number of a parameter", 1..=u32::MAX)?;
            while self.index(&mut indices)? {}
            return Ok(Reference::Own(Name::Parameter(number.unwrap_or(1)), indices));
        }
        let mut pattern = String::new();
        if let Some(limit) =
            ["V.A.-SWE", "V.A.+SWE", "V.G.@P"].into_iter().find(|name| self.text.eat_key(name))
        {
            pattern += limit;
        }
        loop {
            let part = self.text.span_of(|byte| is_name_byte(byte) || byte == b'.' || !byte.is_ascii());
            self.text.advance(part.len());
            pattern += &decode(part).to_uppercase();
            if !self.index(&mut indices)? {
                return classify(Path { pattern, indices });
            }
            pattern += "[]";
            if !matches!(self.text.rest(), [b'.' | b'[', ..]) {
                return classify(Path { pattern, indices });
            }
        }
    }

    /// What follows `@P`.
    pub fn argument_number(&mut self) -> Result<u32> {
        Ok(whole_in(self.operand()?, "the number of an argument", 1..=LAST_ARGUMENT)?.unwrap_or(1))
    }

    /// Takes an index in brackets, if one follows without a blank.
    fn index(&mut self, indices: &mut Indices) -> Result<bool> {
        let is_there = self.text.rest().starts_with(b"[");
        if is_there {
            indices.push(whole_in(self.operand()?, "an index", 0..=u32::MAX)?.unwrap_or(1));
        }
        Ok(is_there)
    }

    pub fn read_variable(&mut self) -> Result<Value> {
        let reference = self.reference()?;
        self.read(&reference)
    }

    pub fn read(&self, reference: &Reference) -> Result<Value> {
        match reference {
            Reference::System(path) if self.is_blind => {
                self.check_system(path).map(|()| Value::Number(f64::NAN))
            }
            _ if self.is_blind => Ok(Value::Number(f64::NAN)),
            Reference::Own(name, indices) => self.variables.read(name, indices),
            Reference::Shared(name) => self.variables.shared.get(name).map_err(Fault::new),
            Reference::System(path) => self.read_system(path),
        }
    }

    pub fn read_number(&self, reference: &Reference) -> Result<f64> {
        match self.read(reference)? {
            Value::Number(number) => Ok(number),
            Value::Text(_) => refuse!("the variable holds a string, but a number belongs here"),
        }
    }

    pub fn exists(&self, reference: &Reference) -> bool {
        match reference {
            Reference::Own(name, indices) => {
                self.variables.get(name).is_some() && (indices.is_empty() || self.read(reference).is_ok())
            }
            Reference::Shared(name) => self.variables.shared.exists(name),
            Reference::System(path) => self.read_system(path).is_ok(),
        }
    }

    /// Those of an array; none for any other variable.
    pub fn sizes(&self, reference: &Reference) -> Result<Indices> {
        match reference {
            Reference::Own(name, _) if let Some(variable) = self.variables.get(name) => {
                Ok(variable.sizes.clone())
            }
            Reference::Shared(_) => {
                Err(unsupported::feature("`SIZEOF` of a `V.E.` variable, which has no fixed size,"))
            }
            _ => self.read(reference).map(|_| Indices::new()),
        }
    }

    pub fn write(&mut self, reference: &Reference, value: Value) -> Result<()> {
        match reference {
            Reference::System(path) if self.is_blind => self.check_system(path),
            _ if self.is_blind => Ok(()),
            Reference::Own(name, indices) if self.is_declared_by_writing(name, indices) => {
                self.declare(name, Variable::single(Type::Real, Type::Real.fit(value, name)?))
            }
            Reference::Own(name, indices) => {
                self.variables.write(name, indices, value)?;
                if name.starts_with("V.S.") {
                    self.machine.keep(indexed(name, indices), Some(self.variables.read(name, indices)?));
                }
                Ok(())
            }
            Reference::Shared(name) => self.variables.shared.set(name, value).map_err(Fault::new),
            Reference::System(path) => self.write_system(path, value),
        }
    }

    fn is_declared_by_writing(&self, name: &Name, indices: &Indices) -> bool {
        matches!(name, Name::Declared(_))
            && indices.is_empty()
            && !name.starts_with("V.CYC.")
            && self.variables.get(name).is_none()
    }

    /// Fails unless the variable can take a number.
    pub fn check_receiver(&self, reference: &Reference) -> Result<()> {
        match reference {
            Reference::Own(Name::Parameter(_), indices) if indices.is_empty() => Ok(()),
            Reference::Own(name, indices) if self.is_declared_by_writing(name, indices) => Ok(()),
            _ => self.read_number(reference).map(drop),
        }
    }

    /// Carries out `P1 = ..` or `P1 += ..`, and says which variable that was.
    pub fn assignment(&mut self) -> Result<Reference> {
        const COMBINED: [(&str, Operator); 4] = [
            ("+=", Operator::Add),
            ("-=", Operator::Subtract),
            ("*=", Operator::Multiply),
            ("/=", Operator::Divide),
        ];
        let reference = self.reference()?;
        let operator =
            COMBINED.into_iter().find(|(sign, _)| self.text.eat_key(sign)).map(|(_, operator)| operator);
        if operator.is_none() {
            self.text.expect(b'=')?;
        }
        if let Reference::System(path) = &reference
            && path.pattern.ends_with(".ALL")
        {
            return self.assign_whole_offset(path, operator).map(|()| reference);
        }
        let value = match (operator, &reference) {
            (Some(operator), _) => {
                Value::Number(operator.apply(self.read_number(&reference)?, self.expression()?)?)
            }
            (None, Reference::Own(Name::Parameter(_), _)) => Value::Number(self.expression()?),
            (None, _) if matches!(self.read(&reference), Ok(Value::Text(_))) && self.sees_string() => {
                Value::Text(self.text_expression()?)
            }
            (None, _) => self.any_value()?,
        };
        self.write(&reference, value).map(|()| reference)
    }
}

fn classify(path: Path) -> Result<Reference> {
    let mut parts = path.pattern.splitn(3, '.').skip(1);
    let (family, name) = (parts.next().unwrap_or_default(), parts.next().unwrap_or_default());
    Ok(match family {
        _ if name.is_empty() || name.starts_with('[') => refuse!("the name is missing after `V.{family}.`"),
        "A" | "G" => Reference::System(path),
        "E" => Reference::Shared(path.spelled().split_off("V.E.".len())),
        "P" | "S" | "L" | "CYC" => match path.pattern.trim_end_matches("[]") {
            name if name.contains('[') => refuse!("the indices of `{}` must come last", path.spelled()),
            name => Reference::Own(Name::Declared(name.into()), path.indices),
        },
        "SPDL" | "SPDL_PROG" | "TOOL" | "TLM" | "RTG" | "RTA" | "CH" | "I" => {
            return Err(unsupported::feature(&format!("the variable `{}`", path.spelled())));
        }
        _ => refuse!("there are no variables `V.{family}.`"),
    })
}
