//! The `tools` and `offsets` that a channel starts with.

use std::collections::BTreeMap;

use crate::document::{Field, Table};
use crate::geometry::Layout;
use crate::memory::{Memory, Offset, Tool};
use crate::source::Diagnostic;

/// The memory of the `[[channel]]` with these axes.
pub(super) fn read(channel: Table, layout: &Layout) -> Result<Memory, Diagnostic> {
    let axes: Vec<_> = layout.axes.iter().map(|axis| axis.name.as_str()).collect();
    let mut memory = Memory::default();
    for item in channel.list("tools")? {
        let tool = tool(item.table()?, &axes)?;
        if let Some(earlier) = memory.tools.insert(tool.number, tool) {
            return Err(item.error(format!("`tools` holds the `number` {} twice", earlier.number)));
        }
    }
    for field in channel.optional("offsets", Field::table)?.into_iter().flat_map(Table::fields) {
        memory.offsets.insert(field.key().into(), offset(field, &axes)?);
    }
    Ok(memory)
}

fn tool(table: Table, axes: &[&str]) -> Result<Tool, Diagnostic> {
    table.allow(&["number", "length", "radius", "tip", "shift"])?;
    let shift = table.optional("shift", |field| shift(field.table()?.allow(axes)?, axes))?;
    Ok(Tool {
        number: table.require("number")?.integer(0..=u32::MAX)?,
        length: table.optional("length", Field::finite)?.unwrap_or(0.0),
        radius: table.optional("radius", Field::finite)?.unwrap_or(0.0),
        tip: table.optional("tip", |field| field.integer(0..=9))?.unwrap_or(0) as u8,
        shift: shift.unwrap_or_default(),
    })
}

fn offset(field: Field, axes: &[&str]) -> Result<Offset, Diagnostic> {
    if !names_offset(field.key()) {
        return Err(field
            .key_error(format!("`{}` is not the name of an offset", field.key()))
            .with_help("name it by its G code, such as `G54` to `G59`, `\"G59.1\"` or `\"G54.1P7\"`"));
    }
    let table = field.table()?;
    if let Some(part) = table.fields().find(|part| part.key().parse::<u8>().is_ok()) {
        return Err(part.key_error("a name with a point needs quotes").with_help(format!(
            "write `\"{}.{}\"`",
            field.key(),
            part.key()
        )));
    }
    table.allow(&[axes, &["rotation"]].concat())?;
    Ok(Offset {
        shift: shift(table, axes)?,
        rotation: table.optional("rotation", Field::finite)?.unwrap_or(0.0),
    })
}

/// Whether some dialect looks an offset up by this name. Under any other, a program would run unshifted.
fn names_offset(name: &str) -> bool {
    let number = |text: &str| text.parse::<u32>().ok().filter(|_| !text.starts_with(['0', '+']));
    let Some(code) = name.strip_prefix('G') else { return false };
    let (code, index) = code.split_once('P').map_or((code, None), |(code, index)| (code, Some(index)));
    match (code, index) {
        ("54.1", Some(index)) => number(index).is_some(),
        ("30", Some("3" | "4")) => true,
        ("59.1" | "59.2" | "59.3", None) => true,
        (code, None) => matches!(number(code), Some(28 | 30 | 54..=59 | 92)),
        _ => false,
    }
}

fn shift(table: Table, axes: &[&str]) -> Result<BTreeMap<String, f64>, Diagnostic> {
    let fields = table.fields().filter(|field| axes.contains(&field.key()));
    fields.map(|field| Ok((field.key().into(), field.finite()?))).collect()
}
