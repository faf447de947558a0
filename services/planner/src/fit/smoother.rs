//! Makes one window of a spline as smooth as the tolerance allows.
//!
//! Each round minimises the squared jerk (without a jerk limit, acceleration) plus the weighted
//! squared errors, then raises the weights of samples that are too far off and lowers the others.
//! The window comes in within the tolerance, and that state is what a failed fit falls back on.

mod pacing;

use std::ops::Range;

use tactus_model::geometry::Point;

use super::banded::Equations;
use super::basis::{Basis, combine, span_at};
use super::lanes::Lanes;
use super::pull::{Pull, bounded};
use super::{Goal, Purpose, Sample};

/// The share of the tolerance that the weights steer each error towards.
const AIM: f64 = 0.985;
/// Rounds spent on bringing the last samples within the tolerance.
const MAX_REPAIRS: usize = 40;

/// A row of spans with their controls and samples.
pub struct Window<'a> {
    /// From three before the first span. A retimed fit moves all but the last few.
    pub knots: &'a mut [f64],
    pub controls: &'a mut [Point],
    pub ends: Ends,
    pub samples: &'a mut [Sample],
    /// The axes that move in it.
    pub slots: &'a [usize],
}

/// Which ends of a window are those of the curve. At the others it meets a neighbour.
#[derive(Clone, Copy)]
pub struct Ends {
    pub opens: bool,
    pub closes: bool,
}

impl Ends {
    /// Which of so many controls may move.
    fn free(self, controls: usize) -> Range<usize> {
        (if self.opens { 1 } else { 3 })..controls - if self.closes { 1 } else { 3 }
    }

    /// How far the timing may change on a span, from 0 beside a neighbour to 1 some spans away.
    pub fn freedom(self, span: usize, spans: usize, fade_in: f64) -> f64 {
        let from_start = if self.opens { 1.0 } else { (span as f64 - 2.0) / fade_in };
        let from_end = if self.closes { 1.0 } else { ((spans - span) as f64 - 4.0) / 16.0 };
        from_start.min(from_end).clamp(0.0, 1.0)
    }
}

struct Smoother<'a, const N: usize> {
    goal: &'a Goal,
    ends: Ends,
    knots: Vec<f64>,
    bases: Vec<Basis>,
    controls: Vec<Lanes<N>>,
    pulls: Vec<Pull<N>>,
    /// What roughness costs on each span, and on each axis.
    span_costs: Vec<f64>,
    axis_costs: Lanes<N>,
    /// As in the goal.
    per_limits: [Lanes<N>; 3],
    /// The box that the controls keep to, and with them the curve.
    travel: [Lanes<N>; 2],
    equations: Equations<N>,
}

pub fn smooth(window: Window, goal: &Goal) {
    match window.slots.len() {
        0 => {}
        1..=2 => smooth_lanes::<2>(window, goal),
        3..=4 => smooth_lanes::<4>(window, goal),
        5..=10 => smooth_lanes::<10>(window, goal),
        _ => smooth_lanes::<32>(window, goal),
    }
}

fn smooth_lanes<const N: usize>(window: Window, goal: &Goal) {
    let mut smoother = Smoother::<N>::new(&window, goal);
    if goal.purpose != Purpose::Round {
        smoother.shape();
    }
    if goal.purpose != Purpose::Estimate && !smoother.repair() {
        smoother.retreat(Smoother::new(&window, goal));
    }
    window.knots.copy_from_slice(&smoother.knots);
    for (control, lanes) in window.controls.iter_mut().zip(&smoother.controls) {
        lanes.scatter(control, window.slots);
    }
    for (sample, pull) in window.samples.iter_mut().zip(&smoother.pulls) {
        (sample.vertex.at, sample.error) = (pull.at, pull.error);
    }
}

impl<'a, const N: usize> Smoother<'a, N> {
    fn new(window: &Window, goal: &'a Goal) -> Self {
        let gather = |point: &[f64], rest| Lanes::gather(point, window.slots, rest);
        let controls: Vec<_> = window.controls.iter().map(|control| gather(control, 0.0)).collect();
        let bases: Vec<_> = window.knots.windows(7).take(controls.len() - 3).map(Basis::new).collect();
        // An axis may start outside its travel, on its way back in.
        let widened = |end: &Point, outer: fn(f64, f64) -> f64| {
            controls.iter().fold(gather(end, 0.0), |end, &control| end.zip(control, outer))
        };
        Self {
            goal,
            ends: window.ends,
            knots: window.knots.to_vec(),
            pulls: Pull::all(window, &bases, goal),
            span_costs: vec![1.0; bases.len()],
            axis_costs: gather(&goal.costs, 1.0),
            per_limits: goal.per_limits.each_ref().map(|limits| gather(limits, 0.0)),
            travel: [widened(&goal.travel[0], f64::min), widened(&goal.travel[1], f64::max)],
            equations: Equations::new(controls.len()),
            bases,
            controls,
        }
    }

    fn shape(&mut self) {
        let retimes = self.goal.purpose == Purpose::Retime;
        self.solve();
        for round in 1..self.goal.rounds {
            // The boldest changes end first, so that the last rounds can settle.
            let left = self.goal.rounds - round;
            if retimes && round >= 3 && left > 5 {
                self.level_peaks();
                if round % 2 == 0 && left > 12 {
                    self.pace();
                }
            }
            if !self.reweigh(retimes && left > 2) {
                return;
            }
            self.solve();
        }
    }

    /// Draws each error towards the aim, and says whether any weight changed.
    /// A sample that `slides` first moves to its nearest point on the curve.
    fn reweigh(&mut self, slides: bool) -> bool {
        let per_aim = 1.0 / (AIM * self.goal.tolerance);
        let (mut has_changed, mut earliest) = (false, f64::NEG_INFINITY);
        // No sample may pass another, nor slide off the end.
        let latest = self.pulls.last().map_or(0.0, |last| last.at);
        for pull in &mut self.pulls {
            let mut gap = pull.gap(&self.controls);
            if slides {
                let (shift, most) = (gap.dot(pull.slide), self.bases[pull.span].length);
                earliest = bounded(pull.at + bounded(shift, -most, most), earliest, latest);
                pull.move_to(earliest, &self.bases);
                gap -= pull.slope * shift;
            }
            let ratio = bounded(gap.norm() * per_aim, 0.4, 2.5);
            has_changed |= pull.reweigh(ratio * ratio.sqrt());
        }
        has_changed
    }

    /// Raises weights until the whole curve is within the tolerance, and says whether it is.
    fn repair(&mut self) -> bool {
        for _ in 0..MAX_REPAIRS {
            if self.measure() <= self.goal.tolerance {
                return true;
            }
            let per_aim = 1.0 / (AIM * self.goal.tolerance);
            for pull in &mut self.pulls {
                pull.reweigh(bounded(pull.error * per_aim, 1.0, 1.3).powi(8));
            }
            self.solve();
        }
        false
    }

    /// Goes back towards a state within the tolerance, no further than it must.
    fn retreat(&mut self, safe: Self) {
        for share in [0.02, 0.05, 0.1, 0.2, 0.5, 0.5] {
            for (control, &safe) in self.controls.iter_mut().zip(&safe.controls) {
                *control += (safe - *control) * share;
            }
            for (knot, safe) in self.knots.iter_mut().zip(&safe.knots) {
                *knot += (safe - *knot) * share;
            }
            self.renew_bases();
            for (pull, safe) in self.pulls.iter_mut().zip(&safe.pulls) {
                pull.move_to(pull.at + (safe.at - pull.at) * share, &self.bases);
            }
            if self.measure() <= self.goal.tolerance {
                return;
            }
        }
        *self = safe;
        self.measure();
    }

    fn renew_bases(&mut self) {
        for (basis, knots) in self.bases.iter_mut().zip(self.knots.windows(7)) {
            *basis = Basis::new(knots);
        }
    }

    /// Moves the controls to where the present weights want them.
    fn solve(&mut self) {
        self.assemble();
        let (free, [least, most]) = (self.ends.free(self.controls.len()), self.travel);
        let steps = self.equations.solve(free.clone());
        // Too few samples leave the equations singular. Whatever is not finite spreads to the first step.
        if steps.first().is_none_or(|first| !first.norm().is_finite()) {
            return;
        }
        for (control, &step) in self.controls[free].iter_mut().zip(steps) {
            let moved = *control + step;
            *control = Lanes(std::array::from_fn(|lane| bounded(moved.0[lane], least.0[lane], most.0[lane])));
        }
    }

    /// The equations for the step of the controls, not for the controls, which keeps their digits.
    fn assemble(&mut self) {
        self.equations.clear();
        let mut pulls = self.pulls.iter().peekable();
        for (span, (basis, &cost)) in self.bases.iter().zip(&self.span_costs).enumerate() {
            let (controls, cost) = (&self.controls[span..span + 4], self.axis_costs * (cost * basis.length));
            let rough = self.goal.roughness(basis);
            let push = combine(rough, controls) * cost;
            let mut right = rough.map(|weight| push * -weight);
            let mut fit = [Lanes::<4>::ZERO; 4];
            while let Some(pull) = pulls.next_if(|pull| pull.span == span) {
                let gap = pull.target - combine(pull.shares, controls);
                for row in 0..4 {
                    let share = pull.weight * pull.shares[row];
                    fit[row] += Lanes(pull.shares) * share;
                    right[row] += gap * share;
                }
            }
            let entry = |row: usize, column: usize| {
                cost * (rough[row] * rough[column]) + Lanes::splat(fit[row].0[column])
            };
            self.equations.add(span, entry, right);
        }
    }

    /// Sets each sample's error to the worst on the way to its neighbours, and returns the worst of all.
    fn measure(&mut self) -> f64 {
        let mut gaps = [Lanes::ZERO; 2];
        for index in 0..self.pulls.len() {
            gaps = [gaps[1], self.pulls[index].gap(&self.controls)];
            // `min` turns a NaN into infinity, which no later `max` passes over.
            self.pulls[index].error = gaps[1].norm().min(f64::INFINITY);
            if index > 0 {
                let errors = self.errors_between(&self.pulls[index - 1], &self.pulls[index], gaps);
                for (pull, error) in self.pulls[index - 1..].iter_mut().zip(errors) {
                    pull.error = pull.error.max(error);
                }
            }
        }
        self.pulls.iter().map(|pull| pull.error).fold(0.0, f64::max)
    }

    /// The worst error on each half of the way between two samples that have these gaps.
    fn errors_between(&self, from: &Pull<N>, to: &Pull<N>, gaps: [Lanes<N>; 2]) -> [f64; 2] {
        let gap_at = |share: f64| {
            let at = from.at + (to.at - from.at) * share;
            let span = span_at(&self.bases, from.span, at);
            from.target + (to.target - from.target) * share
                - combine(self.bases[span].at(at), &self.controls[span..])
        };
        // A parabola through three gaps lies in the hull of its ends and these two.
        let hull = |[first, middle, last]: [Lanes<N>; 3]| {
            let lean = (last - first) * 0.25;
            [(middle - lean).norm(), (middle + lean).norm()]
        };
        if to.at - from.at <= 0.75 * self.bases[from.span].length {
            return hull([gaps[0], gap_at(0.5), gaps[1]]);
        }
        // They have slid apart, and one parabola will not do.
        let steps = 2 * (to.span - from.span + 1);
        let step_error = |step: usize| {
            let gaps = [0.0, 0.5, 1.0].map(|share| gap_at((step as f64 + share) / steps as f64));
            hull(gaps).into_iter().fold(gaps[0].norm(), f64::max)
        };
        [0..steps / 2, steps / 2..steps].map(|half| half.map(step_error).fold(0.0, f64::max))
    }
}
