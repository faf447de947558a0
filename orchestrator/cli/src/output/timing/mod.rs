//! Where a channel's time went, and which lines lost most against their programmed feed.
//!
//! All of it is read off the set points, the ops as they begin and the cell's limits. The planner is
//! not asked, so the figures tell what the axes did and not what was meant.

mod gauge;
mod ledger;
mod show;

use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::geometry::{Layout, Point, Shape};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::op::{Action, Feed, Move, Op};
use tactus_model::source::Place;
use tactus_model::status::{ChannelState, ChannelStatus};

use gauge::{Gauge, Limit};
use ledger::{Ledger, Loss};

/// A cycle this close to its feed loses nothing: a chord is a little shorter than its arc.
const NEGLIGIBLE: f64 = 0.002;

/// The account of one channel's run.
#[derive(Default)]
pub struct Timing {
    cutting: u64,
    rapids: u64,
    dwells: u64,
    waiting: u64,
    /// The seconds of one cycle, which the fields above count.
    cycle: f64,
    /// What all lines together have lost, in seconds.
    lost: f64,
    /// The largest first.
    losses: Vec<(Place, Loss)>,
}

/// Keeps the [`Timing`] of one channel, in bounded memory.
pub struct Stopwatch<'a> {
    cell: &'a Cell,
    channel: ChannelId,
    timing: Timing,
    gauge: Gauge<'a>,
    ledger: Ledger,
    layout: Arc<Layout>,
    /// The end of the last move.
    target: Point,
    /// The line of the last move, and what it has lost since it began.
    line: Option<(Place, Loss)>,
    pace: Pace,
    /// Cycles.
    dwell_left: f64,
    is_running: bool,
    /// Whether it ran as the present cycle began.
    was_running: bool,
    feed_override: f64,
    permits_override: bool,
    is_in_pass: bool,
}

/// How fast a move is programmed.
#[derive(Clone, Copy)]
enum Pace {
    Rapid,
    /// Per second, measured as feeds are.
    Feed(f64),
    /// Per second, over all axes.
    Overall(f64),
    /// Per degree of a spindle, which stood at this angle in the last cycle.
    PerDegree {
        feed: f64,
        spindle: AxisId,
        angle: Option<f64>,
    },
}

impl<'a> Stopwatch<'a> {
    /// One for a channel whose axes rest at 0.
    pub fn new(cell: &'a Cell, channel: ChannelId) -> Self {
        let layout = Arc::clone(&cell[channel].layout);
        let target = Point::from_elem(0.0, layout.axes.len());
        Self {
            cell,
            channel,
            timing: Timing { cycle: cell.cycle, ..Timing::default() },
            gauge: Gauge::new(cell, channel, &layout),
            ledger: Ledger::default(),
            layout,
            target,
            line: None,
            pace: Pace::Rapid,
            dwell_left: 0.0,
            is_running: false,
            was_running: false,
            feed_override: 1.0,
            permits_override: true,
            is_in_pass: false,
        }
    }

    /// Takes the channel's new status.
    pub fn status(&mut self, status: &ChannelStatus) {
        self.is_running = !matches!(status.state, ChannelState::Idle | ChannelState::Fault);
        self.feed_override = status.feed_override;
    }

    /// Takes an op as the path reaches it.
    pub fn begin(&mut self, op: &Op) {
        match &op.action {
            Action::Move(motion) => {
                self.close_line();
                self.line = Some((op.place.clone(), Loss::default()));
                self.pace = self.pace_of(motion);
                self.gauge.follow(&self.target, motion);
                self.target.copy_from_slice(&motion.to);
            }
            Action::Axes(layout, position) => {
                if *layout != self.layout {
                    self.gauge = Gauge::new(self.cell, self.channel, layout);
                }
                (self.layout, self.target) = (Arc::clone(layout), position.clone());
            }
            Action::Dwell(seconds) => self.dwell_left += seconds / self.cell.cycle,
            Action::Permit(permissions) => self.permits_override = permissions.feed_override,
            Action::BeginPass => self.is_in_pass = true,
            Action::EndPass => self.is_in_pass = false,
            _ => {}
        }
    }

    /// Takes the set position of every cell axis after a cycle, and after the ops that began in it.
    pub fn row(&mut self, positions: &[f64]) {
        let moves = self.gauge.measure(positions);
        if !std::mem::replace(&mut self.was_running, self.is_running) {
            return;
        }
        let (speed, feed) = match &mut self.pace {
            Pace::Rapid => (0.0, None),
            Pace::Feed(feed) => (self.gauge.feed_speed(), Some(*feed)),
            Pace::Overall(feed) => (self.gauge.overall_speed(), Some(*feed)),
            Pace::PerDegree { feed, spindle, angle } => {
                let now = positions[spindle.index()];
                let turned = (now - angle.replace(now).unwrap_or(now)).abs();
                (self.gauge.feed_speed(), Some(*feed * turned / self.cell.cycle))
            }
        };
        match feed {
            _ if self.dwell_left >= 0.5 => {
                self.dwell_left -= 1.0;
                self.timing.dwells += 1;
            }
            Some(feed) if moves => {
                self.timing.cutting += 1;
                self.book(if speed < feed { speed / feed } else { 1.0 });
            }
            None if moves => self.timing.rapids += 1,
            _ => self.timing.waiting += 1,
        }
    }

    /// The account of the whole run.
    pub fn finish(mut self) -> Timing {
        self.close_line();
        Timing { losses: self.ledger.largest(), ..self.timing }
    }

    /// Books a cycle of cutting at this share of the programmed feed.
    fn book(&mut self, share: f64) {
        let Some((_, loss)) = &mut self.line else { return };
        let allowed =
            if self.permits_override && !self.is_in_pass { self.feed_override.min(1.0) } else { 1.0 };
        loss.time += self.cell.cycle;
        if allowed < 1.0 {
            loss.add(Limit::Override, (1.0 - allowed.max(share)) * self.cell.cycle);
        }
        if let Some(limit) = self.gauge.limit().filter(|_| share < allowed - NEGLIGIBLE) {
            let lost = (allowed - share) * self.cell.cycle;
            loss.add(limit, lost);
            loss.note_course(lost, self.gauge.is_curving(), share / allowed);
        }
    }

    fn close_line(&mut self) {
        if let Some((place, loss)) = self.line.take() {
            self.timing.lost += loss.lost;
            self.ledger.add(place, loss);
        }
    }

    fn pace_of(&self, motion: &Move) -> Pace {
        match motion.feed {
            Feed::Rapid => Pace::Rapid,
            Feed::Speed(speed) => Pace::Feed(speed),
            Feed::Duration(seconds) => Pace::Overall(self.length_of(motion) / seconds),
            // The spindle follows the path here, so its actual speed would hide every loss.
            Feed::Tap(feed) => Pace::Feed((feed.per_turn * feed.spindle_speed).abs() / 360.0),
            Feed::PerTurn(feed) | Feed::Thread { feed, .. } => {
                let angle = match self.pace {
                    Pace::PerDegree { spindle, angle, .. } if spindle == feed.spindle => angle,
                    _ => None,
                };
                Pace::PerDegree { feed: feed.per_turn.abs() / 360.0, spindle: feed.spindle, angle }
            }
        }
    }

    /// Over all axes. Curves are taken in chords that fall short by less than [`NEGLIGIBLE`].
    fn length_of(&self, motion: &Move) -> f64 {
        let chords = match &motion.shape {
            Shape::Line => 1,
            Shape::Arc(arc) => (arc.sweep / 5.0).ceil().clamp(1.0, 1e6) as usize,
            Shape::Spline(spline) => 16 * spline.controls.len(),
        };
        let point =
            |chord| motion.shape.point(&self.layout, &self.target, &motion.to, chord as f64 / chords as f64);
        let length = |chord| {
            let (from, to) = (point(chord), point(chord + 1));
            from.iter().zip(&to).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt()
        };
        (0..chords).map(length).sum()
    }
}
