//! Where the knots go: close together where the polyline bends, far apart where it does not.
//!
//! A spline whose controls lie on a polyline leaves it by about the span's length times the change
//! of slope within the span. Keeping that product under a budget therefore makes sure, before any
//! solving, that a fit within the tolerance exists.

use std::collections::VecDeque;

/// The most that a span is longer or shorter than the one before.
const GROWTH: f64 = 1.3;
/// How far spans get, in lengths of the first, if each is shorter by `GROWTH`.
const REACH: f64 = GROWTH / (GROWTH - 1.0);
/// So many vertices must be known ahead.
const LOOK_AHEAD: usize = 48;
/// A span covers at most about so many vertices, which bounds the work and memory of a window.
const MAX_VERTICES: usize = 12;

#[derive(Clone, Copy)]
struct Bend {
    at: f64,
    /// The size of the change of slope.
    size: f64,
}

pub struct Knots {
    budget: f64,
    /// Those from the last knot on.
    bends: VecDeque<Bend>,
    last: f64,
    /// The length of the last span.
    step: Option<f64>,
}

impl Knots {
    pub fn new(budget: f64) -> Self {
        Self { budget, bends: VecDeque::new(), last: 0.0, step: None }
    }

    pub fn add_bend(&mut self, at: f64, size: f64) {
        self.bends.push_back(Bend { at, size });
    }

    /// The next knot, if enough is known. `end` is the polyline's, once it has ended.
    pub fn next(&mut self, end: Option<f64>) -> Option<f64> {
        let room = match end {
            Some(end) => Some(end - self.last).filter(|&room| room > 0.0)?,
            None => (self.bends.back().filter(|_| self.bends.len() >= LOOK_AHEAD)?.at - self.last) / REACH,
        };
        let crowded = self.bends.get(MAX_VERTICES).map_or(f64::INFINITY, |bend| bend.at - self.last);
        // The check that admitted the last span has admitted this much already.
        let shortest = self.step.map_or(0.0, |step| step / GROWTH).max(1e-13 * self.last);
        let mut step = self.step.map_or(room, |step| step * GROWTH).min(room).min(crowded);
        while step > shortest && !self.can_shrink_in_time(step) {
            step *= 0.88;
        }
        step = step.max(shortest);
        let mut knot = self.last + step;
        if let Some(end) = end {
            let rest = end - self.last;
            if rest < 1.001 * step || rest < GROWTH * step && self.can_shrink_in_time(rest) {
                knot = end;
            }
        }
        (self.last, self.step) = (knot, Some(step));
        while self.bends.pop_front_if(|bend| bend.at < knot).is_some() {}
        Some(knot)
    }

    /// Whether a span of this length keeps the budget, and those after it can by getting shorter.
    fn can_shrink_in_time(&self, mut step: f64) -> bool {
        let horizon = self.last + step * REACH;
        let mut bends = self.bends.iter().take_while(|bend| bend.at < horizon).peekable();
        let mut ahead: f64 = bends.clone().map(|bend| bend.size).sum();
        let mut end = self.last;
        while step * ahead > self.budget {
            end += step;
            let within: f64 =
                std::iter::from_fn(|| bends.next_if(|bend| bend.at < end)).map(|bend| bend.size).sum();
            if step * within > self.budget {
                return false;
            }
            (ahead, step) = (ahead - within, step / GROWTH);
        }
        true
    }
}
