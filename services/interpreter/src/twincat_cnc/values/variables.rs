//! The store of P parameters (9), self-defined variables (14.4) and a cycle's arguments (8.6).

use std::collections::BTreeMap;
use std::fmt;

use smallvec::SmallVec;
use tactus_model::memory::{self, Value};

use crate::fault::{Fault, Result, refuse};
use crate::shared::Shared;

/// How many values a program may have, counting every element of an array.
pub const MAX_VALUES: usize = 1_000_000;

/// The sizes of an array, or the place of an element in it.
pub type Indices = SmallVec<[u32; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Name {
    Parameter(u32),
    /// `@P`.
    Argument(u32),
    /// A `V.P.`, `V.S.`, `V.L.` or `V.CYC.` variable, by its whole name in upper case.
    Declared(String),
}

impl Name {
    pub fn starts_with(&self, prefix: &str) -> bool {
        matches!(self, Self::Declared(name) if name.starts_with(prefix))
    }

    fn is_local(&self) -> bool {
        self.starts_with("V.L.") || self.starts_with("V.CYC.")
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Parameter(number) => write!(f, "P{number}"),
            Self::Argument(number) => write!(f, "@P{number}"),
            Self::Declared(name) => f.write_str(name),
        }
    }
}

/// As `NAME[1][2]`.
pub fn indexed(name: impl fmt::Display, indices: &[u32]) -> String {
    indices.iter().fold(name.to_string(), |text, index| format!("{text}[{index}]"))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Real,
    Boolean,
    /// From the first to the second.
    Integer(f64, f64),
    /// Of up to so many characters.
    Text(usize),
    /// That of a cycle's argument.
    Any,
}

impl Type {
    /// The value as a variable of this type holds it.
    pub fn fit(self, value: Value, name: &Name) -> Result<Value> {
        Ok(match (self, value) {
            (Self::Any, value) | (Self::Real, value @ Value::Number(_)) => value,
            (Self::Boolean, Value::Number(number)) => Value::Number((number.abs() >= 0.5).into()),
            (Self::Integer(least, most), Value::Number(number)) => match number.trunc() + 0.0 {
                whole if whole < least || whole > most => {
                    refuse!("`{name}` takes {least} to {most}, not {number}")
                }
                whole => Value::Number(whole),
            },
            (Self::Text(most), Value::Text(text)) => match text.chars().count() {
                length if length > most => refuse!("`{name}` takes {most} characters, not {length}"),
                _ => Value::Text(text),
            },
            (Self::Text(_), _) => refuse!("`{name}` takes a string, not a number"),
            _ => refuse!("`{name}` takes a number, not a string"),
        })
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub kind: Type,
    /// Empty unless it is an array.
    pub sizes: Indices,
    /// Row by row.
    pub values: Vec<Value>,
}

impl Variable {
    pub fn single(kind: Type, value: Value) -> Self {
        Self { kind, sizes: Indices::new(), values: vec![value] }
    }

    fn place_of(&self, name: &Name, indices: &[u32]) -> Result<usize> {
        if self.sizes.is_empty() && !indices.is_empty() {
            refuse!("`{name}` is no array");
        }
        if indices.len() != self.sizes.len()
            || indices.iter().zip(&self.sizes).any(|(index, size)| index >= size)
        {
            let message =
                format!("`{}` is no element of `{}`", indexed(name, indices), indexed(name, &self.sizes));
            return Err(Fault::new(message).help("indices start at 0"));
        }
        Ok(indices
            .iter()
            .zip(&self.sizes)
            .fold(0, |place, (&index, &size)| place * size as usize + index as usize))
    }

    /// One value, with its name.
    fn element(&self, name: &Name, place: usize) -> (String, Value) {
        let (mut indices, mut rest) = (self.sizes.clone(), place as u32);
        for index in indices.iter_mut().rev() {
            (*index, rest) = (rest % *index, rest / *index);
        }
        (indexed(name, &indices), self.values[place].clone())
    }

    pub fn elements(&self, name: &Name) -> impl Iterator<Item = (String, Value)> {
        (0..self.values.len()).map(move |place| self.element(name, place))
    }
}

/// The variables of one program level.
#[derive(Debug, Default)]
struct Scope {
    variables: BTreeMap<Name, Variable>,
    is_cycle: bool,
}

/// What was there before a change.
#[derive(Debug)]
enum Before {
    Element(usize, Value),
    Whole(Option<Variable>),
}

pub struct Variables {
    /// The global ones, and then those of each level.
    scopes: Vec<Scope>,
    count: usize,
    /// What the present block has changed, by scope, since a faulty block must change nothing.
    journal: Vec<(usize, Name, Before)>,
    /// The decoder's copy of the `V.E.` variables.
    pub shared: Shared,
    /// Whether the last `#SIGNAL READ` found its signal.
    pub signal_read: bool,
}

impl Variables {
    pub fn new(shared: Shared) -> Self {
        let scopes = vec![Scope::default(), Scope::default()];
        Self { scopes, count: 0, journal: Vec::new(), shared, signal_read: false }
    }

    /// Begins the level of a subprogram, or with arguments that of a cycle.
    pub fn enter(&mut self, arguments: Option<&BTreeMap<u32, Value>>) {
        let variables: BTreeMap<_, _> = (arguments.into_iter().flatten())
            .map(|(&number, value)| (Name::Argument(number), Variable::single(Type::Any, value.clone())))
            .collect();
        self.count += variables.len();
        self.scopes.push(Scope { variables, is_cycle: arguments.is_some() });
    }

    pub fn leave(&mut self) {
        let variables = self.scopes.pop().unwrap_or_default().variables;
        self.count -= variables.values().map(|variable| variable.values.len()).sum::<usize>();
    }

    pub fn is_in_cycle(&self) -> bool {
        self.scopes.iter().any(|scope| scope.is_cycle)
    }

    /// Those of the innermost cycle.
    pub fn arguments(&self) -> BTreeMap<u32, Value> {
        let variables = self.scopes[self.scope_of(&Name::Argument(0))].variables.iter();
        let argument = |(name, variable): (&Name, &Variable)| match name {
            Name::Argument(number) => Some((*number, variable.values[0].clone())),
            _ => None,
        };
        variables.filter_map(argument).collect()
    }

    /// The scope that has the variable, or that it would be made in.
    fn scope_of(&self, name: &Name) -> usize {
        match name {
            Name::Argument(_) => self.scopes.iter().rposition(|scope| scope.is_cycle).unwrap_or(0),
            _ if name.is_local() => {
                self.scopes.iter().rposition(|scope| scope.variables.contains_key(name)).unwrap_or(0)
            }
            _ => 0,
        }
    }

    pub fn get(&self, name: &Name) -> Option<&Variable> {
        self.scopes[self.scope_of(name)].variables.get(name)
    }

    pub fn read(&self, name: &Name, indices: &[u32]) -> Result<Value> {
        match self.get(name) {
            Some(variable) => Ok(variable.values[variable.place_of(name, indices)?].clone()),
            None if matches!(name, Name::Argument(_)) && self.is_in_cycle() => Ok(Value::Number(0.0)),
            None => Err(missing(name)),
        }
    }

    /// A parameter or an argument comes into being with its first value.
    pub fn write(&mut self, name: &Name, indices: &[u32], value: Value) -> Result<()> {
        let scope = self.scope_of(name);
        let Some(variable) = self.scopes[scope].variables.get_mut(name) else {
            let kind = match name {
                _ if !indices.is_empty() => return Err(undeclared(name)),
                Name::Parameter(_) => Type::Real,
                Name::Argument(_) if scope > 0 => Type::Any,
                _ => return Err(missing(name)),
            };
            return self.put(scope, name, Some(Variable::single(kind, kind.fit(value, name)?)));
        };
        let (place, value) = (variable.place_of(name, indices)?, variable.kind.fit(value, name)?);
        let before = std::mem::replace(&mut variable.values[place], value);
        self.journal.push((scope, name.clone(), Before::Element(place, before)));
        Ok(())
    }

    pub fn declare(&mut self, name: &Name, variable: Variable) -> Result<()> {
        let scope = if name.is_local() { self.scopes.len() - 1 } else { 0 };
        if self.scopes[scope].variables.contains_key(name) {
            return Err(
                Fault::new(format!("`{name}` exists already")).help("ask `EXIST` first, or `#DELETE` it")
            );
        }
        self.put(scope, name, Some(variable))
    }

    pub fn delete(&mut self, name: &Name) -> Result<()> {
        let (scope, is_of_cycle) = (self.scope_of(name), name.starts_with("V.CYC."));
        match self.get(name) {
            None if is_of_cycle => Ok(()),
            None => Err(missing(name)),
            Some(_) if is_of_cycle && scope + 1 < self.scopes.len() => {
                refuse!("`{name}` belongs to a calling program, and only that can delete it")
            }
            Some(_) => self.put(scope, name, None),
        }
    }

    fn put(&mut self, scope: usize, name: &Name, variable: Option<Variable>) -> Result<()> {
        if variable.as_ref().is_some_and(|variable| self.count + variable.values.len() > MAX_VALUES) {
            refuse!("a program may have {MAX_VALUES} variables");
        }
        let before = self.replace(scope, name.clone(), variable);
        self.journal.push((scope, name.clone(), Before::Whole(before)));
        Ok(())
    }

    fn replace(&mut self, scope: usize, name: Name, variable: Option<Variable>) -> Option<Variable> {
        let size =
            |variable: &Option<Variable>| variable.as_ref().map_or(0, |variable| variable.values.len());
        self.count += size(&variable);
        let before = match variable {
            Some(variable) => self.scopes[scope].variables.insert(name, variable),
            None => self.scopes[scope].variables.remove(&name),
        };
        self.count -= size(&before);
        before
    }

    /// The block has been carried out.
    #[inline]
    pub fn commit(&mut self) {
        if !self.journal.is_empty() {
            self.journal.clear();
        }
    }

    /// The block is faulty.
    pub fn roll_back(&mut self) {
        while let Some((scope, name, before)) = self.journal.pop() {
            match (before, self.scopes[scope].variables.get_mut(&name)) {
                (Before::Element(place, value), Some(variable)) => variable.values[place] = value,
                (Before::Element(..), None) => {}
                (Before::Whole(variable), _) => drop(self.replace(scope, name, variable)),
            }
        }
    }

    pub fn report(&self) -> memory::Variables {
        let variables = self.scopes.iter().flat_map(|scope| &scope.variables);
        variables
            .flat_map(|(name, variable)| variable.elements(name))
            .chain(self.shared.variables("V.E."))
            .collect()
    }
}

fn missing(name: &Name) -> Fault {
    match name {
        Name::Parameter(_) => Fault::new(format!("`{name}` has not been given a value")),
        Name::Argument(_) => Fault::new(format!("`{name}` stands outside a cycle")),
        Name::Declared(_) => undeclared(name),
    }
}

fn undeclared(name: &Name) -> Fault {
    Fault::new(format!("`{name}` has not been declared")).help("declare it between `#VAR` and `#ENDVAR`")
}
