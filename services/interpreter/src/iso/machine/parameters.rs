//! The parameters that a program sets, with their scopes. [`super::predefined`] has those of the machine.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use tactus_model::memory::{Setting, Value, Variables};

use super::Machine;
use crate::fault::{Fault, Result, refuse};
use crate::iso::syntax::{Arithmetic, Block, Cursor, Parameter, Scope};

/// The highest number of a parameter that holds a plain value.
pub(super) const LAST_NUMBER: u32 = 5601;
/// Macro B keeps these beyond the end of the program.
const KEPT: RangeInclusive<u32> = 500..=999;

type Names = BTreeMap<String, f64>;

/// Values by number and by name.
pub(super) struct Parameters {
    numbered: Vec<Option<f64>>,
    global_names: Names,
    local_names: Names,
    /// The locals of the callers, outermost first.
    outer_scopes: Vec<(Vec<Option<f64>>, Names)>,
    /// The values from before the present block.
    journal: Vec<(Parameter, Option<f64>)>,
    /// `#<_value>`.
    pub returned: f64,
}

impl Parameters {
    /// All vacant, but for those that earlier programs have kept.
    pub fn new(kept: &Variables) -> Self {
        let mut numbered = vec![None; LAST_NUMBER as usize + 1];
        for (name, value) in kept {
            let number = name
                .strip_prefix('#')
                .and_then(|number| number.parse().ok())
                .filter(|number| KEPT.contains(number));
            if let (Some(number), Value::Number(value)) = (number, value) {
                numbered[number as usize] = Some(*value);
            }
        }
        Self {
            numbered,
            global_names: Names::new(),
            local_names: Names::new(),
            outer_scopes: Vec::new(),
            journal: Vec::new(),
            returned: 0.0,
        }
    }

    /// The value of a numbered parameter, if it has been set.
    pub fn number(&self, number: u32) -> Option<f64> {
        self.numbered.get(number as usize).copied().flatten()
    }

    /// Sets a parameter up to [`LAST_NUMBER`].
    pub fn set_number(&mut self, number: u32, value: Option<f64>) {
        self.set(Parameter::Numbered(number), value);
    }

    fn name(&self, name: &str) -> Option<f64> {
        if name.starts_with('_') { &self.global_names } else { &self.local_names }.get(name).copied()
    }

    fn set(&mut self, parameter: Parameter, value: Option<f64>) {
        let before = self.replace(&parameter, value);
        self.journal.push((parameter, before));
    }

    fn replace(&mut self, parameter: &Parameter, value: Option<f64>) -> Option<f64> {
        let name = match parameter {
            Parameter::Numbered(number) => {
                return std::mem::replace(&mut self.numbered[*number as usize], value);
            }
            Parameter::Named(name) => name,
        };
        let names = if name.starts_with('_') { &mut self.global_names } else { &mut self.local_names };
        match (value, names.get_mut(name)) {
            (Some(value), Some(place)) => Some(std::mem::replace(place, value)),
            (Some(value), None) => names.insert(name.clone(), value),
            (None, _) => names.remove(name),
        }
    }

    /// Makes the assignments so far final.
    #[inline]
    pub fn commit(&mut self) {
        if !self.journal.is_empty() {
            self.journal.clear();
        }
    }

    /// Takes back the assignments since the last commit.
    pub fn roll_back(&mut self) {
        while let Some((parameter, before)) = self.journal.pop() {
            self.replace(&parameter, before);
        }
    }

    /// Gives a call local names, and `count` local numbers from 1 on.
    pub fn open_scope(&mut self, count: u32, arguments: &[(u32, f64)]) {
        self.commit();
        let numbered = self.numbered[1..=count as usize].iter_mut().map(Option::take).collect();
        self.outer_scopes.push((numbered, std::mem::take(&mut self.local_names)));
        arguments.iter().for_each(|&(number, value)| self.numbered[number as usize] = Some(value));
    }

    /// Brings back the caller's locals.
    pub fn close_scope(&mut self) {
        self.commit();
        if let Some((numbered, names)) = self.outer_scopes.pop() {
            self.numbered[1..=numbered.len()].copy_from_slice(&numbered);
            self.local_names = names;
        }
    }
}

impl Scope for Machine {
    fn read(&self, parameter: &Parameter) -> Result<Option<f64>> {
        match *parameter {
            Parameter::Numbered(0) => Ok(None),
            Parameter::Numbered(number) => {
                let value = if number < 1000 {
                    self.parameters.number(number)
                } else {
                    self.read_high_number(number)?
                };
                Ok(if self.is_macro_b() { value } else { value.or(Some(0.0)) })
            }
            Parameter::Named(ref name) => {
                match self.parameters.name(name).or_else(|| self.read_predefined_name(name)) {
                    None if name.starts_with("_ini[") || name.starts_with("_hal[") => {
                        refuse!("{parameter} reads LinuxCNC's INI file or HAL, which is not supported")
                    }
                    None => refuse!("the parameter {parameter} has not been set"),
                    value => Ok(value),
                }
            }
        }
    }

    fn arithmetic(&self) -> Arithmetic {
        self.arithmetic.unwrap_or(Arithmetic::Ngc)
    }

    fn rounds_by_size(&self) -> bool {
        self.has_doubtful_rounding.set(self.arithmetic.is_none());
        self.is_macro_b()
    }
}

impl Machine {
    /// Carries out the assignments of a block, whose last comment may be the text of an alarm.
    pub(super) fn assign_all(&mut self, block: &Block, comment: Option<&[u8]>) -> Result<()> {
        for (parameter, value) in &block.assignments {
            match *parameter {
                Parameter::Numbered(number @ 1000..) => self.write_high_number(number, *value, comment)?,
                _ => self.assign(parameter, *value)?,
            }
            if let Parameter::Numbered(number) = parameter
                && KEPT.contains(number)
                && self.is_macro_b()
            {
                self.store(Setting::Variable(parameter.to_string(), value.map(Value::Number)));
            }
        }
        Ok(())
    }

    /// Sets a parameter that holds a plain value.
    pub(super) fn assign(&mut self, parameter: &Parameter, value: Option<f64>) -> Result<()> {
        match parameter {
            Parameter::Numbered(0) => refuse!("#0 is always vacant and cannot be set"),
            Parameter::Numbered(number) if *number > LAST_NUMBER => {
                refuse!("there is no parameter {parameter}")
            }
            Parameter::Named(name) if self.read_predefined_name(name).is_some() => {
                refuse!("{parameter} can only be read")
            }
            _ => self.parameters.set(parameter.clone(), value),
        }
        Ok(())
    }

    /// The parameters that have been set, as far as the present call sees them.
    pub fn variables(&self) -> Variables {
        let Parameters { numbered, global_names, local_names, .. } = &self.parameters;
        let numbers =
            numbered.iter().enumerate().filter_map(|(number, value)| Some((format!("#{number}"), (*value)?)));
        let names = global_names
            .iter()
            .chain(local_names)
            .map(|(name, value)| (format!("#<{}>", name.to_ascii_uppercase()), *value));
        numbers.chain(names).map(|(name, value)| (name, Value::Number(value))).collect()
    }

    /// Sets a parameter from outside the program.
    pub fn set_variable(&mut self, name: &str, value: Value) -> Result<(), String> {
        let mut set = || {
            let mut cursor = Cursor::new(name.as_bytes(), 0);
            let parameter = if cursor.eat(b'#') { cursor.parameter(self).ok().flatten() } else { None };
            match (parameter.filter(|_| cursor.peek().is_none()), &value) {
                (None, _) => {
                    Err(Fault::new(format!("`{name}` is not a parameter such as #100 or #<_depth>")))
                }
                (Some(Parameter::Numbered(number)), _) if self.is_machine_number(number) => {
                    refuse!("{name} belongs to the machine and cannot be set from outside")
                }
                (Some(parameter), Value::Number(value)) if value.is_finite() => {
                    self.assign(&parameter, Some(*value))
                }
                _ => refuse!("{name} can only hold a finite number"),
            }
        };
        set().map_err(|fault| fault.locate(self.place.clone(), b"").message)
    }
}
