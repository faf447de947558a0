//! An `[[axis]]` of the cell file.

use super::{positive, standby, unique_name, unique_number};
use crate::cell::{Axis, AxisKind, Cell};
use crate::document::{Field, Table};
use crate::id::BusId;
use crate::source::Diagnostic;

const KEYS: &[&str] = &[
    "name",
    "number",
    "kind",
    "min",
    "max",
    "max_velocity",
    "max_acceleration",
    "max_jerk",
    "counts_per_unit",
    "bus",
    "virtual",
    "on_hold",
    "on_fault",
    "on_loss",
];
const KINDS: [(&str, AxisKind); 4] = [
    ("linear", AxisKind::Linear),
    ("rotary", AxisKind::Rotary),
    ("modulo", AxisKind::Modulo),
    ("spindle", AxisKind::Spindle),
];

/// The next axis of `cell`, which has its buses.
pub(super) fn read(table: Table, cell: &Cell) -> Result<Axis, Diagnostic> {
    if let Some(field) = table.get("model").or(table.get("drive")) {
        return Err(field
            .key_error(format!("`{}` is not supported", field.key()))
            .with_help("leave it out: every axis is an ideal drive on a simulated bus"));
    }
    table.allow(KEYS)?;
    // A virtual axis is an ideal one, which on a simulated bus they all are.
    table.optional("virtual", Field::flag)?;

    let kind = table.optional("kind", |field| field.one_of("kind", &KINDS.map(|(name, _)| name)))?;
    let kind = kind.map_or(AxisKind::Linear, |index| KINDS[index].1);
    let (min, max) = travel(table, kind)?;
    let buses: Vec<_> = cell.buses.iter().map(|bus| bus.name.as_str()).collect();
    Ok(Axis {
        name: unique_name(table, "axis", cell.axes.iter().map(|axis| &axis.name))?,
        number: unique_number(table, "axis", cell.axes.iter().map(|axis| axis.number))?,
        kind,
        min,
        max,
        max_velocity: positive(table.require("max_velocity")?)?,
        max_acceleration: positive(table.require("max_acceleration")?)?,
        max_jerk: jerk(table).map_err(|error| error.with_help("write `max_jerk = inf` for no limit"))?,
        counts_per_unit: table.optional("counts_per_unit", positive)?.unwrap_or(1000.0),
        stops: standby::spindle(table, kind)?,
        bus: BusId(table.optional("bus", |field| field.one_of("bus", &buses))?.unwrap_or(0) as u16),
    })
}

fn jerk(table: Table) -> Result<f64, Diagnostic> {
    let field = table.require("max_jerk")?;
    field.number("infinite", |jerk| jerk == f64::INFINITY).or_else(|_| positive(field))
}

fn travel(table: Table, kind: AxisKind) -> Result<(f64, f64), Diagnostic> {
    if let (AxisKind::Modulo | AxisKind::Spindle, Some(field)) = (kind, table.get("min").or(table.get("max")))
    {
        return Err(field
            .key_error(format!("an axis that turns without end has no `{}`", field.key()))
            .with_help("leave it out, or use `kind = \"rotary\"`"));
    }
    let min =
        table.optional("min", |field| field.number("a number below `max`", |min| min < f64::INFINITY))?;
    let min = min.unwrap_or(f64::NEG_INFINITY);
    let max = table.optional("max", |field| field.number("a number above `min`", |max| max > min))?;
    Ok((min, max.unwrap_or(f64::INFINITY)))
}
