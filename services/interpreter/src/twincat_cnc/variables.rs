//! P parameters (9) and `V.` variables (14).

use std::collections::BTreeMap;
use std::fmt;

use tactus_model::memory::{self, Value};

use super::parser::{Parser, whole_in};
use super::scanner::is_name_byte;
use super::unsupported;
use crate::fault::{Fault, Result, refuse};
use crate::reader::decode;

/// How many variables a program may have.
const MAX_VARIABLES: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    Parameter(u32),
    /// A `V.P.` variable, by its whole name in upper case.
    Declared(String),
    SignalRead,
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameter(number) => write!(f, "P{number}"),
            Self::Declared(name) => f.write_str(name),
            Self::SignalRead => f.write_str("V.G.SIGNAL_READ"),
        }
    }
}

impl Key {
    /// The variable of a name that starts with `V.`, in upper case.
    fn named(name: String) -> Result<Self> {
        match name.strip_prefix("V.P.") {
            Some("") => refuse!("the name is missing after `V.P.`"),
            Some(_) => Ok(Self::Declared(name)),
            None if name == "V.G.SIGNAL_READ" => Ok(Self::SignalRead),
            None => Err(unsupported::feature(&format!("the variable `{name}`"))),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Variables {
    values: BTreeMap<Key, f64>,
    /// What the present block has overwritten, since a faulty block must change nothing.
    overwritten: Vec<(Key, Option<f64>)>,
    /// Whether the last `#SIGNAL READ` found its signal.
    pub signal_read: bool,
}

impl Variables {
    pub fn get(&self, key: &Key) -> Option<f64> {
        match key {
            Key::SignalRead => Some(self.signal_read.into()),
            _ => self.values.get(key).copied(),
        }
    }

    pub fn read(&self, key: &Key) -> Result<f64> {
        self.get(key).ok_or_else(|| missing(key))
    }

    /// Fails as [`write`](Self::write) would for this variable.
    pub fn check_writable(&self, key: &Key) -> Result<()> {
        match key {
            Key::SignalRead => refuse!("`{key}` can only be read"),
            Key::Declared(_) if !self.values.contains_key(key) => Err(missing(key)),
            _ => Ok(()),
        }
    }

    /// A parameter comes into being with its first value; any other variable must have been declared.
    pub fn write(&mut self, key: Key, value: f64) -> Result<()> {
        self.check_writable(&key)?;
        self.store(key, value)
    }

    pub fn declare(&mut self, key: Key, value: f64) -> Result<()> {
        if self.get(&key).is_some() {
            return Err(
                Fault::new(format!("`{key}` exists already")).help("ask `EXIST` first, or `#DELETE` it")
            );
        }
        self.store(key, value)
    }

    pub fn delete(&mut self, key: Key) -> Result<()> {
        self.check_writable(&key)?;
        let value = self.values.remove(&key).ok_or_else(|| missing(&key))?;
        self.overwritten.push((key, Some(value)));
        Ok(())
    }

    fn store(&mut self, key: Key, value: f64) -> Result<()> {
        if self.values.len() == MAX_VARIABLES && !self.values.contains_key(&key) {
            refuse!("a program may have {MAX_VARIABLES} variables");
        }
        let before = self.values.insert(key.clone(), value);
        self.overwritten.push((key, before));
        Ok(())
    }

    /// The block has been carried out.
    pub fn commit(&mut self) {
        self.overwritten.clear();
    }

    /// The block is faulty.
    pub fn roll_back(&mut self) {
        while let Some((key, before)) = self.overwritten.pop() {
            match before {
                Some(value) => self.values.insert(key, value),
                None => self.values.remove(&key),
            };
        }
    }

    pub fn report(&self) -> memory::Variables {
        self.values.iter().map(|(key, value)| (key.to_string(), Value::Number(*value))).collect()
    }

    /// Sets a variable from outside the program.
    pub fn set(&mut self, name: &str, value: &Value) -> Result<()> {
        let name = name.to_uppercase();
        let key = match name.strip_prefix('P').and_then(|number| number.parse().ok()) {
            Some(number @ 1..) => Key::Parameter(number),
            _ if name.starts_with("V.") => Key::named(name)?,
            _ => refuse!("`{name}` is neither a P parameter nor a `V.` variable"),
        };
        match value {
            Value::Number(number) if number.is_finite() => self.write(key, *number)?,
            _ => refuse!("`{key}` takes a finite number"),
        }
        self.commit();
        Ok(())
    }
}

fn missing(key: &Key) -> Fault {
    match key {
        Key::Parameter(_) => Fault::new(format!("`{key}` has not been given a value")),
        _ => Fault::new(format!("`{key}` has not been declared"))
            .help("declare it between `#VAR` and `#ENDVAR`"),
    }
}

impl Parser<'_> {
    pub fn sees_variable(&mut self) -> bool {
        self.text.peek();
        match self.text.rest() {
            [b'P' | b'p', b'0'..=b'9' | b'[' | b'P' | b'p', ..] => true,
            [b'V' | b'v' | b'P' | b'p', ..] => {
                let name = self.text.rest().strip_prefix(b"P").unwrap_or(self.text.rest());
                matches!(name, [b'V' | b'v', b'.', letter, ..] if letter.is_ascii_alphabetic())
            }
            _ => false,
        }
    }

    /// Takes a variable's name, which a blind parser may be unable to work out.
    pub fn variable(&mut self) -> Result<Option<Key>> {
        if !self.sees_variable() {
            return Err(self.text.expected("a P parameter or a `V.` variable"));
        }
        let start = self.text.start();
        let key = if self.text.eat_key("P") {
            let number = self.operand()?;
            whole_in(number, "the number of a parameter", 1..=u32::MAX)
                .map(|number| number.map(Key::Parameter))
        } else {
            let name = self.text.span_of(|byte| is_name_byte(byte) || byte == b'.');
            self.text.advance(name.len());
            Key::named(decode(name).to_uppercase()).map(Some)
        };
        let key = match self.text.rest() {
            [b'[', ..] => key.and_then(|_| Err(unsupported::feature("an array"))),
            _ => key,
        };
        key.map_err(|fault| fault.at(self.text.since(start)))
    }

    pub fn read_variable(&mut self) -> Result<f64> {
        match self.variable()? {
            Some(key) if !self.is_blind => self.variables.read(&key),
            _ => Ok(f64::NAN),
        }
    }

    /// Carries out `P1 = ..`, and says which variable that was.
    pub fn assignment(&mut self) -> Result<Option<Key>> {
        let key = self.variable()?;
        self.text.expect(b'=')?;
        let value = self.expression()?;
        if let Some(key) = key.clone().filter(|_| !self.is_blind) {
            self.variables.write(key, value)?;
        }
        Ok(key)
    }

    /// Carries out one line between `#VAR` and `#ENDVAR` (14.4).
    pub fn declaration(&mut self) -> Result<()> {
        let key = self.variable()?;
        if self.text.eat(b':') && !self.text.eat_word("REAL") {
            return Err(unsupported::feature(&format!("the type `{}`", decode(self.text.name()))));
        }
        let value = if self.text.eat(b'=') { self.expression()? } else { 0.0 };
        self.text.expect_end()?;
        key.filter(|_| !self.is_blind).map_or(Ok(()), |key| self.variables.declare(key, value))
    }

    /// Carries out the list after `#DELETE`.
    pub fn deletion(&mut self) -> Result<()> {
        loop {
            if let Some(key) = self.variable()?.filter(|_| !self.is_blind) {
                self.variables.delete(key)?;
            }
            if !self.text.eat(b',') {
                return Ok(());
            }
        }
    }
}
