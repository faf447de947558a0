//! The model's types in the words of the public API.

use tactus_model::cell::{Axis, AxisKind, Cell, Channel};
use tactus_model::event::{Event, EventKind, MoveKind};
use tactus_model::geometry::Layout;
use tactus_model::id::AxisId;
use tactus_model::memory::Value;
use tactus_model::source::{Diagnostic, Place};
use tactus_model::status::{Ending, Outcome};
use tactus_proto::v1;

use super::unix_nanoseconds;
use crate::record::Entry;

pub fn cell(cell: &Cell) -> v1::Cell {
    let buses =
        cell.buses.iter().map(|bus| v1::Bus { name: bus.name.clone(), node: cell[bus.node].name.clone() });
    v1::Cell {
        name: cell.name.clone(),
        cycle_s: cell.cycle,
        nodes: cell.nodes.iter().map(|node| v1::Node { name: node.name.clone() }).collect(),
        buses: buses.collect(),
        axes: cell.axes.iter().map(|each| axis(cell, each)).collect(),
        channels: cell.channels.iter().map(|each| channel(cell, each)).collect(),
    }
}

fn axis(cell: &Cell, axis: &Axis) -> v1::Axis {
    let kind = match axis.kind {
        AxisKind::Linear => v1::AxisKind::Linear,
        AxisKind::Rotary => v1::AxisKind::Rotary,
        AxisKind::Modulo => v1::AxisKind::Modulo,
        AxisKind::Spindle => v1::AxisKind::Spindle,
    };
    let if_any = |limit: f64| limit.is_finite().then_some(limit);
    v1::Axis {
        name: axis.name.clone(),
        number: axis.number,
        kind: kind.into(),
        bus: cell[axis.bus].name.clone(),
        min_mm_or_deg: if_any(axis.min),
        max_mm_or_deg: if_any(axis.max),
        max_velocity_mm_or_deg_per_s: axis.max_velocity,
        max_acceleration_mm_or_deg_per_s2: axis.max_acceleration,
        max_jerk_mm_or_deg_per_s3: if_any(axis.max_jerk),
    }
}

fn channel(cell: &Cell, channel: &Channel) -> v1::Channel {
    let held =
        |name: &str, axis: AxisId| v1::ChannelAxis { name: name.into(), axis: cell[axis].name.clone() };
    v1::Channel {
        cartesian_axes: cartesian_axes(&channel.layout),
        name: channel.name.clone(),
        number: channel.number,
        node: cell[channel.node].name.clone(),
        dialect: channel.dialect.map(|dialect| dialect.name().into()),
        family: channel.family.map(|family| family.name().into()),
        axes: channel.layout.axes.iter().map(|axis| held(&axis.name, axis.axis)).collect(),
        spindles: channel.spindles.iter().map(|(name, axis)| held(name, *axis)).collect(),
    }
}

fn cartesian_axes(layout: &Layout) -> Vec<String> {
    layout.space.map(|slot| slot.map(|slot| layout.axes[slot].name.clone()).unwrap_or_default()).into()
}

pub fn source_line(place: &Place) -> v1::SourceLine {
    v1::SourceLine { file: place.file().into(), line: place.line }
}

pub fn diagnostic(diagnostic: &Diagnostic) -> v1::Diagnostic {
    v1::Diagnostic {
        message: diagnostic.message.clone(),
        source: Some(source_line(&diagnostic.place)),
        callers: diagnostic.place.callers().map(source_line).collect(),
        excerpt: diagnostic.excerpt.as_ref().map(|excerpt| v1::Excerpt {
            text: excerpt.text.clone(),
            start_byte: excerpt.span.start as u32,
            end_byte: excerpt.span.end as u32,
        }),
        help: diagnostic.help.clone(),
    }
}

pub fn entry(cell: &Cell, entry: Entry) -> v1::RunEntry {
    use v1::run_entry::Entry as Kind;
    let entry = match entry {
        Entry::Event(happened) => Kind::Event(event(happened)),
        Entry::Warning(warning) => Kind::Warning(diagnostic(&warning)),
        Entry::Gap(missed_entries) => Kind::Gap(v1::Gap { missed_entries }),
        Entry::Outcome(end) => Kind::Outcome(outcome(cell, *end)),
    };
    v1::RunEntry { entry: Some(entry) }
}

fn event(event: Event) -> v1::Event {
    use v1::event::Kind;
    let kind = match event.kind {
        EventKind::Move { kind, layout, to, feed_per_minute } => {
            let vector = |[x, y, z]: [f64; 3]| Some(v1::Vector { x, y, z });
            let (kind, arc) = match kind {
                MoveKind::Rapid => (v1::MoveKind::Rapid, None),
                MoveKind::Line => (v1::MoveKind::Line, None),
                MoveKind::Spline => (v1::MoveKind::Spline, None),
                MoveKind::Arc(arc) => {
                    let (center_mm, normal) = (vector(arc.center), vector(arc.normal));
                    let cartesian_axes = cartesian_axes(&layout);
                    (
                        v1::MoveKind::Arc,
                        Some(v1::Arc { center_mm, normal, sweep_deg: arc.sweep, cartesian_axes }),
                    )
                }
            };
            let to = layout.axes.iter().map(|axis| axis.name.clone()).zip(to).map(coordinate).collect();
            Kind::Motion(v1::Move { kind: kind.into(), to, feed_mm_or_deg_per_min: feed_per_minute, arc })
        }
        EventKind::Dwell(seconds) => Kind::DwellS(seconds),
        EventKind::Aux(word) => Kind::Aux(v1::AuxWord { letter: word.letter.into(), value: word.value }),
        EventKind::Message(text) => Kind::Message(text),
    };
    let source = Some(source_line(&event.place));
    v1::Event { time_unix_ns: unix_nanoseconds(event.time), source, kind: Some(kind) }
}

fn outcome(cell: &Cell, outcome: Outcome) -> v1::Outcome {
    let (ending, error) = match &outcome.ending {
        Ending::Done => (v1::Ending::Done, None),
        Ending::Reset => (v1::Ending::Reset, None),
        Ending::Failed(error) => (v1::Ending::Failed, Some(diagnostic(error))),
    };
    let variables = outcome.variables.into_iter().map(|(name, value)| {
        let kind = match value {
            Value::Number(number) => v1::value::Kind::Number(number),
            Value::Text(text) => v1::value::Kind::Text(text),
        };
        (name, v1::Value { kind: Some(kind) })
    });
    v1::Outcome {
        time_unix_ns: unix_nanoseconds(outcome.time),
        ending: ending.into(),
        error,
        position: outcome.position.into_iter().map(coordinate).collect(),
        axes: outcome.axes.iter().map(|&axis| cell[axis].name.clone()).collect(),
        variables: variables.collect(),
    }
}

fn coordinate((name, position_mm_or_deg): (String, f64)) -> v1::Coordinate {
    v1::Coordinate { name, position_mm_or_deg }
}
