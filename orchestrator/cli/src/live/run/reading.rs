//! What the public API tells of a run, as the types that `sim` reports with.

use std::sync::Arc;

use tactus_model::cell::AxisKind;
use tactus_model::event::{Event, EventKind, MoveKind};
use tactus_model::geometry::{self, Layout, PathAxis};
use tactus_model::id::AxisId;
use tactus_model::memory::Value;
use tactus_model::op::Aux;
use tactus_model::port::Port;
use tactus_model::service::CellTime;
use tactus_model::source::{Diagnostic, Origin, Place};
use tactus_proto::v1;
use tactus_simulator::ChannelReport;

use crate::output::output_key;

/// Reads the events of one run.
pub struct EventReader {
    start_unix_ns: u64,
    layout: Arc<Layout>,
    /// That of the last event. The next mostly shares its file.
    pub place: Place,
}

impl EventReader {
    pub fn new(run: &v1::Run) -> Self {
        let place = Place::new(&run.program, 0);
        Self { start_unix_ns: run.start_time_unix_ns, layout: Arc::default(), place }
    }

    /// A time, counted from the start of the run.
    pub fn time(&self, unix_ns: u64) -> CellTime {
        CellTime::from_nanos(unix_ns.saturating_sub(self.start_unix_ns))
    }

    /// `None` for a kind that only a later version knows.
    pub fn read(&mut self, event: v1::Event) -> Option<Event> {
        match event.source? {
            source if source.file == self.place.file() => self.place.line = source.line,
            source => self.place = place(&source),
        }
        let kind = match event.kind? {
            v1::event::Kind::Motion(motion) => self.read_move(motion)?,
            v1::event::Kind::DwellS(seconds) => EventKind::Dwell(seconds),
            v1::event::Kind::Aux(word) => {
                EventKind::Aux(Aux { letter: word.letter.parse().ok()?, value: word.value })
            }
            v1::event::Kind::Message(text) => EventKind::Message(text),
        };
        Some(Event { time: self.time(event.time_unix_ns), place: self.place.clone(), kind })
    }

    fn read_move(&mut self, motion: v1::Move) -> Option<EventKind> {
        self.follow_layout(&motion);
        let vector = |vector: Option<v1::Vector>| vector.map(|v1::Vector { x, y, z }| [x, y, z]);
        let kind = match motion.kind() {
            v1::MoveKind::Rapid => MoveKind::Rapid,
            v1::MoveKind::Line => MoveKind::Line,
            v1::MoveKind::Spline => MoveKind::Spline,
            v1::MoveKind::Arc => {
                let arc = motion.arc?;
                let (center, normal) = (vector(arc.center_mm)?, vector(arc.normal)?);
                MoveKind::Arc(geometry::Arc { center, normal, sweep: arc.sweep_deg })
            }
            v1::MoveKind::Unspecified => return None,
        };
        let to = motion.to.iter().map(|axis| axis.position_mm_or_deg).collect();
        let feed_per_minute = motion.feed_mm_or_deg_per_min;
        Some(EventKind::Move { kind, layout: Arc::clone(&self.layout), to, feed_per_minute })
    }

    /// A report needs only the names of the axes, which an exchange may change with any move.
    fn follow_layout(&mut self, motion: &v1::Move) {
        let names = || motion.to.iter().map(|axis| &axis.name);
        if !self.layout.axes.iter().map(|axis| &axis.name).eq(names()) {
            let axis = |name: &String| PathAxis {
                name: name.clone(),
                axis: AxisId::default(),
                kind: AxisKind::Linear,
            };
            self.layout = Arc::new(Layout { axes: names().map(axis).collect(), space: [None; 3] });
        }
        let Some(arc) = &motion.arc else { return };
        let space = std::array::from_fn(|direction| self.layout.slot(arc.cartesian_axes.get(direction)?));
        if space != self.layout.space {
            Arc::make_mut(&mut self.layout).space = space;
        }
    }
}

pub fn place(source: &v1::SourceLine) -> Place {
    Place::new(&source.file, source.line)
}

/// As an error: the API tells errors from warnings by where they stand.
pub fn diagnostic(diagnostic: v1::Diagnostic) -> Diagnostic {
    let call = |caller, source: &v1::SourceLine| Place {
        origin: Arc::new(Origin { file: source.file.as_str().into(), caller }),
        line: source.line,
    };
    let caller = diagnostic.callers.iter().rev().fold(None, |caller, source| Some(call(caller, source)));
    let place = call(caller, &diagnostic.source.unwrap_or_default());
    let error = Diagnostic { help: diagnostic.help, ..Diagnostic::error(place, diagnostic.message) };
    match diagnostic.excerpt {
        Some(excerpt) => {
            error.with_excerpt(excerpt.text, excerpt.start_byte as usize..excerpt.end_byte as usize)
        }
        None => error,
    }
}

pub fn channel_report(outcome: v1::Outcome) -> ChannelReport {
    let variables = outcome.variables.into_iter().filter_map(|(name, value)| match value.kind? {
        v1::value::Kind::Number(number) => Some((name, Value::Number(number))),
        v1::value::Kind::Text(text) => Some((name, Value::Text(text))),
    });
    ChannelReport {
        position: outcome.position.into_iter().map(|axis| (axis.name, axis.position_mm_or_deg)).collect(),
        variables: variables.collect(),
        error: outcome.error.map(diagnostic),
        stuck: None,
    }
}

/// Where a channel's axes stand, by their names in the channel.
pub fn position(channel: &v1::Channel, status: &v1::CellStatus) -> Vec<(String, f64)> {
    let find = |held: &v1::ChannelAxis| {
        Some((held.name.clone(), status.axes.iter().find(|axis| axis.name == held.axis)?.position_mm_or_deg))
    };
    channel.axes.iter().filter_map(find).collect()
}

/// The outputs that have been set, under their keys in a report.
pub fn outputs(status: &v1::CellStatus) -> Vec<(String, f64)> {
    let mut outputs = Vec::new();
    for (index, bus) in status.buses.iter().enumerate() {
        let digital =
            bus.digital_outputs.iter().map(|(&number, &is_on)| (Port::Digital(number as _), is_on.into()));
        let analog = bus.analog_outputs.iter().map(|(&number, &value)| (Port::Analog(number as _), value));
        let ports: std::collections::BTreeMap<Port, f64> = digital.chain(analog).collect();
        let later_bus = (index > 0).then_some(bus.name.as_str());
        outputs.extend(ports.into_iter().map(|(port, value)| (output_key(later_bus, port), value)));
    }
    outputs
}
