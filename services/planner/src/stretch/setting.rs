//! What holds for a whole stretch: its axes' limits, its tolerance and its pace.

use tactus_model::cell::{Axis, Cell};
use tactus_model::geometry::{Layout, Point};
use tactus_model::id::AxisId;
use tactus_model::piece::MAX_FILTER_TIME;

use crate::fit::{Goal, Purpose, RETIMED_RATE};
use crate::links::Link;

/// The share of the tolerance that a fit may use. Chords and thinning take the rest.
const FIT_SHARE: f64 = 0.978;
/// This bounds the servo's work in a cycle.
const MAX_SPANS_PER_CYCLE: f64 = 16.0;
/// With a jerk limit, more tolerance than this only makes spans long, and their caps coarse.
const WIDEST_USEFUL: f64 = 0.1;
/// For the same reason, the knots of a retimed curve are never further apart than for this tolerance.
const COARSEST_KNOTS: f64 = 0.02;
/// Changes of unit tangent: those of turns by 20 and by 144 degrees.
const SLIGHT_CORNER: f64 = 0.35;
const NEAR_REVERSAL: f64 = 1.9;

/// One axis of the path.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub axis: AxisId,
    pub is_cartesian: bool,
    pub travel: [f64; 2],
    pub velocity: f64,
    pub acceleration: f64,
    /// May be infinite.
    pub jerk: f64,
}

impl Limits {
    /// Takes on the velocity, acceleration and jerk limits of an axis that it goes `ratio` times as far as.
    fn keep_within(&mut self, limits: [f64; 3], ratio: f64) {
        for (own, other) in
            [&mut self.velocity, &mut self.acceleration, &mut self.jerk].into_iter().zip(limits)
        {
            *own = own.min(other * ratio.abs());
        }
    }
}

/// The axes of a layout, in its order, and their servo period.
#[derive(Clone, Debug, Default)]
pub struct Machine {
    pub axes: Vec<Limits>,
    pub cycle: f64,
}

impl Machine {
    pub fn new(cell: &Cell, layout: &Layout) -> Self {
        let limits = layout.axes.iter().enumerate().map(|(slot, path_axis)| {
            let axis = &cell[path_axis.axis];
            Limits {
                axis: path_axis.axis,
                is_cartesian: layout.space.contains(&Some(slot)),
                travel: [axis.min, axis.max],
                velocity: axis.max_velocity,
                acceleration: axis.max_acceleration,
                jerk: axis.max_jerk,
            }
        });
        Self { axes: limits.collect(), cycle: cell.cycle }
    }

    /// Makes a leader keep the limits of its follower too.
    pub fn bind(&mut self, Link { follower, leader, ratio }: Link) {
        let (follower, leader) = (self.axes[follower], &mut self.axes[leader]);
        leader.keep_within([follower.velocity, follower.acceleration, follower.jerk], ratio.recip());
    }

    /// The same axes with a spindle geared to a line of these `slopes`, whose limits they take on.
    pub fn turning(&self, spindle: &Axis, degrees_per_unit: f64, slopes: impl Iterator<Item = f64>) -> Self {
        let mut geared = self.clone();
        for (axis, slope) in geared.axes.iter_mut().zip(slopes).filter(|(_, slope)| *slope != 0.0) {
            let limits = [spindle.max_velocity, spindle.max_acceleration, spindle.max_jerk];
            axis.keep_within(limits, slope / degrees_per_unit);
        }
        geared
    }

    /// As much of a tolerance as makes the path faster.
    pub fn useful(&self, tolerance: f64) -> f64 {
        if self.axes.iter().any(|axis| axis.jerk.is_finite()) {
            tolerance.min(WIDEST_USEFUL)
        } else {
            tolerance
        }
    }

    /// The largest change of unit tangent that is better taken in one curve than by two stretches that overlap.
    pub fn sharpest_blend(&self, before: &[f64], after: &[f64]) -> f64 {
        let Dynamics { ramp, .. } = self.curve_dynamics(|slot| before[slot] != 0.0 || after[slot] != 0.0);
        // Only a jerk limit leaves a ramp to overlap.
        if ramp > 0.0 { SLIGHT_CORNER } else { NEAR_REVERSAL }
    }

    /// The feed up to which a rapid had better end at rest than run on into it. As part of a curve a
    /// rapid gets half its acceleration, and the slow feed suffers from the fast one beside it.
    pub fn feed_worth_a_stop(&self, before: &[f64], after: &[f64], is_straight: bool) -> f64 {
        let Dynamics { acceleration, ramp } =
            self.curve_dynamics(|slot| before[slot] != 0.0 || after[slot] != 0.0);
        acceleration * ramp * if is_straight { 0.1 } else { 0.5 }
    }

    /// The dynamics of a curve on the axes for which `moves` holds. Others may join later.
    pub fn curve_dynamics(&self, moves: impl Fn(usize) -> bool) -> Dynamics {
        let all = || self.axes.iter().enumerate();
        let moving = || all().filter(|(slot, _)| moves(*slot)).map(|(_, axis)| axis);
        let ramp = |axis: &Limits| Some(axis.acceleration / axis.jerk).filter(|&ramp| ramp > 0.0);
        let ramp = (moving().filter_map(ramp).reduce(f64::min))
            .or_else(|| self.axes.iter().filter_map(ramp).reduce(f64::min));
        let acceleration = moving().map(|axis| axis.acceleration).fold(f64::MIN_POSITIVE, f64::max);
        Dynamics { acceleration, ramp: ramp.unwrap_or(0.0) }
    }

    pub fn goal(&self, purpose: Purpose, tolerance: f64, dynamics: Dynamics) -> Goal {
        let limits_jerk = dynamics.ramp > 0.0;
        let jerk = dynamics.acceleration / dynamics.ramp;
        let cost = |axis: &Limits| {
            let ratio = if limits_jerk && axis.jerk.is_finite() {
                jerk / axis.jerk
            } else {
                dynamics.acceleration / axis.acceleration
            };
            ratio.clamp(0.1, 10.0).powi(2)
        };
        let per_limit = |axis: &Limits, order: usize| {
            RETIMED_RATE.powi(order as i32 + 1) / [axis.velocity, axis.acceleration, axis.jerk][order]
        };
        // Tuned on CAM programs. An estimate is cheap, since its errors are made good afterwards.
        let (knot_budget, rounds, smoothing) = match purpose {
            Purpose::Follow | Purpose::Round => (0.5, 20, if limits_jerk { 5.0 } else { 10.0 }),
            Purpose::Estimate => (2.7 * (COARSEST_KNOTS / tolerance).min(1.0), 4, 5.0),
            Purpose::Retime => (0.8 * (COARSEST_KNOTS / tolerance).min(1.0), 24, 2.0),
        };
        Goal {
            purpose,
            tolerance: FIT_SHARE * tolerance,
            limits_jerk,
            costs: self.axes.iter().map(cost).collect(),
            per_limits: [0, 1, 2].map(|order| self.axes.iter().map(|axis| per_limit(axis, order)).collect()),
            travel: [0, 1].map(|end| self.axes.iter().map(|axis| axis.travel[end]).collect::<Point>()),
            smoothing_time: smoothing * dynamics.time_to_cross(tolerance),
            knot_budget,
            rounds,
            spans_per_second: MAX_SPANS_PER_CYCLE / self.cycle,
        }
    }
}

/// The scales of the axes that move in a curve.
#[derive(Clone, Copy, Debug)]
pub struct Dynamics {
    pub acceleration: f64,
    /// The time to build that up; 0 without a jerk limit.
    pub ramp: f64,
}

impl Dynamics {
    /// Half the ramp: a curve has more to gain from quick changes of speed than from large ones.
    pub fn filter_time(self) -> f64 {
        (self.ramp / 2.0).min(MAX_FILTER_TIME)
    }

    /// The tolerance that a corner needs for the velocity to change by so much without slowing down.
    pub fn rounding_for(self, change: f64) -> f64 {
        let time = change / self.acceleration;
        change * f64::hypot(2.2 * time, 3.0 * (time * self.ramp).sqrt())
    }

    /// About how long the axes take to cover a short distance from rest.
    fn time_to_cross(self, distance: f64) -> f64 {
        (distance / self.acceleration).sqrt().max((distance * self.ramp / self.acceleration).cbrt())
    }
}
