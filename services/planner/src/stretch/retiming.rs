//! Gives a polyline a new parameter: the time at which a first fit would pass each point.
//!
//! A curve fitted by that parameter has the changes of speed built in, and smoothed along with
//! the changes of direction. The servo then needs little acceleration of its own to follow it.

use std::collections::VecDeque;

use super::caps::{BATCH, MAX_WINDOW};
use super::profile::{Run, Segment};
use super::setting::Machine;
use crate::fit::{Fit, RETIMED_RATE, Span, Vertex};

/// The estimate's filter time, as a share of the servo's.
const ESTIMATE_RAMP: f64 = 0.7;
/// For so many filter times the servo speeds up from rest by itself. Then the curve takes over.
const SERVO_RAMP: f64 = 3.0;

pub struct Retiming {
    tolerance: f64,
    filter_time: f64,
    estimate: Option<Fit>,
    spans: Vec<Span>,
    /// Some that are done, as the past to smooth over, then those to come.
    segments: Vec<Segment>,
    done: usize,
    fresh: usize,
    /// The planned speed at the start of the first segment.
    entry: f64,
    /// The smoothed speed and the time at the end of the last segment done.
    speed: Option<f64>,
    time: f64,
    /// From the last that has gone out, by the old parameter.
    vertices: VecDeque<Vertex>,
    /// The new parameter of the last vertex that has gone out.
    last_out: f64,
}

impl Retiming {
    pub fn new(start: Vertex, estimate: Fit, tolerance: f64, filter_time: f64) -> Self {
        Self {
            tolerance,
            filter_time,
            estimate: Some(estimate),
            spans: Vec::new(),
            segments: Vec::new(),
            done: 0,
            fresh: 0,
            entry: 0.0,
            speed: None,
            time: 0.0,
            vertices: VecDeque::from([start]),
            last_out: 0.0,
        }
    }

    pub fn push(&mut self, vertex: Vertex, machine: &Machine, out: &mut Vec<Vertex>) {
        self.vertices.push_back(vertex.clone());
        if let Some(estimate) = &mut self.estimate {
            estimate.push(vertex, &mut self.spans);
        }
        self.take_spans(machine);
        if self.fresh >= BATCH {
            self.fresh = 0;
            self.advance(false, out);
        }
    }

    pub fn finish(mut self, machine: &Machine, out: &mut Vec<Vertex>) {
        if let Some(estimate) = self.estimate.take() {
            estimate.finish(&mut self.spans);
        }
        self.take_spans(machine);
        self.advance(true, out);
        // Rounding may leave the last vertices just beyond the last span.
        for vertex in self.vertices.split_off(1) {
            self.hand_out(vertex, self.time, out);
        }
    }

    fn take_spans(&mut self, machine: &Machine) {
        for span in self.spans.drain(..) {
            let start = self.segments.last().map_or(0.0, |last| last.end);
            self.segments.push(Segment::new(span, start, machine, ESTIMATE_RAMP * self.filter_time));
            self.fresh += 1;
        }
    }

    fn advance(&mut self, closes: bool, out: &mut Vec<Vertex>) {
        let count = self.segments.len();
        // Without zones: the refit spreads what they would.
        let run = Run::new(&self.segments, self.entry, closes, 0.0);
        let settled = if closes { count } else { run.settled(&self.segments, self.filter_time) };
        let settled = settled.max(count.saturating_sub(MAX_WINDOW)).max(self.done);
        let mut speeds = smoothed(&self.segments, &run, 1.5 * self.filter_time);
        // The servo starts and ends at rest in any case, so the curve must not.
        if self.speed.is_none() {
            level_ramp(speeds.iter_mut(), self.servo_speed(0));
        }
        if closes {
            level_ramp(speeds.iter_mut().rev(), self.servo_speed(count - 1));
        }
        for index in self.done..settled {
            let Segment { start, end, .. } = self.segments[index];
            let from = self.speed.replace(speeds[index + 1]).unwrap_or(speeds[index]);
            self.cross(start, end, [from, speeds[index + 1]], out);
        }
        let edge = self
            .segments
            .get(settled)
            .map_or(0.0, |next| next.start - 2.0 * speeds[settled] * self.filter_time);
        let spent = self.segments[..settled.saturating_sub(1)].partition_point(|segment| segment.end < edge);
        self.segments.drain(..spent);
        (self.done, self.entry) = (settled - spent, run.speeds[spent]);
    }

    /// The speed up to which a ramp on this segment is left to the servo.
    fn servo_speed(&self, index: usize) -> f64 {
        self.segments[index].acceleration_at(0.0) * self.filter_time * SERVO_RAMP
    }

    /// Hands out the vertices from `start` to `end`, where the speed changes evenly between `speeds`.
    fn cross(&mut self, start: f64, end: f64, speeds: [f64; 2], out: &mut Vec<Vertex>) {
        let (began, duration) = (self.time, 2.0 * (end - start) / (speeds[0] + speeds[1]));
        let acceleration = (speeds[1] - speeds[0]) / duration;
        let time_at = |at: f64| {
            let speed = (speeds[0] * speeds[0] + 2.0 * acceleration * (at - start)).max(0.0).sqrt();
            began + 2.0 * (at - start) / (speeds[0] + speed)
        };
        // A chord has one speed, so a long one is cut up wherever the speed changes.
        let step = (0.3 * self.tolerance / acceleration.abs()).sqrt();
        let steps = if duration < step / 16.0 { 0 } else { (duration / step).ceil() as u32 };
        let gap = duration / f64::from(steps);
        let mut cuts = (0..=steps).map(|cut| f64::from(cut) * gap).filter(|_| steps > 0).peekable();
        while let Some(next) = self.vertices.get(1) {
            let (next_at, clearance) = (next.at, 0.5 * step.min(gap).max(step / 4.0));
            let next_time = if next_at <= end {
                time_at(next_at)
            } else {
                began + duration + (next_at - end) / speeds[1]
            };
            while let Some(elapsed) = cuts.next_if(|elapsed| began + elapsed < next_time) {
                let time = began + elapsed;
                if time - self.last_out / RETIMED_RATE > clearance && next_time - time > clearance {
                    let at = start + elapsed * (speeds[0] + acceleration * elapsed / 2.0);
                    self.hand_out(self.vertices[0].towards(&self.vertices[1], at), time, out);
                }
            }
            if next_at > end {
                break;
            }
            self.vertices.pop_front();
            self.hand_out(self.vertices[0].clone(), next_time, out);
        }
        self.time = began + duration;
    }

    fn hand_out(&mut self, vertex: Vertex, time: f64, out: &mut Vec<Vertex>) {
        self.last_out = (time * RETIMED_RATE).max(self.last_out + 1e-12 * (1.0 + self.last_out));
        out.push(Vertex { at: self.last_out, ..vertex });
    }
}

/// The run's speeds at the segments' ends, each as its mean over `window` seconds.
fn smoothed(segments: &[Segment], run: &Run, window: f64) -> Vec<f64> {
    let mut times = vec![0.0];
    for (index, segment) in segments.iter().enumerate() {
        let mean = (run.speeds[index] + run.speeds[index + 1]) / 2.0;
        let mean = if mean > 0.0 { mean } else { run.peak(segments, index) / 2.0 };
        times.push(times[index] + segment.span.length / mean);
    }
    let position = |cursor: &mut usize, time: f64| {
        while *cursor + 1 < segments.len() && times[*cursor + 1] < time {
            *cursor += 1;
        }
        let (segment, [from, to]) = (&segments[*cursor], [run.speeds[*cursor], run.speeds[*cursor + 1]]);
        let share = ((time - times[*cursor]) / (times[*cursor + 1] - times[*cursor])).clamp(0.0, 1.0);
        let lean = if from + to > 0.0 { (to - from) / (from + to) } else { 0.0 };
        segment.start + segment.span.length * share * (1.0 + lean * (share - 1.0))
    };
    let (mut behind, mut ahead) = (0, 0);
    let mean = |(index, &time): (usize, &f64)| {
        let mean =
            (position(&mut ahead, time + window / 2.0) - position(&mut behind, time - window / 2.0)) / window;
        // At a very low speed the difference drowns in rounding.
        mean.max(run.speeds[index] / 2.0).max(1e-9)
    };
    times.iter().enumerate().map(mean).collect()
}

/// Raises the speeds before the first peak to that peak, or to `most` if that is lower.
fn level_ramp<'a>(speeds: impl Iterator<Item = &'a mut f64>, most: f64) {
    let mut ramp: Vec<&mut f64> = Vec::new();
    for speed in speeds {
        if ramp.last().is_some_and(|last| *speed <= **last * (1.0 + 1e-6)) {
            break;
        }
        ramp.push(speed);
    }
    if let Some(peak) = ramp.last().map(|peak| **peak) {
        ramp.into_iter().for_each(|speed| *speed = speed.max(peak.min(most)));
    }
}
