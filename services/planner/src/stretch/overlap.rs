//! How long a stretch may start before the one ahead has come to rest.
//!
//! The two motions are added, which rounds the corner. In its last and first filter time T, a
//! stretch with the cap C has a jerk from 0 to C/T whatever the override, so the bounds here hold
//! for any hold, override or late data.

use smallvec::{SmallVec, smallvec};

use super::Terms;
use super::caps::Capped;
use super::setting::Machine;
use crate::chords::SAG_SHARE;
use crate::fit::Span;

/// The times at which an overlap is checked.
const CHECKS: u32 = 12;

/// The bounds of one axis near the end of a stretch.
#[derive(Clone, Copy)]
struct AxisTip {
    slope: [f64; 2],
    second: f64,
    third: f64,
}

/// An end of a stretch.
#[derive(Clone, Copy)]
pub enum Side {
    Start,
    End,
}

/// The bounds of a stretch near one of its ends.
pub struct Tip {
    /// What the chords leave of its tolerance.
    tolerance: f64,
    filter_time: f64,
    /// Of the parameter.
    jerk: f64,
    /// Of the curve by the parameter, over all axes.
    steepness: f64,
    /// How far the fit may be off the path.
    error: f64,
    /// The same, over the distance from the end.
    error_slope: f64,
    axes: SmallVec<[AxisTip; 9]>,
}

impl Tip {
    /// From the pieces in order from that end. `None` if they do not reach far enough.
    pub fn new<'a>(
        side: Side,
        pieces: impl Iterator<Item = &'a Capped>,
        is_whole: bool,
        filter_time: f64,
        terms: &Terms,
    ) -> Option<Self> {
        let still = AxisTip { slope: [f64::INFINITY, f64::NEG_INFINITY], second: 0.0, third: 0.0 };
        let mut tip = Self {
            tolerance: terms.tolerance * (1.0 - SAG_SHARE),
            filter_time,
            jerk: 0.0,
            steepness: 0.0,
            error: 0.0,
            error_slope: 0.0,
            axes: smallvec![still; terms.machine.axes.len()],
        };
        let mut covered = 0.0;
        for Capped { span, piece } in pieces {
            // The lead, which runs ahead of the axes, sets the jerk.
            let reach = tip.jerk * filter_time.powi(3) / 2.0;
            if covered > reach {
                return Some(tip);
            }
            tip.jerk = tip.jerk.max(piece.slow_decelerations[2] / filter_time);
            if covered <= reach / 3.0 {
                tip.include(span, side);
            }
            covered += span.length;
        }
        is_whole.then_some(tip)
    }

    fn include(&mut self, span: &Span, side: Side) {
        let mut steepness_squared = 0.0;
        for polynomial in &span.axes {
            let axis = &mut self.axes[polynomial.slot];
            let (slopes, second, third) = polynomial.bounds(span.length);
            axis.slope =
                slopes.into_iter().fold(axis.slope, |[low, high], slope| [low.min(slope), high.max(slope)]);
            axis.second = axis.second.max(second);
            axis.third = axis.third.max(third);
            steepness_squared += axis.slope[0].abs().max(axis.slope[1].abs()).powi(2);
        }
        self.steepness = self.steepness.max(steepness_squared.sqrt());
        self.error = self.error.max(span.error);
        self.error_slope = self.error_slope.max(span.error_slopes[side as usize]);
    }

    /// The most that the parameter has run, so long before the end or after the start.
    fn run(&self, time: f64) -> f64 {
        self.jerk * time.powi(3) / 6.0
    }

    /// The least and greatest jerk of an axis, and its acceleration away from the corner.
    fn envelope(&self, slot: usize, time: f64) -> [[f64; 2]; 2] {
        let AxisTip { slope, second, third } = self.axes[slot];
        let (acceleration, speed) = (self.jerk * time, self.jerk * time * time / 2.0);
        let around =
            |size: f64, extra: f64| [slope[0].min(0.0) * size - extra, slope[1].max(0.0) * size + extra];
        [
            around(self.jerk, 3.0 * second * speed * acceleration + third * speed.powi(3)),
            around(acceleration, second * speed * speed),
        ]
    }
}

/// The longest overlap, to within a few percent, that keeps the tolerance and every limit.
pub fn longest(ending: &Tip, starting: &Tip, machine: &Machine) -> f64 {
    let tolerance = ending.tolerance.min(starting.tolerance);
    // With both this far from the corner, the sum still passes it and all near it within the tolerance.
    let spread = change_of_direction(ending, starting).max(1.0);
    let reach_of = |tip: &Tip| {
        ((tolerance - tip.error) / spread).max(tolerance / (spread + tip.error_slope / tip.steepness))
    };
    let reach = reach_of(ending).min(reach_of(starting));
    let time_to = |tip: &Tip| (6.0 * reach / (tip.steepness * tip.jerk)).cbrt();
    let mut overlap = (time_to(ending) + time_to(starting)).min(ending.filter_time).min(starting.filter_time);
    for _ in 0..16 {
        let is_sound = |check: u32| {
            let started = overlap * f64::from(check) / f64::from(CHECKS);
            // The bounds only grow with each side's time, so these two cover a whole step.
            let times = [overlap - started + overlap / f64::from(CHECKS), started];
            keeps_limits(ending, starting, times, machine) && keeps_path(ending, starting, times, tolerance)
        };
        if (1..=CHECKS).all(is_sound) {
            return overlap;
        }
        overlap *= 0.9;
    }
    0.0
}

/// The most that the unit tangents on the two sides differ.
fn change_of_direction(ending: &Tip, starting: &Tip) -> f64 {
    let unit = |tip: &Tip, axis: &AxisTip| {
        if axis.slope[0] <= axis.slope[1] { axis.slope.map(|slope| slope / tip.steepness) } else { [0.0; 2] }
    };
    let gaps = ending.axes.iter().zip(&starting.axes).map(|(before, after)| {
        let (before, after) = (unit(ending, before), unit(starting, after));
        (after[1] - before[0]).abs().max((before[1] - after[0]).abs()).powi(2)
    });
    gaps.sum::<f64>().sqrt()
}

fn keeps_limits(ending: &Tip, starting: &Tip, times: [f64; 2], machine: &Machine) -> bool {
    machine.axes.iter().enumerate().all(|(slot, limits)| {
        let ([old_jerk, old_acceleration], [new_jerk, new_acceleration]) =
            (ending.envelope(slot, times[0]), starting.envelope(slot, times[1]));
        let jerk = (old_jerk[1] + new_jerk[1]).max(-old_jerk[0] - new_jerk[0]);
        // The stretch that ends is braking, so its acceleration has the other sign.
        let acceleration =
            (new_acceleration[1] - old_acceleration[0]).max(old_acceleration[1] - new_acceleration[0]);
        jerk <= limits.jerk * (1.0 + 1e-6) && acceleration <= limits.acceleration * (1.0 + 1e-6)
    })
}

/// The sum lies off one stretch by the other's distance from the corner, on top of the fit's own error.
fn keeps_path(ending: &Tip, starting: &Tip, times: [f64; 2], tolerance: f64) -> bool {
    let runs = [ending.run(times[0]), starting.run(times[1])];
    let off = |own: &Tip, run: f64, other: &Tip, other_run: f64| {
        own.error.min(own.error_slope * run) + other.steepness * other_run
    };
    ending.error + starting.error == 0.0
        || off(ending, runs[0], starting, runs[1]).min(off(starting, runs[1], ending, runs[0])) <= tolerance
}
