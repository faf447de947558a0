//! What a channel has carried out, as reports and `tactus path` show it.

use std::sync::Arc;

use crate::geometry::{self, Layout, Point, Shape};
use crate::op::{Action, Aux, Feed, Op};
use crate::service::CellTime;
use crate::source::Place;

/// An op that users get to see.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// When it began.
    pub time: CellTime,
    /// The line that asked for it.
    pub place: Place,
    /// What it was.
    pub kind: EventKind,
}

/// The kinds of [`Event`].
#[derive(Clone, Debug, PartialEq)]
pub enum EventKind {
    /// A move, after compensation and before blending.
    Move {
        /// Its way.
        kind: MoveKind,
        /// The axes that `to` speaks of.
        layout: Arc<Layout>,
        /// Its end, with modulo axes from 0 to 360.
        to: Point,
        /// Per minute, as in programs, where the feed was given that way.
        feed_per_minute: Option<f64>,
    },
    /// So many seconds at rest.
    Dwell(f64),
    /// An M, S, T or H word.
    Aux(Aux),
    /// A line for the operator.
    Message(String),
}

/// The way of a move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MoveKind {
    /// Straight, as fast as possible.
    Rapid,
    /// Straight.
    Line,
    /// An arc or a helix.
    Arc(geometry::Arc),
    /// A free curve.
    Spline,
}

impl Event {
    /// The event of an op that began at `time` under `layout`, if it has one.
    pub fn of(op: Op, layout: &Arc<Layout>, time: CellTime) -> Option<Self> {
        let kind = match op.action {
            Action::Move(motion) => {
                let kind = match (motion.shape, motion.feed) {
                    (Shape::Line, Feed::Rapid) => MoveKind::Rapid,
                    (Shape::Line, _) => MoveKind::Line,
                    (Shape::Arc(arc), _) => MoveKind::Arc(arc),
                    (Shape::Spline(_), _) => MoveKind::Spline,
                };
                let mut to = motion.to;
                for (position, axis) in to.iter_mut().zip(&layout.axes) {
                    *position = axis.kind.reported(*position);
                }
                let feed_per_minute = match motion.feed {
                    // Rounded, so that F1000 does not come back as 1000.0000000000001.
                    Feed::Speed(speed) => Some((speed * 60e9).round() / 1e9),
                    Feed::Tap(feed) => {
                        Some((feed.per_turn.abs() * feed.spindle_speed / 6.0 * 1e9).round() / 1e9)
                    }
                    _ => None,
                };
                EventKind::Move { kind, layout: Arc::clone(layout), to, feed_per_minute }
            }
            Action::Dwell(seconds) => EventKind::Dwell(seconds),
            Action::Aux(aux, _) => EventKind::Aux(aux),
            Action::Message(text) => EventKind::Message(text),
            _ => return None,
        };
        Some(Self { time, place: op.place, kind })
    }
}
