//! What stands between `#VAR` and `#ENDVAR`, and `#DELETE` (9, 14.4).
//!
//! The channel keeps a `V.S.` variable as the text of its declaration, and each of its values by name.

use tactus_model::memory::Value;

use super::access::Reference;
use super::variables::{MAX_VALUES, Name, Type, Variable, indexed};
use crate::fault::{Fault, Result, refuse};
use crate::reader::decode;
use crate::twincat_cnc::syntax::parser::Parser;

const MAX_DIMENSIONS: usize = 4;
const LONGEST_STRING: u32 = 126;
const KEPT_DECLARATION: &str = "#VAR ";
const TYPES: [(&str, Type); 9] = [
    ("REAL", Type::Real),
    ("REAL64", Type::Real),
    ("BOOLEAN", Type::Boolean),
    ("SGN08", Type::Integer(-128.0, 127.0)),
    ("UNS08", Type::Integer(0.0, 255.0)),
    ("SGN16", Type::Integer(-32_768.0, 32_767.0)),
    ("UNS16", Type::Integer(0.0, 65_535.0)),
    ("SGN32", Type::Integer(-2_147_483_648.0, 2_147_483_647.0)),
    ("UNS32", Type::Integer(0.0, 4_294_967_295.0)),
];

impl Parser<'_> {
    /// Carries out one block between `#VAR` and `#ENDVAR`.
    pub fn declarations(&mut self) -> Result<()> {
        while self.text.peek().is_some() {
            let (name, variable) = self.declaration()?;
            if !self.is_blind {
                self.declare(&name, variable)?;
            }
        }
        Ok(())
    }

    pub fn declare(&mut self, name: &Name, variable: Variable) -> Result<()> {
        if name.starts_with("V.S.") {
            let text = format!("{} : {}", indexed(name, &variable.sizes), spelled(variable.kind));
            self.machine.keep(format!("{KEPT_DECLARATION}{name}"), Some(Value::Text(text)));
            variable.elements(name).for_each(|(name, value)| self.machine.keep(name, Some(value)));
        }
        self.variables.declare(name, variable)
    }

    /// Declares the `V.S.` variables that earlier programs have left.
    pub fn restore_kept_variables(&mut self) -> Result<()> {
        for (key, text) in self.machine.memory.variables.clone() {
            let (true, Value::Text(text)) = (key.starts_with(KEPT_DECLARATION), text) else { continue };
            let (name, mut variable) = self.read_aside(&text, |parser| parser.declaration())?;
            let kept = &self.machine.memory.variables;
            variable.values = variable
                .elements(&name)
                .map(|(name, value)| kept.get(&name).cloned().unwrap_or(value))
                .collect();
            self.variables.declare(&name, variable)?;
        }
        self.variables.commit();
        Ok(())
    }

    fn declaration(&mut self) -> Result<(Name, Variable)> {
        let Reference::Own(name @ (Name::Parameter(_) | Name::Declared(_)), sizes) = self.reference()? else {
            refuse!("only P parameters and `V.P.`, `V.S.`, `V.L.` and `V.CYC.` variables can be declared");
        };
        let count = sizes.iter().fold(1_usize, |count, &size| count.saturating_mul(size as usize));
        if sizes.len() > MAX_DIMENSIONS || !(1..=MAX_VALUES).contains(&count) {
            refuse!("an array has up to {MAX_DIMENSIONS} dimensions and 1 to {MAX_VALUES} elements");
        }
        let kind = if self.text.eat(b':') { self.data_type()? } else { Type::Real };
        let mut values = Vec::new();
        if self.text.eat(b'=') {
            let is_list = !sizes.is_empty();
            if is_list {
                self.text.expect(b'[')?;
            }
            while values.is_empty() || is_list && self.text.eat(b',') {
                values.push(match kind {
                    Type::Text(_) => kind.fit(Value::Text(self.text_expression()?), &name)?,
                    _ => kind.fit(Value::Number(self.expression()?), &name)?,
                });
            }
            if is_list {
                self.text.expect(b']')?;
            }
        }
        if values.len() > count && !self.is_blind {
            refuse!("`{name}` has {count} elements, but {} values are given", values.len());
        }
        values.resize(
            count,
            if let Type::Text(_) = kind { Value::Text(String::new()) } else { Value::Number(0.0) },
        );
        Ok((name, Variable { kind, sizes, values }))
    }

    fn data_type(&mut self) -> Result<Type> {
        if self.text.eat_word("STRING") {
            self.text.expect(b'[')?;
            let length = self.whole_value("the length of a string", 0..=LONGEST_STRING)?;
            self.text.expect(b']')?;
            return Ok(Type::Text(length.unwrap_or(LONGEST_STRING) as usize));
        }
        match TYPES.into_iter().find(|(name, _)| self.text.eat_word(name)) {
            Some((_, kind)) => Ok(kind),
            None => refuse!("there is no type `{}`", decode(self.text.name())),
        }
    }

    /// Carries out the list after `#DELETE`.
    pub fn deletion(&mut self) -> Result<()> {
        loop {
            match self.reference()? {
                Reference::Own(_, indices) if self.is_blind && indices.is_empty() => {}
                Reference::Own(name, indices) if indices.is_empty() => {
                    self.variables.delete(&name)?;
                    if name.starts_with("V.S.") {
                        let name = name.to_string();
                        self.machine.forget(|key| {
                            key.trim_start_matches(KEPT_DECLARATION).split('[').next() == Some(&name)
                        });
                    }
                }
                _ => refuse!("`#DELETE` takes whole P parameters and self-defined variables"),
            }
            if !self.text.eat(b',') {
                return Ok(());
            }
        }
    }

    /// Carries out the list after `#INIT` (14.5).
    pub fn initialisation(&mut self) -> Result<()> {
        loop {
            match self.reference()? {
                Reference::Shared(_) if self.is_blind => {}
                Reference::Shared(name) => self.variables.shared.clear(&name).map_err(Fault::new)?,
                _ => refuse!("`#INIT` takes `V.E.` variables"),
            }
            if !self.text.eat(b',') {
                return Ok(());
            }
        }
    }
}

fn spelled(kind: Type) -> String {
    match kind {
        Type::Text(length) => format!("STRING[{length}]"),
        _ => TYPES.into_iter().find(|(_, listed)| *listed == kind).map_or("REAL", |(name, _)| name).into(),
    }
}
