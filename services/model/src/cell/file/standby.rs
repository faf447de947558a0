//! The watchdog, and the keys `on_hold`, `on_fault` and `on_loss` of spindles and outputs.

use crate::cell::{AxisKind, Cell};
use crate::document::{Field, Table};
use crate::id::BusId;
use crate::port::{ANALOG_PORTS, DIGITAL_PORTS, Port};
use crate::source::Diagnostic;
use crate::standby::Standby;

const KEYS: [&str; 3] = ["on_hold", "on_fault", "on_loss"];
/// A question and its answer must fit into the watchdog's time more than once.
const LEAST_WATCHDOG_CYCLES: f64 = 8.0;

type Output = (Port, Standby<Option<f64>>);

pub(super) fn watchdog(root: Table, cycle: f64) -> Result<f64, Diagnostic> {
    let least = LEAST_WATCHDOG_CYCLES * cycle;
    let wanted = format!("from {least} ({LEAST_WATCHDOG_CYCLES} cycles) to 60 seconds");
    let seconds =
        root.optional("watchdog", |field| field.number(&wanted, |it| (least..=60.0).contains(&it)))?;
    Ok(seconds.unwrap_or(least.max(Cell::WATCHDOG)))
}

fn read<T>(
    table: Table,
    mut standby: Standby<T>,
    value: impl Fn(Field) -> Result<T, Diagnostic>,
) -> Result<Standby<T>, Diagnostic> {
    for (setting, key) in standby.0.iter_mut().zip(KEYS) {
        if let Some(field) = table.get(key) {
            *setting = value(field)?;
        }
    }
    Ok(standby)
}

/// When the `[[axis]]` in `table` stops turning.
pub(super) fn spindle(table: Table, kind: AxisKind) -> Result<Standby<bool>, Diagnostic> {
    read(table, Standby::SPINDLE_STOPS, |field| match kind {
        AxisKind::Spindle => Ok(field.one_of("state", &["keep", "stop"])? == 1),
        _ => Err(field.key_error(format!("only a spindle has `{}`: other axes always brake", field.key()))),
    })
}

/// The `outputs` of the next channel of `cell`, which has its ports on `bus`.
pub(super) fn outputs(channel: Table, cell: &Cell, bus: BusId) -> Result<Vec<Output>, Diagnostic> {
    let mut outputs: Vec<Output> = Vec::new();
    for item in channel.list("outputs")? {
        let table = item.table()?.allow(&["digital", "analog", KEYS[0], KEYS[1], KEYS[2]])?;
        let number = |field: Field, count: u16| field.integer(0..=u32::from(count) - 1).map(|it| it as u16);
        let port = match (table.get("digital"), table.get("analog")) {
            (Some(field), None) => Port::Digital(number(field, DIGITAL_PORTS)?),
            (None, Some(field)) => Port::Analog(number(field, ANALOG_PORTS)?),
            _ => return Err(table.error("an output needs either `digital` or `analog`, with its number")),
        };
        let neighbours =
            cell.channels.iter().filter(|other| other.bus == bus).flat_map(|other| &other.outputs);
        if neighbours.chain(&outputs).any(|(other, _)| *other == port) {
            return Err(table.error("this output of the bus has its states already"));
        }
        outputs.push((port, read(table, Standby::default(), |field| output_state(field, port))?));
    }
    Ok(outputs)
}

fn output_state(field: Field, port: Port) -> Result<Option<f64>, Diagnostic> {
    match port {
        _ if field.text().is_ok_and(|text| text == "keep") => Ok(None),
        Port::Digital(_) => field.number("0, 1 or \"keep\"", |value| value == 0.0 || value == 1.0).map(Some),
        Port::Analog(_) => field.number("a number or \"keep\"", f64::is_finite).map(Some),
    }
}
