//! A `[[channel]]` of the cell file.

use std::path::Path;
use std::sync::Arc;

use super::placement::node_of;
use super::{memory, positive, standby, unique_name, unique_number};
use crate::cell::{AxisKind, Cell, Channel, Dialect, Family};
use crate::document::{Field, Table};
use crate::geometry::{Layout, MAX_PATH_AXES, PathAxis};
use crate::id::AxisId;
use crate::source::Diagnostic;

const KEYS: &[&str] = &[
    "name",
    "number",
    "dialect",
    "family",
    "integer_unit",
    "axes",
    "spindles",
    "tolerance",
    "tools",
    "offsets",
    "handshake",
    "outputs",
    "codes",
    "library",
    "block_skip",
    "optional_stop",
    "mixed_dimensions",
    "node",
    "interpreter_node",
    "group_node",
];
const CARTESIAN: [&str; 3] = ["X", "Y", "Z"];

/// The next channel of `cell`, which has its axes. `folder` is that of the cell file.
pub(super) fn read(table: Table, cell: &Cell, folder: &Path) -> Result<Channel, Diagnostic> {
    table.allow(KEYS)?;
    let name = unique_name(table, "channel", cell.channels.iter().map(|channel| &channel.name))?;
    let dialect = table.optional("dialect", |field| {
        Ok(Dialect::ALL[field.one_of("dialect", &Dialect::ALL.map(Dialect::name))?])
    })?;
    let family = table.optional("family", |field| {
        only_for(field, dialect, &[Dialect::Iso])?;
        Ok(Family::ALL[field.one_of("family", &Family::ALL.map(Family::name))?])
    })?;
    let integer_unit = table.optional("integer_unit", |field| {
        only_for(field, dialect, &[Dialect::Iso, Dialect::Syntec])?;
        positive(field)
    })?;
    let mut claims = Claims { cell, made: Vec::new() };
    let layout = claims.layout(table.require("axes")?)?;
    let spindles = table.optional("spindles", |field| claims.spindles(field))?;
    let bus = cell[layout.axes[0].axis].bus;
    let node = node_of(table, "node", cell)?.unwrap_or(cell[bus].node);
    let handshake = table.list("handshake")?.into_iter().map(|code| code.integer(0..=u32::MAX));
    Ok(Channel {
        name,
        number: unique_number(table, "channel", cell.channels.iter().map(|channel| channel.number))?,
        dialect,
        family,
        integer_unit: integer_unit.unwrap_or(1.0),
        memory: memory::read(table, &layout)?,
        layout: Arc::new(layout),
        spindles: spindles.unwrap_or_default(),
        tolerance: table.optional("tolerance", positive)?.unwrap_or(0.01),
        assumes_tools: false,
        handshake: handshake.collect::<Result<_, _>>()?,
        outputs: standby::outputs(table, cell, bus)?,
        // These name other channels, and are read once all are known.
        codes: Default::default(),
        meetings: Vec::new(),
        block_skip: table.optional("block_skip", Field::flag)?.unwrap_or(false),
        mixed_dimensions: table.optional("mixed_dimensions", Field::flag)?.unwrap_or(false),
        optional_stop: table.optional("optional_stop", Field::flag)?.unwrap_or(false),
        library: table.optional("library", |field| library(field, folder))?.unwrap_or_default(),
        bus,
        node,
        interpreter_node: node_of(table, "interpreter_node", cell)?.unwrap_or(node),
        group_node: node_of(table, "group_node", cell)?.unwrap_or(node),
    })
}

/// Refuses a key that the channel's dialect would never look at.
fn only_for(field: Field, dialect: Option<Dialect>, readers: &[Dialect]) -> Result<(), Diagnostic> {
    match dialect {
        Some(dialect) if !readers.contains(&dialect) => {
            let readers: Vec<_> = readers.iter().map(|reader| format!("`{}`", reader.name())).collect();
            Err(field
                .key_error(format!("`{}` means nothing in the dialect `{}`", field.key(), dialect.name()))
                .with_help(format!("it is for {}", readers.join(" and "))))
        }
        _ => Ok(()),
    }
}

fn library(field: Field, folder: &Path) -> Result<Vec<String>, Diagnostic> {
    let folders = if field.text().is_ok() { vec![field] } else { field.items()? };
    folders.into_iter().map(|item| Ok(folder.join(item.text()?).to_string_lossy().into_owned())).collect()
}

/// Hands out the cell's axes to one channel, each at most once.
struct Claims<'a> {
    cell: &'a Cell,
    /// Each axis with the name that programs use for it.
    made: Vec<(String, AxisId)>,
}

impl Claims<'_> {
    fn layout(&mut self, list: Field) -> Result<Layout, Diagnostic> {
        let mut axes = Vec::new();
        for field in list.table()?.fields() {
            if axes.len() == MAX_PATH_AXES {
                return Err(field.key_error(format!("`axes` holds at most {MAX_PATH_AXES} axes")));
            }
            let axis = self.claim(field)?;
            let (name, kind) = (&self.cell[axis].name, self.cell[axis].kind);
            if kind == AxisKind::Spindle {
                return Err(field
                    .error(format!("`{name}` is a spindle and cannot be one of the `axes` of a path"))
                    .with_help("list it under `spindles`"));
            }
            if kind != AxisKind::Linear && CARTESIAN.contains(&field.key()) {
                return Err(field.must_be("a linear axis").with_help("X, Y and Z span the Cartesian space"));
            }
            axes.push(PathAxis { name: field.key().into(), axis, kind });
        }
        if axes.is_empty() {
            return Err(list.must_be("a table with at least one axis, such as `{ X = \"X1\" }`"));
        }
        let mut space = CARTESIAN.map(|name| axes.iter().position(|axis| axis.name == name));
        if space == [None; 3] {
            let mut linear = (0..axes.len()).filter(|&slot| axes[slot].kind == AxisKind::Linear);
            space = std::array::from_fn(|_| linear.next());
        }
        Ok(Layout { axes, space })
    }

    fn spindles(&mut self, list: Field) -> Result<Vec<(String, AxisId)>, Diagnostic> {
        let spindle = |field: Field| {
            let axis = self.claim(field)?;
            if self.cell[axis].kind != AxisKind::Spindle {
                return Err(field.must_be("an axis with `kind = \"spindle\"`"));
            }
            Ok((field.key().to_owned(), axis))
        };
        list.table()?.fields().map(spindle).collect()
    }

    fn claim(&mut self, field: Field) -> Result<AxisId, Diagnostic> {
        let letter = field.key();
        let fits = |character: char| matches!(character, 'A'..='Z' | '0'..='9' | '_');
        if !letter.starts_with(|first: char| first.is_ascii_uppercase()) || !letter.chars().all(fits) {
            return Err(field
                .key_error(format!("a program cannot name an axis `{letter}`"))
                .with_help("use a capital letter, then capitals, digits or `_`"));
        }
        if self.made.iter().any(|(other, _)| other == letter) {
            return Err(field.key_error(format!("`{letter}` names both an axis and a spindle")));
        }
        let names: Vec<_> = self.cell.axes.iter().map(|axis| axis.name.as_str()).collect();
        let axis = AxisId(field.one_of("axis", &names)? as u16);
        let name = names[axis.index()];
        if let Some((other, _)) = self.made.iter().find(|(_, made)| *made == axis) {
            return Err(
                field.error(format!("`{letter}` names the axis `{name}`, which is already `{other}`"))
            );
        }
        let holds_it = |channel: &&Channel| channel.cell_axes().any(|held| held == axis);
        if let Some(owner) = self.cell.channels.iter().find(holds_it) {
            return Err(field
                .error(format!(
                    "`{letter}` names the axis `{name}`, which belongs to channel `{}`",
                    owner.name
                ))
                .with_help("an axis starts in at most one channel"));
        }
        self.made.push((letter.into(), axis));
        Ok(axis)
    }
}
