//! What a channel remembers from one program to the next: tools, offsets and kept variables.

use std::collections::BTreeMap;

/// An entry of the tool table.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tool {
    /// What `T`, `H` and `D` call it.
    pub number: u32,
    /// Along the tool's axis.
    pub length: f64,
    /// Of the cutter, or of a turning tool's nose.
    pub radius: f64,
    /// The orientation of a turning tool's nose, 0 to 9.
    pub tip: u8,
    /// Offsets on top of `length`, by the axis's name in the channel.
    pub shift: BTreeMap<String, f64>,
}

/// A stored shift or position, such as `G54`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Offset {
    /// By the axis's name in the channel; 0 where it is left out.
    pub shift: BTreeMap<String, f64>,
    /// Degrees about the third Cartesian direction.
    pub rotation: f64,
}

/// The value of a program's variable.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A number.
    Number(f64),
    /// A string.
    Text(String),
}

impl Value {
    /// Zero, or empty text.
    #[must_use]
    pub fn cleared(&self) -> Self {
        match self {
            Self::Number(_) => Self::Number(0.0),
            Self::Text(_) => Self::Text(String::new()),
        }
    }
}

/// Variables, spelled as in their dialect, in upper case.
pub type Variables = BTreeMap<String, Value>;

/// A channel's lasting data.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Memory {
    /// By number.
    pub tools: BTreeMap<u32, Tool>,
    /// By name, such as `G54`.
    pub offsets: BTreeMap<String, Offset>,
    /// Those that their dialect keeps beyond the program's end.
    pub variables: Variables,
}

/// One change to a [`Memory`].
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    /// Adds or replaces a tool.
    Tool(Tool),
    /// Adds or replaces the offset of this name.
    Offset(String, Offset),
    /// Sets the kept variable of this name, or makes it vacant.
    Variable(String, Option<Value>),
}

impl Memory {
    /// Makes one change.
    pub fn apply(&mut self, setting: Setting) {
        match setting {
            Setting::Tool(tool) => drop(self.tools.insert(tool.number, tool)),
            Setting::Offset(name, offset) => drop(self.offsets.insert(name, offset)),
            Setting::Variable(name, Some(value)) => drop(self.variables.insert(name, value)),
            Setting::Variable(name, None) => drop(self.variables.remove(&name)),
        }
    }
}
