//! Fits a cubic B-spline through a stream of vertices, in a sliding window.
//!
//! It never interpolates: rounded coordinates are noise, and the tolerance is there to be used.

mod banded;
mod basis;
mod knots;
mod lanes;
mod pull;
mod smoother;

use std::collections::VecDeque;

use smallvec::SmallVec;
use tactus_model::geometry::Point;

use crate::chords::Speeds;
use basis::Basis;
use knots::Knots;
use smoother::{Ends, Window};

/// How fast the parameter of a retimed curve runs: it counts milliseconds.
pub const RETIMED_RATE: f64 = 1000.0;

/// So many spans are settled at a time.
const STRIDE: usize = 256;
/// So many more are solved with them, so that the window's open end leaves no trace in them.
const OVERHANG: usize = 40;

/// A corner of the polyline that is to be followed.
#[derive(Clone, Debug)]
pub struct Vertex {
    /// The curve's parameter. It rises, from 0.
    pub at: f64,
    /// The programmed path's length up to here.
    pub source: f64,
    pub point: Point,
    /// Of the chord that ends here.
    pub speeds: Speeds,
}

impl Vertex {
    /// The vertex at parameter `at` on the chord from `self` to `next`.
    pub fn towards(&self, next: &Self, at: f64) -> Self {
        let share = ((at - self.at) / (next.at - self.at)).clamp(0.0, 1.0);
        let mut point = Point::from_slice(&self.point);
        point.iter_mut().zip(&next.point).for_each(|(from, to)| *from += (to - *from) * share);
        Self { at, source: self.source + (next.source - self.source) * share, point, speeds: next.speeds }
    }
}

/// One axis on one span, by the powers of the offset from the span's start.
#[derive(Clone, Copy, Debug)]
pub struct Polynomial {
    /// The axis's position in the layout.
    pub slot: usize,
    pub powers: [f64; 4],
}

impl Polynomial {
    /// Over `length`: the slope's Bézier controls, which bound it, and the largest second and third derivative.
    #[inline]
    pub fn bounds(&self, length: f64) -> ([f64; 3], f64, f64) {
        let [_, c1, c2, c3] = self.powers;
        let slopes = [c1, c1 + c2 * length, c1 + length * (2.0 * c2 + 3.0 * c3 * length)];
        (slopes, 2.0 * c2.abs().max((c2 + 3.0 * c3 * length).abs()), 6.0 * c3.abs())
    }
}

/// A cubic part of the fitted curve.
#[derive(Clone, Debug)]
pub struct Span {
    /// In the curve's parameter.
    pub length: f64,
    /// The programmed path's length up to its end.
    pub source_end: f64,
    /// The lowest that are programmed on it.
    pub speeds: Speeds,
    /// The highest speed at which the servo keeps up with spans this short.
    pub top_speed: f64,
    /// How far it may be from the programmed path.
    pub error: f64,
    /// The most that this error rises with the parameter, from the curve's start and from its end.
    pub error_slopes: [f64; 2],
    /// Every axis that has moved so far.
    pub axes: SmallVec<[Polynomial; 3]>,
}

/// What a fit is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// To be travelled, with each vertex at its own parameter.
    Follow,
    /// The same, but not smoothed: it rounds the corners and never swings out beyond them.
    Round,
    /// Only to guess speeds from, so it need not keep the tolerance.
    Estimate,
    /// To be travelled. The parameter is a guess at the time, which the fit may improve.
    Retime,
}

/// What a fit aims at.
#[derive(Clone)]
pub struct Goal {
    pub purpose: Purpose,
    pub tolerance: f64,
    /// Whether jerk is what costs time, or acceleration.
    pub limits_jerk: bool,
    /// What roughness costs on each axis.
    pub costs: Point,
    /// One over each axis's limits on velocity, acceleration and jerk, by a retimed parameter.
    pub per_limits: [Point; 3],
    /// The least and the greatest position of each axis.
    pub travel: [Point; 2],
    /// The time over which smoothing still pays. A slow feed thus stays close to the program.
    pub smoothing_time: f64,
    /// The most that a span's length times the change of slope in it may be, in tolerances.
    pub knot_budget: f64,
    pub rounds: usize,
    /// The most that the servo can take.
    pub spans_per_second: f64,
}

impl Goal {
    /// The derivative that is kept small.
    fn order(&self) -> i32 {
        if self.limits_jerk { 3 } else { 2 }
    }

    /// That derivative at the start of a span, as weights of its controls.
    #[inline(always)]
    fn roughness(&self, basis: &Basis) -> [f64; 4] {
        if self.limits_jerk { (basis.powers[3] * 6.0).0 } else { (basis.powers[2] * 2.0).0 }
    }

    fn smoothing_length(&self, speeds: Speeds) -> f64 {
        self.smoothing_time * if self.purpose == Purpose::Retime { RETIMED_RATE } else { speeds.overall }
    }
}

/// A point of the polyline that pulls the curve towards it.
struct Sample {
    vertex: Vertex,
    error: f64,
}

/// The steepest that the error rises from the first of these samples, which the curve runs through.
fn error_slope<'a>(mut samples: impl Iterator<Item = &'a Sample>) -> f64 {
    let Some(end) = samples.next() else { return 0.0 };
    // A sample's error holds from halfway to the one before. That of the end is a quarter of its tangent.
    let (mut steepest, mut before) = (0.0_f64, 0.0);
    for sample in samples {
        let distance = (sample.vertex.at - end.vertex.at).abs();
        let error = if before == 0.0 { sample.error.max(2.0 * end.error) } else { sample.error };
        (steepest, before) = (steepest.max(2.0 * error / (before + distance)), distance);
    }
    steepest
}

pub struct Fit {
    goal: Goal,
    placer: Knots,
    /// From the last at or before the last knot.
    vertices: VecDeque<Vertex>,
    /// From three before the first span that is not settled.
    knots: Vec<f64>,
    /// At all times a curve within the tolerance: smoothed so far, and on the polyline beyond.
    controls: Vec<Point>,
    samples: Vec<Sample>,
    /// The last sample that is settled.
    settled: Option<Vertex>,
    /// The axes that have moved so far.
    moved: Vec<usize>,
}

impl Fit {
    pub fn new(start: Vertex, goal: Goal) -> Self {
        Self {
            placer: Knots::new(goal.knot_budget * goal.tolerance),
            goal,
            knots: vec![0.0; 4],
            controls: vec![start.point.clone()],
            vertices: VecDeque::from([start]),
            samples: Vec::new(),
            settled: None,
            moved: Vec::new(),
        }
    }

    pub fn push(&mut self, vertex: Vertex, out: &mut Vec<Span>) {
        if let Some(before) = self.vertices.len().checked_sub(2) {
            let (before, corner) = (&self.vertices[before], &self.vertices[before + 1]);
            self.placer.add_bend(corner.at, self.bend(before, corner, &vertex));
        }
        self.vertices.push_back(vertex);
        self.place_knots(None, out);
    }

    /// The change of slope at a corner.
    fn bend(&self, before: &Vertex, corner: &Vertex, after: &Vertex) -> f64 {
        let (per_in, per_out) = (1.0 / (corner.at - before.at), 1.0 / (after.at - corner.at));
        let axes = before.point.iter().zip(&corner.point).zip(&after.point);
        let bend = axes.map(|((a, b), c)| ((c - b) * per_out - (b - a) * per_in).powi(2)).sum::<f64>().sqrt();
        let (slow, fast) = (corner.speeds.overall, after.speeds.overall);
        if slow.max(fast) < 1.05 * slow.min(fast) {
            return bend;
        }
        // A span runs at its lowest feed, so those at a change of feed must be short.
        let slower = corner.speeds.min(after.speeds);
        bend.max(self.goal.tolerance / (0.1 * self.goal.smoothing_length(slower)).max(self.goal.tolerance))
    }

    /// Ends the curve exactly on the last vertex.
    pub fn finish(mut self, out: &mut Vec<Span>) {
        let Some(end) = self.vertices.back().cloned() else { return };
        self.place_knots(Some(end.at), out);
        self.samples.push(Sample { vertex: end.clone(), error: 0.0 });
        self.add_control(end.at);
        self.knots.push(end.at);
        self.controls.push(end.point);
        self.settle(self.controls.len() - 3, true, out);
    }

    fn place_knots(&mut self, end: Option<f64>, out: &mut Vec<Span>) {
        while let Some(knot) = self.placer.next(end) {
            self.add_samples(self.knots[self.knots.len() - 1], knot);
            self.add_control(knot);
            if self.controls.len() == STRIDE + OVERHANG + 3 {
                self.settle(STRIDE, false, out);
            }
        }
    }

    /// Samples a span at each vertex, and at its start and middle where no vertex is near.
    fn add_samples(&mut self, start: f64, end: f64) {
        let near = 0.2 * (end - start);
        let mut grid = [start, (start + end) / 2.0].into_iter().peekable();
        if self.samples.is_empty() {
            self.samples.push(Sample { vertex: self.vertices[0].clone(), error: 0.0 });
        }
        while let Some(next) = self.vertices.get(1) {
            while let Some(at) = grid.next_if(|&at| at < next.at) {
                if at - self.vertices[0].at > near && next.at - at > near {
                    self.samples.push(Sample { vertex: self.vertices[0].towards(next, at), error: 0.0 });
                }
            }
            if next.at >= end {
                break;
            }
            self.samples.push(Sample { vertex: next.clone(), error: 0.0 });
            self.vertices.pop_front();
        }
    }

    /// Adds a knot, and its control on the polyline at the mean of the last three knots.
    fn add_control(&mut self, knot: f64) {
        self.knots.push(knot);
        let at = self.knots[self.knots.len() - 3..].iter().sum::<f64>() / 3.0;
        let later = self.samples.iter().rev().take_while(|sample| sample.vertex.at > at).count();
        let before = (self.samples.len() - later).saturating_sub(1);
        let after = self.samples.get(before + 1).map(|sample| &sample.vertex).or(self.vertices.get(1));
        let before = &self.samples[before].vertex;
        self.controls
            .push(after.map_or_else(|| before.point.clone(), |after| before.towards(after, at).point));
    }

    /// Smooths all that is there and hands out the first `count` spans.
    fn settle(&mut self, count: usize, closes: bool, out: &mut Vec<Span>) {
        let spans = self.controls.len() - 3;
        let end = if closes { f64::INFINITY } else { self.knots[spans + 3] };
        let inside = self.samples.partition_point(|sample| sample.vertex.at < end);
        let first = &self.controls[0];
        let differs = |slot: &usize| {
            self.controls.iter().any(|control| control[*slot] != first[*slot])
                || self.samples[..inside].iter().any(|sample| sample.vertex.point[*slot] != first[*slot])
        };
        let slots: Vec<usize> = (0..first.len()).filter(differs).collect();
        let (ends, start) = (Ends { opens: self.settled.is_none(), closes }, self.knots[3]);
        let (knots, controls, samples) = (&mut self.knots, &mut self.controls, &mut self.samples[..inside]);
        smoother::smooth(Window { knots, controls, ends, samples, slots: &slots }, &self.goal);
        self.settled.iter_mut().for_each(|settled| settled.at += self.knots[3] - start);
        for slot in slots {
            if !self.moved.contains(&slot) {
                self.moved.push(slot);
            }
        }
        let error_slopes = [
            if ends.opens { error_slope(self.samples[..inside].iter()) } else { f64::INFINITY },
            if closes { error_slope(self.samples.iter().rev()) } else { f64::INFINITY },
        ];
        self.hand_out(count, error_slopes, out);
    }

    fn hand_out(&mut self, count: usize, error_slopes: [f64; 2], out: &mut Vec<Span>) {
        let mut taken = 0;
        let mut last = self.settled.as_ref().unwrap_or(&self.samples[0].vertex);
        let mut last_error = if self.settled.is_some() { self.goal.tolerance } else { 0.0 };
        for (knots, controls) in self.knots.windows(7).zip(self.controls.windows(4)).take(count) {
            let (mut speeds, mut error, mut source_end) = (Speeds::ANY, last_error, last.source);
            // Up to the first sample beyond the span, whose chord begins inside it.
            while let Some(Sample { vertex, error: sample_error }) = self.samples.get(taken) {
                (speeds, error) = (speeds.min(vertex.speeds), error.max(*sample_error));
                if vertex.at >= knots[4] {
                    source_end = last.source
                        + (vertex.source - last.source) * (knots[4] - last.at) / (vertex.at - last.at);
                    break;
                }
                (last, last_error, source_end, taken) = (vertex, *sample_error, vertex.source, taken + 1);
            }
            let polynomial = |&slot: &usize| Polynomial {
                slot,
                powers: basis::powers(knots, [0, 1, 2, 3].map(|at| controls[at][slot])),
            };
            let axes = self.moved.iter().map(polynomial).collect();
            let length = knots[4] - knots[3];
            let top_speed = length * self.goal.spans_per_second;
            out.push(Span { length, source_end, speeds, top_speed, error, error_slopes, axes });
        }
        self.settled = Some(last.clone());
        self.samples.drain(..taken);
        self.knots.drain(..count);
        self.controls.drain(..count);
    }
}
