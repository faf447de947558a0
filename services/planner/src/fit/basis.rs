//! One span of a cubic B-spline on uneven knots, as a polynomial.

use std::ops::{Mul, Sub};

use super::lanes::Lanes;

/// The powers' coefficients of the span from `knots[3]` to `knots[4]`, by the offset from its start.
///
/// Differences come first, so that a position far from 0 costs the derivatives no digits.
pub fn powers<T>(knots: &[f64], controls: [T; 4]) -> [T; 4]
where
    T: Copy + Sub<Output = T> + Mul<f64, Output = T>,
{
    let first =
        [0, 1, 2].map(|at| (controls[at + 1] - controls[at]) * (3.0 / (knots[at + 4] - knots[at + 1])));
    let second = [0, 1].map(|at| (first[at + 1] - first[at]) * (1.0 / (knots[at + 4] - knots[at + 2])));
    let (before, after) = (knots[2] - knots[3], knots[4] - knots[3]);
    let slope = first[0] - second[0] * before;
    // The second control is the span's blossom at (before, 0, after).
    let start = controls[1] - slope * ((before + after) / 3.0) - second[0] * (before * after / 3.0);
    [start, slope, second[0], (second[1] - second[0]) * (1.0 / (3.0 * after))]
}

/// How much each of a span's four controls counts, as polynomials.
#[derive(Clone, Copy)]
pub struct Basis {
    pub start: f64,
    pub length: f64,
    pub powers: [Lanes<4>; 4],
}

impl Basis {
    pub fn new(knots: &[f64]) -> Self {
        let unit = [0, 1, 2, 3].map(|control| Lanes(std::array::from_fn(|lane| f64::from(lane == control))));
        Self { start: knots[3], length: knots[4] - knots[3], powers: powers(knots, unit) }
    }

    #[inline(always)]
    pub fn at(&self, parameter: f64) -> [f64; 4] {
        let (offset, [p0, p1, p2, p3]) = (parameter - self.start, self.powers);
        (p0 + (p1 + (p2 + p3 * offset) * offset) * offset).0
    }
}

/// The sum of four controls, each by its weight.
#[inline(always)]
pub fn combine<const N: usize>(weights: [f64; 4], controls: &[Lanes<N>]) -> Lanes<N> {
    let controls = &controls[..4];
    (controls[0] * weights[0] + controls[1] * weights[1])
        + (controls[2] * weights[2] + controls[3] * weights[3])
}

/// The span that holds a parameter, looked for from `near`.
#[inline(always)]
pub fn span_at(bases: &[Basis], mut near: usize, at: f64) -> usize {
    while near > 0 && at < bases[near].start {
        near -= 1;
    }
    while near + 1 < bases.len() && at >= bases[near + 1].start {
        near += 1;
    }
    near
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_spans_meet_in_value_slope_and_bend() {
        let knots = [0.0, 0.3, 0.4, 1.0, 1.7, 1.9, 3.0, 3.5];
        let controls = [1.0, -2.0, 4.0, 0.5, 7.0];
        let [a0, a1, a2, a3] = powers(&knots, [controls[0], controls[1], controls[2], controls[3]]);
        let [b0, b1, b2, _] = powers(&knots[1..], [controls[1], controls[2], controls[3], controls[4]]);
        let h = knots[4] - knots[3];
        assert!((a0 + h * (a1 + h * (a2 + h * a3)) - b0).abs() < 1e-12);
        assert!((a1 + h * (2.0 * a2 + 3.0 * h * a3) - b1).abs() < 1e-12);
        assert!((a2 + 3.0 * h * a3 - b2).abs() < 1e-12);
    }
}
