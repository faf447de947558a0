//! Makes one window of a spline as smooth as the tolerance allows.
//!
//! Each round minimises the squared jerk (without a jerk limit, acceleration) plus the weighted
//! squared errors, then raises the weights of samples that are too far off and lowers the others.
//! The window comes in within the tolerance, and that state is what a failed fit falls back on.

use std::ops::Range;

use tactus_model::geometry::Point;

use super::banded::Equations;
use super::basis::{Basis, combine};
use super::lanes::Lanes;
use super::{Goal, Purpose, Sample};

/// Rounds spent on bringing the last samples within the tolerance.
const MAX_REPAIRS: usize = 40;

/// A row of spans with their controls and samples.
pub struct Window<'a> {
    /// From three before the first span.
    pub knots: &'a [f64],
    pub controls: &'a mut [Point],
    /// The controls that may move.
    pub free: Range<usize>,
    pub samples: &'a mut [Sample],
    /// The axes that move in it.
    pub slots: &'a [usize],
}

#[derive(Clone, Copy)]
struct Pull<const N: usize> {
    target: Lanes<N>,
    /// The polyline's slope here, and that over its squared length: zero where it must not slide.
    slope: Lanes<N>,
    slide: Lanes<N>,
    at: f64,
    span: usize,
    weight: f64,
    weights: Range2,
    error: f64,
}

#[derive(Clone, Copy)]
struct Range2 {
    least: f64,
    most: f64,
}

struct Smoother<'a, const N: usize> {
    goal: &'a Goal,
    bases: Vec<Basis>,
    controls: Vec<Lanes<N>>,
    free: Range<usize>,
    pulls: Vec<Pull<N>>,
    /// The cost of each span's roughness on each axis.
    costs: Vec<Lanes<N>>,
    axis_costs: Lanes<N>,
    /// The box that the controls keep to, and with them the curve.
    travel: [Lanes<N>; 2],
    equations: Equations<N>,
}

#[derive(Clone, Copy, PartialEq)]
enum Round {
    /// The weights stay.
    First,
    /// Weights rise and fall, and samples slide along the curve if the goal lets them.
    Shape { slide: bool },
    /// Weights only rise.
    Repair,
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
    smoother.shape();
    if goal.purpose != Purpose::Estimate && !smoother.repair() {
        if tune!("V", 0.0) > 0.0 {
            eprintln!(
                "retreat {} spans worst {}",
                smoother.bases.len(),
                smoother.pulls.iter().map(|p| p.error).fold(0.0, f64::max) / goal.tolerance
            );
        }
        smoother.retreat(&Smoother::new(&window, goal));
    }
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
        let axis_costs = gather(&goal.costs, 1.0);
        // An axis may start outside its travel, on its way back in.
        let least = controls
            .iter()
            .fold(gather(&goal.travel[0], 0.0), |least, &control| least.zip(control, f64::min));
        let most =
            controls.iter().fold(gather(&goal.travel[1], 0.0), |most, &control| most.zip(control, f64::max));
        Self {
            goal,
            pulls: pulls(window, &bases, goal),
            costs: bases.iter().map(|basis| axis_costs * basis.length).collect(),
            axis_costs,
            equations: Equations::new(controls.len()),
            bases,
            controls,
            free: window.free.clone(),
            travel: [least, most],
        }
    }

    fn shape(&mut self) {
        let rounds = self.goal.rounds;
        self.round(Round::First);
        for round in 1..rounds {
            let slide =
                self.goal.purpose == Purpose::Retime && round + (tune!("NOSL", 2.0) as usize) < rounds;
            if self.goal.purpose != Purpose::Estimate
                && round >= tune!("RW0", 3.0) as usize
                && round + (tune!("RW1", 5.0) as usize) < rounds
            {
                self.level_peaks();
            }
            if !self.round(Round::Shape { slide }) {
                break;
            }
        }
    }

    /// Raises weights until the whole curve is within the tolerance, and says whether it is.
    fn repair(&mut self) -> bool {
        for round in 0..MAX_REPAIRS {
            if self.measure() <= self.goal.tolerance {
                if tune!("V", 0.0) > 1.0 {
                    eprintln!("repairs {round}");
                }
                return true;
            }
            self.round(Round::Repair);
        }
        false
    }

    /// Goes back towards a state within the tolerance, no further than it must.
    fn retreat(&mut self, safe: &Self) {
        for share in [0.02, 0.05, 0.1, 0.2, 0.5, 0.5] {
            for (control, &safe) in self.controls.iter_mut().zip(&safe.controls) {
                *control += (safe - *control) * share;
            }
            for (pull, safe) in self.pulls.iter_mut().zip(&safe.pulls) {
                pull.at += (safe.at - pull.at) * share;
                pull.span = span_at(&self.bases, pull.span, pull.at);
            }
            if self.measure() <= self.goal.tolerance {
                return;
            }
        }
        self.controls.clone_from(&safe.controls);
        self.pulls.clone_from(&safe.pulls);
        let worst = self.measure();
        if tune!("V", 0.0) > 0.0 {
            eprintln!("full retreat {}", worst / self.goal.tolerance);
        }
    }

    /// One round of weighing and solving. Returns whether any weight changed.
    fn round(&mut self, round: Round) -> bool {
        let changed = self.weigh(round);
        self.assemble();
        let steps = self.equations.solve(self.free.clone());
        for (control, &step) in self.controls[self.free.clone()].iter_mut().zip(steps) {
            // Written so that a NaN stays one, and fails the measure.
            let moved = (*control + step)
                .zip(self.travel[0], |value, least| if value < least { least } else { value });
            *control = moved.zip(self.travel[1], |value, most| if value > most { most } else { value });
        }
        changed
    }

    fn weigh(&mut self, round: Round) -> bool {
        let per_aim = 1.0 / (tune!("AIM", 0.975) * self.goal.tolerance);
        let mut changed = false;
        let mut earliest = f64::NEG_INFINITY;
        for pull in &mut self.pulls {
            let before = pull.weight;
            match round {
                Round::First => {}
                Round::Shape { slide } => {
                    let basis = &self.bases[pull.span];
                    let mut error = pull.target - combine(basis.at(pull.at), &self.controls[pull.span..]);
                    if slide {
                        let shift = error.dot(pull.slide);
                        let (back, ahead) = (earliest.max(pull.at - basis.length), pull.at + basis.length);
                        let at = (pull.at + tune!("OVER", 1.0) * shift).min(ahead).max(back);
                        error -= pull.slope * shift;
                        (pull.at, earliest) = (at, at);
                        pull.span = span_at(&self.bases, pull.span, at);
                    }
                    let ratio = (error.norm() * per_aim).clamp(tune!("LO", 0.4), tune!("HI", 2.5));
                    pull.weight *= ratio * ratio.sqrt();
                }
                Round::Repair => {
                    pull.weight *= (pull.error * per_aim).clamp(1.0, 1.3).powi(tune!("RP", 8.0) as i32)
                }
            }
            pull.weight = pull.weight.clamp(pull.weights.least, pull.weights.most);
            changed |= pull.weight != before;
        }
        changed
    }

    /// The equations for the step of the controls, not for the controls, which keeps their digits.
    fn assemble(&mut self) {
        self.equations.clear();
        let mut pulls = self.pulls.iter().peekable();
        for (span, (basis, &cost)) in self.bases.iter().zip(&self.costs).enumerate() {
            let controls = &self.controls[span..span + 4];
            let rough = self.goal.roughness(basis);
            let push = combine(rough, controls) * cost;
            let mut right = rough.map(|weight| push * -weight);
            let mut fit = [Lanes::<4>::ZERO; 4];
            while let Some(pull) = pulls.next_if(|pull| pull.span == span) {
                let weights = basis.at(pull.at);
                let error = pull.target - combine(weights, controls);
                for row in 0..4 {
                    let share = pull.weight * weights[row];
                    fit[row] += Lanes(weights) * share;
                    right[row] += error * share;
                }
            }
            let entry = |row: usize, column: usize| {
                cost * (rough[row] * rough[column]) + Lanes::splat(fit[row].0[column])
            };
            self.equations.add(span, entry, right);
        }
    }

    /// Makes roughness dearer where it is near the axis's limit, since the peaks set the speed.
    fn level_peaks(&mut self) {
        if self.goal.purpose != Purpose::Retime || tune!("BRW", 1.0) == 0.0 {
            return;
        }
        let loads: Vec<f64> = (self.bases.iter().enumerate())
            .map(|(span, basis)| {
                let rough = combine(self.goal.roughness(basis), &self.controls[span..]);
                (rough * rough * self.axis_costs).0.into_iter().fold(0.0, f64::max).sqrt()
                    * self.goal.per_limit
            })
            .collect();
        for (span, (cost, basis)) in self.costs.iter_mut().zip(&self.bases).enumerate() {
            let near =
                [span.saturating_sub(1), span, (span + 1).min(loads.len() - 1)].map(|span| loads[span]);
            let load = ((near[0] + near[1] + near[2]) / 3.0).clamp(tune!("LOADMIN", 0.3), 10.0);
            let factor = cost.0[0] / (self.axis_costs.0[0] * basis.length);
            let keep = tune!("KEEPM", 0.7);
            *cost = self.axis_costs
                * (basis.length * factor.powf(keep) * load.powf((1.0 - keep) * tune!("BRW", 1.0)));
        }
    }

    /// Sets each sample's error to the worst on the way to its neighbours, and returns the worst of all.
    fn measure(&mut self) -> f64 {
        let curve = |span: usize, at: f64| combine(self.bases[span].at(at), &self.controls[span..]);
        let mut worst = 0.0_f64;
        let mut last: Option<(&mut Pull<N>, Lanes<N>)> = None;
        for pull in &mut self.pulls {
            let error = pull.target - curve(pull.span, pull.at);
            pull.error = error.norm();
            if let Some((before, error_before)) = last {
                let at = (before.at + pull.at) / 2.0;
                let middle =
                    (before.target + pull.target) * 0.5 - curve(span_at(&self.bases, before.span, at), at);
                // The parabola through the three errors lies in the hull of its ends and these two.
                let lean = (error - error_before) * 0.25;
                before.error = before.error.max((middle - lean).norm());
                pull.error = pull.error.max((middle + lean).norm());
                worst = worst.max(before.error);
            }
            worst = if pull.error.is_nan() { f64::INFINITY } else { worst.max(pull.error) };
            last = Some((pull, error));
        }
        worst
    }
}

/// The span that holds a parameter, looked for from `near`.
#[inline(always)]
fn span_at(bases: &[Basis], mut near: usize, at: f64) -> usize {
    while near > 0 && at < bases[near].start {
        near -= 1;
    }
    while near + 1 < bases.len() && at >= bases[near + 1].start {
        near += 1;
    }
    near
}

fn pulls<const N: usize>(window: &Window, bases: &[Basis], goal: &Goal) -> Vec<Pull<N>> {
    let samples = &*window.samples;
    let target = |index: usize| Lanes::<N>::gather(&samples[index].vertex.point, window.slots, 0.0);
    let (opens, closes) = (window.free.start == 1, window.free.end + 1 == window.controls.len());
    let mut span = 0;
    let pull = |(index, sample): (usize, &Sample)| {
        span = span_at(bases, span, sample.vertex.at);
        let (before, after) = (index.saturating_sub(1), (index + 1).min(samples.len() - 1));
        let gap = (samples[after].vertex.at - samples[before].vertex.at).max(0.1 * bases[span].length);
        let slope = (target(after) - target(before)) * (1.0 / gap);
        // Samples keep still where the window meets its neighbours, and at the ends of the curve.
        let from_start = if opens { f64::from(index > 0) } else { (span as f64 - 2.0) / 4.0 };
        let from_end =
            if closes { f64::from(after > index) } else { ((bases.len() - span) as f64 - 4.0) / 16.0 };
        let freedom = from_start.min(from_end).clamp(0.0, 1.0);
        let slide = slope * (freedom / slope.dot(slope).max(1e-300));
        // A weight of 1/ℓ²ⁿ on an n-th derivative smooths over about the length ℓ.
        let weight = |length: f64| gap / 2.0 / length.powi(2 * goal.order());
        let length = bases[span].length;
        let least = weight(
            goal.smoothing_length(sample.vertex.speeds).min(tune!("ELLH", 15.0) * length).max(length / 2.0),
        );
        let weights = Range2 { least, most: weight(length / 16.0) };
        let weight = weight(tune!("ELL0", 2.0) * length).max(least);
        Pull { target: target(index), slope, slide, at: sample.vertex.at, span, weight, weights, error: 0.0 }
    };
    samples.iter().enumerate().map(pull).collect()
}
