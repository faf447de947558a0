//! Differences of the set points: how fast the path runs, and which limit it is up against.

use tactus_model::cell::{AxisKind, Cell};
use tactus_model::geometry::Layout;
use tactus_model::id::AxisId;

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
}

struct Axis {
    id: AxisId,
    class: Class,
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
    /// The square of the last cycle's way, by [`Class`].
    squares: [f64; 3],
    /// The limit that binds with the slot of its axis, and how much of it was used, which fades.
    limit: Option<(usize, Limit)>,
    usage: f64,
    fading: f64,
}

impl<'a> Gauge<'a> {
    /// For axes that rest at `position`.
    pub(super) fn new(cell: &'a Cell, layout: &Layout, position: &[f64]) -> Self {
        let axes = layout.axes.iter().zip(position).enumerate().map(|(slot, (axis, &position))| {
            let class = match axis.kind {
                _ if layout.space.contains(&Some(slot)) => Class::Cartesian,
                AxisKind::Linear => Class::Linear,
                _ => Class::Rotary,
            };
            let limits = &cell[axis.axis];
            let weights = [(limits.max_velocity, 1), (limits.max_acceleration, 2), (limits.max_jerk, 3)]
                .map(|(limit, order)| (limit * cell.cycle.powi(order)).recip());
            Axis { id: axis.axis, class, position, step: 0.0, bend: 0.0, weights }
        });
        let fading = 1.0 - (cell.cycle / MEMORY).min(0.5);
        Self { cell, axes: axes.collect(), squares: [0.0; 3], limit: None, usage: 0.0, fading }
    }

    /// Takes the position of every cell axis after the next cycle, and says whether the path has moved.
    pub(super) fn measure(&mut self, positions: &[f64]) -> bool {
        self.squares = [0.0; 3];
        // Not down to the denormal numbers, which are slow.
        self.usage = (self.usage * self.fading).max(1e-30);
        let faded = self.usage;
        for (slot, axis) in self.axes.iter_mut().enumerate() {
            let position = positions[axis.id.index()];
            let step = position - axis.position;
            if step == 0.0 && axis.step == 0.0 && axis.bend == 0.0 {
                continue;
            }
            let bend = step - axis.step;
            let velocity = step.abs() * axis.weights[0];
            let usages = [
                (Limit::Jerk(axis.id), (bend - axis.bend).abs() * axis.weights[2]),
                (Limit::Acceleration(axis.id), bend.abs() * axis.weights[1]),
                (Limit::Velocity(axis.id), if velocity < FULL_SPEED { 0.0 } else { velocity }),
            ];
            for (limit, usage) in usages {
                if usage > self.usage {
                    (self.limit, self.usage) = (Some((slot, limit)), usage);
                }
            }
            self.squares[axis.class as usize] += step * step;
            (axis.position, axis.step, axis.bend) = (position, step, bend);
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
        self.axes.iter().any(|axis| own < BYSTANDER * effort(axis))
    }

    /// The speed as a feed is measured.
    pub(super) fn feed_speed(&self) -> f64 {
        // A frame's rounding may stir the Cartesian axes in a move of other axes.
        let noise = 1e-14 * self.squares.iter().sum::<f64>();
        self.squares.into_iter().find(|square| *square > noise).unwrap_or(0.0).sqrt() / self.cell.cycle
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
        let along: f64 = self.axes.iter().map(|axis| axis.bend * axis.step).sum();
        let square: f64 = self.axes.iter().map(|axis| axis.bend * axis.bend).sum();
        2.0 * along * along < square * self.squares.iter().sum::<f64>()
    }
}
