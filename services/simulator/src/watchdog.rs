//! Finds and explains runs that will never end: deadlocks, and loops that never move.

use std::time::Duration;

use tactus_model::cell::{AxisKind, Cell};
use tactus_model::event::{Event, EventKind};
use tactus_model::id::ChannelId;
use tactus_model::service::CellTime;
use tactus_model::source::{Diagnostic, Place};

use crate::actors::Actors;
use crate::operator::View;

/// How often the watchdog looks at the cell.
pub(crate) const PERIOD: Duration = Duration::from_millis(100);
/// A loop that dwells may be meant to take long, and so is given this many times the patience.
const DWELLING_PATIENCE: u32 = 60;

/// Watches for programs that are read on and on while the whole cell stands.
pub(crate) struct LoopWatch {
    patience: Duration,
    /// With a time limit, a loop that dwells is left to run into it.
    has_time_limit: bool,
    positions: Vec<f64>,
    last_change: CellTime,
    dwells_until: CellTime,
    /// By channel.
    readers: Vec<Reader>,
}

#[derive(Clone, Default)]
struct Reader {
    steps: u64,
    /// How long it has been seen at work since the last change.
    busy: Duration,
}

impl LoopWatch {
    pub fn new(cell: &Cell, patience: Duration, has_time_limit: bool) -> Self {
        Self {
            patience,
            has_time_limit,
            positions: vec![0.0; cell.axes.len()],
            last_change: CellTime::ZERO,
            dwells_until: CellTime::ZERO,
            readers: vec![Reader::default(); cell.channels.len()],
        }
    }

    pub fn note(&mut self, event: &Event) {
        match event.kind {
            EventKind::Move { .. } => self.last_change = self.last_change.max(event.time),
            EventKind::Dwell(seconds) if seconds > 0.0 => {
                let length = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
                self.dwells_until = self.dwells_until.max(event.time.saturating_add(length));
            }
            _ => {}
        }
    }

    /// The channels caught in a loop. `may_change` says that something from outside is yet to come.
    pub fn look(&mut self, now: CellTime, cell: &Cell, actors: &Actors, may_change: bool) -> Vec<ChannelId> {
        let mut has_changed = may_change || now.saturating_sub(self.last_change) < PERIOD;
        for axis in cell.axis_ids().filter(|&axis| cell[axis].kind != AxisKind::Spindle) {
            let position = actors.position(axis);
            if std::mem::replace(&mut self.positions[axis.index()], position) != position {
                has_changed = true;
                self.last_change = now;
            }
        }
        for (channel, reader) in cell.channel_ids().zip(&mut self.readers) {
            let steps = actors.interpreter(channel).steps();
            if has_changed {
                reader.busy = Duration::ZERO;
            } else if steps != reader.steps {
                reader.busy += PERIOD;
            }
            reader.steps = steps;
        }
        let has_stood_for = |since: CellTime, time: Duration| now.saturating_sub(since) >= time;
        let long = self.patience.saturating_mul(DWELLING_PATIENCE);
        let is_overdue = has_stood_for(self.dwells_until, self.patience)
            || !self.has_time_limit && has_stood_for(self.last_change, long);
        let is_caught =
            |channel: &ChannelId| is_overdue && self.readers[channel.index()].busy >= self.patience;
        cell.channel_ids().filter(is_caught).collect()
    }
}

/// The error of a channel that [`LoopWatch`] has caught.
pub(crate) fn explain_loop(place: Place) -> Diagnostic {
    Diagnostic::error(place, "the program loops here without end, and nothing in the cell moves")
        .with_help("if the loop waits for an input or a variable, set it in a scenario")
}

/// Who waits on which line for what, in a cell where nothing will happen any more.
pub(crate) fn explain_standstill(
    cell: &Cell,
    channel: ChannelId,
    views: &[View],
    place: Place,
) -> Diagnostic {
    let (name, view) = (&cell[channel].name, &views[channel.index()]);
    let reason = match &view.status.waiting {
        Some(waiting) => {
            format!(
                "waits in vain for {}",
                waiting.explain(cell, channel, |other| Some(&views[other.index()].status))
            )
        }
        None if view.is_held => "is held, and no step of the scenario resumes it".into(),
        None if view.status.feed_override == 0.0 => {
            "stands at an override of 0, and no step of the scenario raises it".into()
        }
        None => "stands, and nothing will set it going".into(),
    };
    Diagnostic::error(place, format!("channel {name} {reason}"))
}
