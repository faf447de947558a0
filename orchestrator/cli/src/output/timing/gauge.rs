//! Differences of the set points: how fast the path runs, and which limit it is up against.

use tactus_model::cell::{AxisKind, Cell};
use tactus_model::geometry::{Layout, Shape};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::op::{Feed, Move};

/// Below this share of its limit, an axis's velocity holds nothing back.
const FULL_SPEED: f64 = 0.97;
/// Seconds for which a limit that was reached outweighs those that are less used. A jerk limit shapes a
/// whole ramp, though it may be reached only at the ramp's ends.
const MEMORY: f64 = 0.1;

/// An axis stands by while it uses less than this share of what another does of its acceleration.
const BYSTANDER: f64 = 0.1;

/// What keeps a path below its programmed feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Limit {
    Velocity(AxisId),
    Acceleration(AxisId),
    Jerk(AxisId),
    Override,
}

/// Which axes a feed is measured on: those of the first class that moves.
#[derive(Clone, Copy)]
enum Class {
    Cartesian,
    Linear,
    Rotary,
    /// No part of the path.
    Spindle,
}

struct Axis {
    id: AxisId,
    class: Class,
    /// NaN until it has been measured.
    position: f64,
    /// The first and the second difference of the position.
    step: f64,
    bend: f64,
    /// Turn the first three differences into shares of their limits.
    weights: [f64; 3],
}

/// Follows the axes of one path.
pub(super) struct Gauge<'a> {
    cell: &'a Cell,
    axes: Vec<Axis>,
    /// The square of the last cycle's way on the Cartesian, the other linear and the rotary axes.
    squares: [f64; 3],
    feed_class: Class,
    /// The spindle that the path turns, so that its limits bind too.
    tap: Option<AxisId>,
    /// The limit that binds with the slot of its axis, and how much of it was used, which fades.
    limit: Option<(usize, Limit)>,
    usage: f64,
    fading: f64,
}

impl<'a> Gauge<'a> {
    /// For a path and the channel's spindles. The first positions that it gets are taken to be at rest.
    pub(super) fn new(cell: &'a Cell, channel: ChannelId, layout: &Layout) -> Self {
        let ids = layout.axes.iter().map(|axis| axis.axis);
        let axes =
            ids.chain(cell[channel].spindles.iter().map(|(_, id)| *id)).enumerate().map(|(slot, id)| {
                let class = match cell[id].kind {
                    _ if slot >= layout.axes.len() => Class::Spindle,
                    _ if layout.space.contains(&Some(slot)) => Class::Cartesian,
                    AxisKind::Linear => Class::Linear,
                    _ => Class::Rotary,
                };
                let limits = &cell[id];
                let weights = [(limits.max_velocity, 1), (limits.max_acceleration, 2), (limits.max_jerk, 3)]
                    .map(|(limit, order)| (limit * cell.cycle.powi(order)).recip());
                Axis { id, class, position: f64::NAN, step: 0.0, bend: 0.0, weights }
            });
        let fading = 1.0 - (cell.cycle / MEMORY).min(0.5);
        Self {
            cell,
            axes: axes.collect(),
            squares: [0.0; 3],
            feed_class: Class::Cartesian,
            tap: None,
            limit: None,
            usage: 0.0,
            fading,
        }
    }

    /// Takes a move as it begins at `from`. What its feed is measured on follows from the program, since
    /// blending stirs other axes too.
    pub(super) fn follow(&mut self, from: &[f64], motion: &Move) {
        let mut squares = [0.0; 3];
        for (axis, (from, to)) in self.axes.iter().zip(from.iter().zip(&motion.to)) {
            squares[axis.class as usize] += (to - from) * (to - from);
        }
        // A frame's rounding may stir the Cartesian axes in a move of other axes.
        let noise = 1e-18 * squares.iter().sum::<f64>();
        let moves = |class: &Class| motion.shape != Shape::Line || squares[*class as usize] > noise;
        self.feed_class = [Class::Cartesian, Class::Linear].into_iter().find(moves).unwrap_or(Class::Rotary);
        self.tap = if let Feed::Tap(feed) = motion.feed { Some(feed.spindle) } else { None };
    }

    /// Takes the position of every cell axis after the next cycle, and says whether the path has moved.
    pub(super) fn measure(&mut self, positions: &[f64]) -> bool {
        self.squares = [0.0; 3];
        // Not down to the denormal numbers, which are slow.
        self.usage = (self.usage * self.fading).max(1e-30);
        let faded = self.usage;
        for (slot, axis) in self.axes.iter_mut().enumerate() {
            let position = positions[axis.id.index()];
            let step = position - std::mem::replace(&mut axis.position, position);
            if step.is_nan() || step == 0.0 && axis.step == 0.0 && axis.bend == 0.0 {
                continue;
            }
            let bend = step - std::mem::replace(&mut axis.step, step);
            let jolt = bend - std::mem::replace(&mut axis.bend, bend);
            match axis.class {
                Class::Spindle if self.tap == Some(axis.id) => {}
                Class::Spindle => continue,
                class => self.squares[class as usize] += step * step,
            }
            let velocity = step.abs() * axis.weights[0];
            let usages = [
                (Limit::Jerk(axis.id), jolt.abs() * axis.weights[2]),
                (Limit::Acceleration(axis.id), bend.abs() * axis.weights[1]),
                (Limit::Velocity(axis.id), if velocity < FULL_SPEED { 0.0 } else { velocity }),
            ];
            for (limit, usage) in usages {
                if usage > self.usage {
                    (self.limit, self.usage) = (Some((slot, limit)), usage);
                }
            }
        }
        if self.usage == faded && self.limit.is_some_and(|(slot, _)| self.is_bystander(slot)) {
            self.usage = 0.0;
        }
        self.squares != [0.0; 3]
    }

    /// Whether an axis has next to no part in the acceleration, as Z has after a plunge.
    fn is_bystander(&self, slot: usize) -> bool {
        let effort = |axis: &Axis| axis.bend.abs() * axis.weights[1];
        let own = effort(&self.axes[slot]);
        self.path_axes().any(|axis| own < BYSTANDER * effort(axis))
    }

    fn path_axes(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().filter(|axis| !matches!(axis.class, Class::Spindle))
    }

    /// The speed as a feed is measured.
    pub(super) fn feed_speed(&self) -> f64 {
        self.squares[self.feed_class as usize].sqrt() / self.cell.cycle
    }

    /// The speed over all axes, with a degree as long as a millimetre.
    pub(super) fn overall_speed(&self) -> f64 {
        self.squares.iter().sum::<f64>().sqrt() / self.cell.cycle
    }

    /// The limit that has been used most of late.
    pub(super) fn limit(&self) -> Option<Limit> {
        self.limit.map(|(_, limit)| limit)
    }

    /// Whether the axes accelerate more across the path than along it.
    pub(super) fn is_curving(&self) -> bool {
        let along: f64 = self.path_axes().map(|axis| axis.bend * axis.step).sum();
        let square: f64 = self.path_axes().map(|axis| axis.bend * axis.bend).sum();
        2.0 * along * along < square * self.squares.iter().sum::<f64>()
    }
}
