//! The `[[variable]]` and `[[signal]]` entries of the cell file.

use std::collections::{BTreeMap, BTreeSet};

use super::entries;
use crate::cell::SharedVariable;
use crate::document::{Field, Table};
use crate::memory::Value;
use crate::source::Diagnostic;

pub(super) fn variables(root: Table) -> Result<BTreeMap<String, SharedVariable>, Diagnostic> {
    let mut variables = BTreeMap::new();
    for table in entries(root, "variable")? {
        table.allow(&["name", "value", "external", "synchronous"])?;
        let field = table.require("name")?;
        let name = field.text()?.to_ascii_uppercase();
        if name.is_empty() || !name.chars().all(|each| each.is_ascii_alphanumeric() || each == '_') {
            return Err(field
                .must_be("made of letters, digits and `_`")
                .with_help("leave out `V.E.`; the name covers all elements and members of the variable"));
        }
        let variable = SharedVariable {
            initial: table.optional("value", value)?.unwrap_or(Value::Number(0.0)),
            is_external: flag(table, "external")?,
            is_synchronous: flag(table, "synchronous")?,
        };
        if variables.insert(name.clone(), variable).is_some() {
            return Err(field.error(format!("the `name` `{name}` is taken by an earlier variable")));
        }
    }
    Ok(variables)
}

pub(super) fn external_signals(root: Table) -> Result<BTreeSet<u32>, Diagnostic> {
    let mut signals = BTreeMap::new();
    for table in entries(root, "signal")? {
        let field = table.allow(&["id", "external"])?.require("id")?;
        let id = field.integer(1..=u32::MAX)?;
        if signals.insert(id, flag(table, "external")?).is_some() {
            return Err(field.error(format!("the `id` {id} is taken by an earlier signal")));
        }
    }
    Ok(signals.into_iter().filter_map(|(id, is_external)| is_external.then_some(id)).collect())
}

fn flag(table: Table, key: &str) -> Result<bool, Diagnostic> {
    Ok(table.optional(key, Field::flag)?.unwrap_or(false))
}

fn value(field: Field) -> Result<Value, Diagnostic> {
    (field.text().map(|text| Value::Text(text.into())))
        .or_else(|_| field.number("a finite number, or text in quotes", f64::is_finite).map(Value::Number))
}
