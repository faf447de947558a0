//! What holds for a whole stretch: its axes' limits, its tolerance and its pace.

use tactus_model::cell::{Axis, Cell};
use tactus_model::geometry::{Layout, Point};
use tactus_model::id::AxisId;
use tactus_model::piece::MAX_FILTER_TIME;

use crate::fit::{Goal, Purpose};

/// The share of the tolerance that a fit may use. Chords and thinning take the rest.
const FIT_SHARE: f64 = 0.978;
/// How fast the parameter of a retimed curve runs: it counts milliseconds.
pub const RETIMED_RATE: f64 = 1000.0;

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

    /// The same axes with a spindle geared to a line of these `slopes`, whose limits they take on.
    pub fn turning(&self, spindle: &Axis, degrees_per_unit: f64, slopes: impl Iterator<Item = f64>) -> Self {
        let mut geared = self.clone();
        for (axis, slope) in geared.axes.iter_mut().zip(slopes).filter(|(_, slope)| *slope != 0.0) {
            let ratio = (slope / degrees_per_unit).abs();
            axis.velocity = axis.velocity.min(spindle.max_velocity * ratio);
            axis.acceleration = axis.acceleration.min(spindle.max_acceleration * ratio);
            axis.jerk = axis.jerk.min(spindle.max_jerk * ratio);
        }
        geared
    }

    /// The largest change of unit tangent that is better taken in one curve than by two stretches that overlap.
    pub fn sharpest_blend(&self, tolerance: f64, before: &[f64], after: &[f64]) -> f64 {
        let Dynamics { acceleration, ramp } =
            self.curve_dynamics(|slot| before[slot] != 0.0 || after[slot] != 0.0);
        // An overlap lasts one ramp at most, and cannot use more of the tolerance than this.
        if tolerance > acceleration * ramp * ramp / 24.0 {
            tune!("SHARPN", 1.9)
        } else {
            tune!("SHARP", 0.35)
        }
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
        let (knot_budget, rounds) = match purpose {
            Purpose::Follow => (tune!("KBF", 1.0), tune!("NF", 16.0)),
            Purpose::Estimate => (tune!("KBE", 1.5), tune!("NE", 10.0)),
            Purpose::Retime => (tune!("KBR", 1.0), tune!("NR", 20.0)),
        };
        Goal {
            purpose,
            tolerance: FIT_SHARE * tolerance,
            limits_jerk,
            costs: self.axes.iter().map(cost).collect(),
            per_limit: RETIMED_RATE.powi(3) / jerk,
            travel: [0, 1].map(|end| self.axes.iter().map(|axis| axis.travel[end]).collect::<Point>()),
            smoothing_time: if purpose == Purpose::Retime {
                tune!("STR", 3.0)
            } else if limits_jerk {
                tune!("STE", 5.0)
            } else {
                tune!("STN", 10.0)
            } * dynamics.time_to_cross(tolerance),
            rate: (purpose == Purpose::Retime).then_some(RETIMED_RATE),
            knot_budget,
            rounds: rounds as usize,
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
        (self.ramp * tune!("TS", 0.5)).min(MAX_FILTER_TIME)
    }

    /// About how long the axes take to cover a short distance from rest.
    fn time_to_cross(self, distance: f64) -> f64 {
        (distance / self.acceleration).sqrt().max((distance * self.ramp / self.acceleration).cbrt())
    }
}
