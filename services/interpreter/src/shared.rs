//! A decoder's copy of the variables that the board keeps.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::memory::{Value, Variables};
use tactus_model::op::Request;
use tactus_model::signal::Posting;
use tactus_model::variable::{Changes, Version, Watch, Write, is_part_of};

/// Lets a block read shared variables without a pause: the dialect fetches what has changed before
/// the block, and posts its writes after it. Names are those of [`tactus_model::variable`].
#[derive(Debug)]
pub struct Shared {
    cell: Arc<Cell>,
    version: Version,
    values: Variables,
    /// The names read since the last update.
    read: RefCell<BTreeSet<String>>,
    writes: Vec<Write>,
    path_writes: Vec<Write>,
}

impl Shared {
    /// A copy that has fetched nothing yet.
    pub fn new(cell: Arc<Cell>) -> Self {
        let (writes, path_writes) = Default::default();
        Self { cell, version: 0, values: Variables::new(), read: RefCell::default(), writes, path_writes }
    }

    /// Asks for what has changed.
    pub fn fetch(&self) -> Request {
        Request::Fetch(self.version)
    }

    /// Asks to sleep until `condition`, which has just been found false, may have come to hold.
    pub fn watch(&self, condition: &str) -> Request {
        let names = self.read.borrow().iter().cloned().collect();
        Request::Watch(Watch { since: self.version, names, condition: condition.trim().into() })
    }

    /// Takes the answer to a fetch or a watch.
    pub fn update(&mut self, changes: Changes) {
        self.version = changes.version;
        self.values.extend(changes.values);
        self.read.get_mut().clear();
    }

    /// Whether the cell has this variable.
    pub fn exists(&self, name: &str) -> bool {
        self.cell.check_variable(name).is_ok()
    }

    /// Whether the path must catch up before this variable is fetched.
    pub fn is_synchronous(&self, name: &str) -> bool {
        self.cell.variable(name).is_some_and(|variable| variable.is_synchronous)
    }

    /// Whether that is so for any variable.
    pub fn has_synchronous(&self) -> bool {
        self.cell.variables.values().any(|variable| variable.is_synchronous)
    }

    /// The value as last fetched or written.
    pub fn get(&self, name: &str) -> Result<Value, String> {
        self.cell.check_variable(name)?;
        self.read.borrow_mut().insert(name.into());
        let unwritten = || self.cell.variable(name).map(|variable| variable.initial.cleared());
        Ok(self.values.get(name).cloned().or_else(unwritten).unwrap_or(Value::Number(0.0)))
    }

    /// Writes a variable.
    pub fn set(&mut self, name: &str, value: Value) -> Result<(), String> {
        self.queue(name, Some(value.clone()))?;
        self.values.insert(name.into(), value);
        Ok(())
    }

    /// Sets a variable to zero or empty text, with all of its elements and members.
    pub fn clear(&mut self, name: &str) -> Result<(), String> {
        self.queue(name, None)?;
        for (_, value) in self.values.iter_mut().filter(|(part, _)| is_part_of(part, name)) {
            *value = value.cleared();
        }
        Ok(())
    }

    /// The writes that are due in decoder time.
    pub fn take_writes(&mut self) -> Option<Posting> {
        posting(&mut self.writes)
    }

    /// The writes that are due in path time.
    pub fn take_path_writes(&mut self) -> Option<Posting> {
        posting(&mut self.path_writes)
    }

    /// The values as last fetched or written, each name behind the dialect's `prefix`.
    pub fn variables(&self, prefix: &str) -> impl Iterator<Item = (String, Value)> {
        self.values.iter().map(move |(name, value)| (format!("{prefix}{name}"), value.clone()))
    }

    fn queue(&mut self, name: &str, value: Option<Value>) -> Result<(), String> {
        self.cell.check_variable(name)?;
        let writes = if self.is_synchronous(name) { &mut self.path_writes } else { &mut self.writes };
        writes.push(Write { name: name.into(), value });
        Ok(())
    }
}

fn posting(writes: &mut Vec<Write>) -> Option<Posting> {
    (!writes.is_empty()).then(|| Posting::Write(std::mem::take(writes)))
}
