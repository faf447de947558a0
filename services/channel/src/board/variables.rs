//! The variables that all channels share.

use std::collections::BTreeMap;

use tactus_model::cell::Cell;
use tactus_model::memory::Value;
use tactus_model::variable::{Changes, Version, Watch, Write, is_part_of};
use tactus_model::wait::Cause;

/// How many shared variables a cell may have, counting each element and member that has been written.
pub const MAX_VARIABLES: usize = 65_536;

#[derive(Debug)]
pub(super) struct SharedVariables {
    entries: BTreeMap<String, Entry>,
    version: Version,
}

#[derive(Debug)]
struct Entry {
    value: Value,
    /// That of its last write.
    version: Version,
    cause: Option<Cause>,
}

impl SharedVariables {
    pub fn new(cell: &Cell) -> Self {
        let entry = |(name, value)| (name, Entry { value, version: 1, cause: None });
        Self { entries: cell.initial_variables().map(entry).collect(), version: 1 }
    }

    /// Carries out all of the writes, or none.
    pub fn write(&mut self, cell: &Cell, writes: Vec<Write>, cause: Option<&Cause>) -> Result<(), String> {
        writes.iter().try_for_each(|write| cell.check_variable(&write.name))?;
        let new =
            writes.iter().filter(|write| write.value.is_some() && !self.entries.contains_key(&write.name));
        if self.entries.len() + new.count() > MAX_VARIABLES {
            return Err(format!("no room for another shared variable: a cell may have {MAX_VARIABLES}"));
        }
        self.version += 1;
        let entry = |value| Entry { value, version: self.version, cause: cause.cloned() };
        for Write { name, value } in writes {
            if let Some(value) = value {
                self.entries.insert(name, entry(value));
                continue;
            }
            let alike =
                self.entries.range_mut(name.clone()..).take_while(|(other, _)| other.starts_with(&name));
            for (_, part) in alike.filter(|(other, _)| is_part_of(other, &name)) {
                *part = entry(part.value.cleared());
            }
        }
        Ok(())
    }

    pub fn since(&self, version: Version) -> Changes {
        let mut changes = Changes { version: self.version, ..Changes::default() };
        if version < self.version {
            let written = self.entries.iter().filter(|(_, entry)| entry.version > version);
            changes.values.extend(written.map(|(name, entry)| (name.clone(), entry.value.clone())));
        }
        changes
    }

    /// `None` while none of the watched variables has been written.
    pub fn causes_of_change(&self, watch: &Watch) -> Option<Vec<Cause>> {
        let watched = watch.names.iter().filter_map(|name| self.entries.get(name));
        let mut written = watched.filter(|entry| entry.version > watch.since).peekable();
        written.peek()?;
        Some(written.filter_map(|entry| entry.cause.clone()).collect())
    }
}
