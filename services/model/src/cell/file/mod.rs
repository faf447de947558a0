//! Reads a cell file. `docs/cell-file.md` describes it.

mod axis;
mod binding;
mod channel;
mod memory;
mod placement;
mod sharing;
mod standby;
#[cfg(test)]
mod tests;

use std::path::Path;

use super::Cell;
use crate::document::{Document, Field, Table};
use crate::source::Diagnostic;

/// The newest format that this reader knows.
const VERSION: u32 = 1;
/// The most axes, channels, nodes or buses of one cell.
const MAX_ENTRIES: usize = 4096;
const KEYS: &[&str] = &[
    "version",
    "name",
    "cycle",
    "watchdog",
    "board",
    "trusted_network",
    "certificates",
    "axis",
    "channel",
    "node",
    "bus",
    "variable",
    "signal",
    "meeting",
];

impl Cell {
    /// Reads and checks the `text` of the cell file at the path `file`.
    pub fn parse(file: &str, text: &str) -> Result<Self, Diagnostic> {
        let document = Document::parse(file, text)?;
        let root = document.root();
        // First, because the keys of a later format would be reported as mistakes.
        root.optional("version", check_version)?;
        root.allow(KEYS)?;

        let path = Path::new(file);
        let cycle = root.optional("cycle", |field| {
            field.number("from 0.00005 to 0.1 seconds", |cycle| (0.00005..=0.1).contains(&cycle))
        })?;
        let cycle = cycle.unwrap_or(0.001);
        let mut cell = Self {
            name: root.optional("name", name)?.unwrap_or("cell").into(),
            cycle,
            watchdog: standby::watchdog(root, cycle)?,
            axes: Vec::new(),
            channels: Vec::new(),
            nodes: placement::nodes(root)?,
            buses: Vec::new(),
            board: Default::default(),
            certificates: placement::certificates(root, path)?,
            variables: sharing::variables(root)?,
            external_signals: sharing::external_signals(root)?,
        };
        cell.buses = placement::buses(root, &cell)?;
        cell.board = placement::node_of(root, "board", &cell)?.unwrap_or_default();
        for table in entries(root, "axis")? {
            cell.axes.push(axis::read(table, &cell)?);
        }
        for table in entries(root, "channel")? {
            cell.channels.push(channel::read(table, &cell, path.parent().unwrap_or(path))?);
        }
        if cell.channels.is_empty() {
            return Err(root
                .error("the cell has no channel")
                .with_help("add a `[[channel]]` with `name` and `axes`"));
        }
        binding::read(root, &mut cell)?;
        Ok(cell)
    }
}

fn check_version(field: Field) -> Result<(), Diagnostic> {
    match field.integer(1..=u32::MAX)? {
        ..=VERSION => Ok(()),
        version => Err(field
            .error(format!("the file has format `version` {version}, which needs a newer Tactus"))
            .with_help(format!("this one reads version {VERSION}"))),
    }
}

/// The tables of a top-level list such as `[[axis]]`.
fn entries<'a>(root: Table<'a>, key: &str) -> Result<Vec<Table<'a>>, Diagnostic> {
    let items = root.list(key)?;
    if let Some(surplus) = items.get(MAX_ENTRIES) {
        return Err(surplus.error(format!("a cell has at most {MAX_ENTRIES} entries of `{key}`")));
    }
    items.into_iter().map(Field::table).collect()
}

/// A name, which must be fit for command lines, CSV headers, folders and Zenoh keys.
fn name(field: Field<'_>) -> Result<&str, Diagnostic> {
    const RESERVED: &str = "/\\=,\"*?#$";
    let name = field.text()?;
    let unfit = |character: char| character.is_control() || RESERVED.contains(character);
    if name.is_empty() || name.chars().count() > 64 || name.starts_with('.') || name.contains(unfit) {
        return Err(field
            .must_be("a plain name")
            .with_help(format!("use 1 to 64 characters, no leading `.` and none of {RESERVED}")));
    }
    Ok(name)
}

/// The `name` of an entry, which none of the `earlier` ones may have.
fn unique_name<'a>(
    table: Table,
    noun: &str,
    mut earlier: impl Iterator<Item = &'a String>,
) -> Result<String, Diagnostic> {
    let field = table.require("name")?;
    let name = name(field)?;
    if earlier.any(|other| other == name) {
        return Err(field
            .error(format!("the `name` `{name}` is taken by an earlier {noun}"))
            .with_help(format!("give each {noun} a name of its own")));
    }
    Ok(name.into())
}

/// The `number` of an entry, by default its place in the list, which none of the `earlier` ones may have.
fn unique_number(
    table: Table,
    noun: &str,
    mut earlier: impl ExactSizeIterator<Item = u32>,
) -> Result<u32, Diagnostic> {
    let place = earlier.len() as u32 + 1;
    let number = table.optional("number", |field| field.integer(1..=u32::MAX))?.unwrap_or(place);
    if earlier.any(|other| other == number) {
        let message = format!("the `number` {number} is taken by an earlier {noun}");
        let error = table.get("number").map_or_else(|| table.error(&message), |field| field.error(&message));
        return Err(error.with_help("an entry without `number` takes its place in the file, counted from 1"));
    }
    Ok(number)
}

/// A limit or a scale. The bounds keep its squares and quotients far from overflow.
fn positive(field: Field) -> Result<f64, Diagnostic> {
    field.number("a number above 0, from 1e-9 to 1e15", |number| (1e-9..=1e15).contains(&number))
}
