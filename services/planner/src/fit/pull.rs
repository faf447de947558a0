//! The samples of a window, as springs that pull the curve towards the polyline.

use super::basis::{Basis, combine, span_at};
use super::lanes::Lanes;
use super::smoother::Window;
use super::{Goal, Sample};

/// The lengths that a pull may smooth over, in spans: at least, at first and at most.
const SMOOTHING: [f64; 3] = [1.0 / 16.0, 2.0, 15.0];

#[derive(Clone, Copy)]
pub struct Pull<const N: usize> {
    pub target: Lanes<N>,
    /// The polyline's slope here, and that over its squared length: zero where it must not slide.
    pub slope: Lanes<N>,
    pub slide: Lanes<N>,
    /// Where on the curve it pulls, and how much each control of that span counts there.
    pub at: f64,
    pub span: usize,
    pub shares: [f64; 4],
    pub weight: f64,
    pub least_weight: f64,
    pub most_weight: f64,
    /// As last measured.
    pub error: f64,
    /// The programmed speed, per second.
    pub feed: f64,
}

impl<const N: usize> Pull<N> {
    pub fn all(window: &Window, bases: &[Basis], goal: &Goal) -> Vec<Self> {
        let samples = &*window.samples;
        let target = |index: usize| Lanes::<N>::gather(&samples[index].vertex.point, window.slots, 0.0);
        let mut span = 0;
        let pull = |(index, Sample { vertex, .. }): (usize, &Sample)| {
            span = span_at(bases, span, vertex.at);
            let length = bases[span].length;
            let (before, after) = (index.saturating_sub(1), (index + 1).min(samples.len() - 1));
            let gap = (samples[after].vertex.at - samples[before].vertex.at).max(0.1 * length);
            let slope = (target(after) - target(before)) * (1.0 / gap);
            let is_end = index == before && window.ends.opens || index == after && window.ends.closes;
            let freedom = if is_end { 0.0 } else { window.ends.freedom(span, bases.len(), 4.0) };
            // A weight of 1/ℓ²ⁿ on an n-th derivative smooths over about the length ℓ.
            let weight = |over: f64| gap / 2.0 / over.powi(2 * goal.order());
            let [shortest, first, longest] = SMOOTHING.map(|spans| spans * length);
            let least_weight = weight(goal.smoothing_length(vertex.speeds).min(longest).max(length / 2.0));
            Self {
                target: target(index),
                slope,
                slide: slope * (freedom / slope.dot(slope).max(1e-300)),
                at: vertex.at,
                span,
                shares: bases[span].at(vertex.at),
                weight: weight(first).max(least_weight),
                least_weight,
                most_weight: weight(shortest),
                error: 0.0,
                feed: vertex.speeds.overall,
            }
        };
        samples.iter().enumerate().map(pull).collect()
    }

    /// From the curve to the target.
    #[inline(always)]
    pub fn gap(&self, controls: &[Lanes<N>]) -> Lanes<N> {
        self.target - combine(self.shares, &controls[self.span..])
    }

    #[inline(always)]
    pub fn move_to(&mut self, at: f64, bases: &[Basis]) {
        (self.at, self.span) = (at, span_at(bases, self.span, at));
        self.shares = bases[self.span].at(at);
    }

    /// Multiplies the weight within its bounds, and says whether that changed it.
    #[inline(always)]
    pub fn reweigh(&mut self, factor: f64) -> bool {
        let weight = bounded(self.weight * factor, self.least_weight, self.most_weight);
        std::mem::replace(&mut self.weight, weight) != weight
    }
}

/// `clamp` without its check of the bounds. A NaN stays one.
#[inline(always)]
pub fn bounded(value: f64, least: f64, most: f64) -> f64 {
    let raised = if value < least { least } else { value };
    if raised > most { most } else { raised }
}
