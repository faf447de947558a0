//! Variables that all channels of a cell share. The board keeps them.
//!
//! A name is in upper case and bears no dialect's prefix. It may go on to an element or a member,
//! as `TABLE[5]` and `PART.LENGTH` do; each of those is a variable of its own.

use crate::memory::{Value, Variables};

/// Counts the writes that the board has carried out.
pub type Version = u64;

/// A change to shared variables.
#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    /// The variable.
    pub name: String,
    /// `None` sets it to zero or empty text, with all of its elements and members.
    pub value: Option<Value>,
}

/// What has been written since a [`Version`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Changes {
    /// The board's present version.
    pub version: Version,
    /// The present values.
    pub values: Variables,
}

impl Changes {
    /// Leaves a copy of the variables as it is.
    pub fn none_since(version: Version) -> Self {
        Self { version, values: Variables::new() }
    }
}

/// A wait for a condition on variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Watch {
    /// The version at which the condition did not hold.
    pub since: Version,
    /// The shared variables that it depends on.
    pub names: Vec<String>,
    /// As the program spells it.
    pub condition: String,
}

/// The name under which a variable is declared: without its index or member.
pub fn root(name: &str) -> &str {
    name.split(['[', '.']).next().unwrap_or(name)
}

/// Whether `name` is `whole`, or one of its elements or members.
pub fn is_part_of(name: &str, whole: &str) -> bool {
    name.strip_prefix(whole).is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '.']))
}
