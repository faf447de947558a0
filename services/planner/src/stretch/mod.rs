//! A stretch: the path from one standstill to the next, on its way from chords to pieces.

mod caps;
mod overlap;
mod profile;
mod retiming;
mod setting;
mod steps;
mod straight;
mod thinning;

use std::sync::Arc;

use tactus_model::geometry::Point;
use tactus_model::piece::{Cue, Pace};

pub use overlap::Tip;
pub use setting::{Limits, Machine};

use crate::chords::{Speeds, direction, distance};
use crate::fit::{Fit, Purpose, Span, Vertex};
use crate::outlet::Outlet;
use caps::{Capped, Capper};
use overlap::Side;
use retiming::Retiming;
use steps::Steps;
use thinning::Thinning;

/// A stretch with more vertices than this is fitted as a curve, straight or not.
const MAX_STRAIGHT: usize = 128;

/// What holds for a whole stretch.
#[derive(Clone)]
pub struct Terms {
    pub machine: Arc<Machine>,
    pub tolerance: f64,
    pub pace: Pace,
}

enum Stage {
    /// It may yet turn out straight.
    Gathering(Vec<Vertex>),
    Curving(Box<Curve>),
}

/// The stages that a curved stretch runs through, with the buffers between them.
struct Curve {
    retiming: Option<Retiming>,
    thread: Option<ThreadClock>,
    vertices: Vec<Vertex>,
    fit: Fit,
    spans: Vec<Span>,
    capper: Capper,
}

/// Makes a thread's parameter run evenly with the spindle, whatever the pitch and the taper.
struct ThreadClock {
    feed: f64,
    /// The old and the new parameter of the last vertex.
    last: [f64; 2],
}

pub struct Stretch {
    pub terms: Terms,
    /// The programmed length so far.
    length: f64,
    end: Point,
    thinning: Option<Thinning>,
    stage: Stage,
    capped: Vec<Capped>,
    steps: Steps,
}

impl Stretch {
    /// `corner` is the end of the stretch before, if the two may overlap.
    pub fn new(start: Point, terms: Terms, corner: Option<Tip>) -> Self {
        Self {
            steps: Steps::new(terms.clone(), corner),
            terms,
            length: 0.0,
            end: start,
            thinning: None,
            stage: Stage::Gathering(Vec::new()),
            capped: Vec::new(),
        }
    }

    /// Puts a cue at the end of what has been added.
    pub fn add_cue(&mut self, cue: Cue) {
        self.steps.add_cue(self.length, cue);
    }

    pub fn add_chord(&mut self, end: &Point, length: f64, speeds: Speeds, outlet: &mut Outlet) {
        let thinning = self.thinning.get_or_insert_with(|| {
            let start = Vertex { at: 0.0, source: 0.0, point: self.end.clone(), speeds };
            self.stage = Stage::Gathering(vec![start.clone()]);
            Thinning::new(start, self.terms.tolerance)
        });
        self.length += length;
        self.end.copy_from_slice(end);
        if let Some(vertex) = thinning.push(end, self.length, speeds) {
            self.add_vertex(vertex, outlet);
        }
    }

    fn add_vertex(&mut self, vertex: Vertex, outlet: &mut Outlet) {
        match &mut self.stage {
            Stage::Gathering(vertices) => {
                vertices.push(vertex);
                if vertices.len() > MAX_STRAIGHT {
                    let curve = Curve::new(std::mem::take(vertices), &self.terms, &mut self.capped);
                    self.stage = Stage::Curving(Box::new(curve));
                }
            }
            Stage::Curving(curve) => {
                curve.push(vertex, &self.terms.machine, &mut self.capped);
                self.steps.write(&mut self.capped, curve.capper.filter_time, false, outlet);
            }
        }
    }

    /// Plans the rest, to a standstill on its end. Returns that end, for the next stretch to overlap.
    pub fn finish(mut self, outlet: &mut Outlet) -> Option<Tip> {
        let last = self.thinning.as_mut()?.finish()?;
        self.add_vertex(last, outlet);
        let Terms { machine, tolerance, pace } = &self.terms;
        let filter_time = match self.stage {
            Stage::Gathering(vertices) if is_line(&vertices, *tolerance, *pace) => {
                let (filter_time, spans) = straight::spans(&vertices, machine);
                let mut capper = Capper::new(filter_time, None);
                spans.into_iter().for_each(|span| capper.push(span, machine, &mut self.capped));
                capper.finish(&mut self.capped);
                filter_time
            }
            Stage::Gathering(vertices) => {
                Curve::new(vertices, &self.terms, &mut self.capped).finish(machine, &mut self.capped)
            }
            Stage::Curving(curve) => curve.finish(machine, &mut self.capped),
        };
        let is_whole = !self.steps.has_begun();
        let tip = Tip::new(Side::End, self.capped.iter().rev(), is_whole, filter_time, &self.terms);
        self.steps.write(&mut self.capped, filter_time, true, outlet);
        self.steps.finish(&self.end, outlet);
        tip
    }
}

fn is_line(vertices: &[Vertex], tolerance: f64, pace: Pace) -> bool {
    let has_one_feed = || vertices.iter().all(|vertex| vertex.speeds.is_like(vertices[0].speeds));
    vertices.len() == 2
        || straight::is_straight(vertices, tolerance)
            && (!matches!(pace, Pace::Thread { .. }) || has_one_feed())
}

fn largest_velocity_change(vertices: &[Vertex]) -> f64 {
    let velocity = |chord: &[Vertex]| -> Point {
        direction(&chord[0].point, &chord[1].point)
            .iter()
            .map(|share| share * chord[1].speeds.overall)
            .collect()
    };
    vertices
        .windows(3)
        .map(|corner| distance(&velocity(&corner[..2]), &velocity(&corner[1..])))
        .fold(0.0, f64::max)
}

impl Curve {
    fn new(vertices: Vec<Vertex>, terms: &Terms, out: &mut Vec<Capped>) -> Self {
        let (Terms { machine, tolerance, pace }, start) = (terms, vertices[0].clone());
        let moves = |slot: usize| vertices.iter().any(|vertex| vertex.point[slot] != start.point[slot]);
        let dynamics = machine.curve_dynamics(moves);
        let filter_time = dynamics.filter_time();
        let thread = matches!(pace, Pace::Thread { .. })
            .then_some(ThreadClock { feed: start.speeds.overall, last: [0.0; 2] });
        // A thread cannot slow down for the corner of its taper, so that is rounded as far as it must be.
        let rounding =
            thread.as_ref().map_or(0.0, |_| dynamics.rounding_for(largest_velocity_change(&vertices)));
        let fit = |purpose| Fit::new(start.clone(), machine.goal(purpose, tolerance.max(rounding), dynamics));
        let retimes = filter_time > 0.0 && thread.is_none();
        let purpose = match (&thread, retimes) {
            (Some(_), _) => Purpose::Round,
            (None, true) => Purpose::Retime,
            (None, false) => Purpose::Follow,
        };
        let mut curve = Self {
            retiming: retimes
                .then(|| Retiming::new(start.clone(), fit(Purpose::Estimate), *tolerance, filter_time)),
            vertices: Vec::new(),
            fit: fit(purpose),
            spans: Vec::new(),
            capper: Capper::new(filter_time, thread.as_ref().map(|thread| thread.feed)),
            thread,
        };
        vertices.into_iter().skip(1).for_each(|vertex| curve.push(vertex, machine, out));
        curve
    }

    fn push(&mut self, mut vertex: Vertex, machine: &Machine, out: &mut Vec<Capped>) {
        if let Some(ThreadClock { feed, last }) = &mut self.thread {
            *last = [vertex.at, last[1] + (vertex.at - last[0]) * *feed / vertex.speeds.overall];
            vertex.at = last[1];
        }
        match &mut self.retiming {
            Some(retiming) => retiming.push(vertex, machine, &mut self.vertices),
            None => self.vertices.push(vertex),
        }
        self.pass_on(machine, out);
    }

    fn pass_on(&mut self, machine: &Machine, out: &mut Vec<Capped>) {
        self.vertices.drain(..).for_each(|vertex| self.fit.push(vertex, &mut self.spans));
        self.spans.drain(..).for_each(|span| self.capper.push(span, machine, out));
    }

    /// Returns the filter time.
    fn finish(mut self, machine: &Machine, out: &mut Vec<Capped>) -> f64 {
        if let Some(retiming) = self.retiming.take() {
            retiming.finish(machine, &mut self.vertices);
        }
        self.pass_on(machine, out);
        self.fit.finish(&mut self.spans);
        self.spans.into_iter().for_each(|span| self.capper.push(span, machine, out));
        self.capper.finish(out);
        self.capper.filter_time
    }
}
