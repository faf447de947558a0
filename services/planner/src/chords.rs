//! A move as a row of straight chords, each with its speed.

use tactus_model::cell::{AxisKind, Cell};
use tactus_model::geometry::{Layout, Point, Shape, dot, sub};
use tactus_model::op::{Feed, Move};

/// The share of the tolerance by which chords may leave their curve.
pub const SAG_SHARE: f64 = 0.015;
/// The most that an arc turns on one chord, in radians.
const MAX_TURN: f64 = 0.15;
/// Faster than any axis, and still safe to square.
const MAX_SPEED: f64 = 1e9;

/// How fast a chord is programmed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speeds {
    /// Over all axes, with a degree as long as a millimetre.
    pub overall: f64,
    /// In the Cartesian space; infinite where the program sets no such feed.
    pub cartesian: f64,
}

impl Speeds {
    pub const ANY: Self = Self { overall: f64::INFINITY, cartesian: f64::INFINITY };

    pub fn min(self, other: Self) -> Self {
        Self { overall: self.overall.min(other.overall), cartesian: self.cartesian.min(other.cartesian) }
    }

    /// Whether they differ by rounding alone.
    pub fn is_like(self, other: Self) -> bool {
        (self.overall - other.overall).abs() <= 1e-6 * self.overall
    }
}

/// The chords of one move. A helix may have millions, so they are made as they are taken.
pub struct Chords {
    motion: Move,
    from: Point,
    /// The end of the last chord.
    last: Point,
    count: u64,
    taken: u64,
    /// Over all axes.
    pub length: f64,
}

impl Chords {
    pub fn new(from: Point, motion: Move, layout: &Layout, tolerance: f64) -> Self {
        let sag = SAG_SHARE * tolerance;
        let straight = distance(&from, &motion.to);
        let (count, length) = match &motion.shape {
            Shape::Line => (1, straight),
            Shape::Arc(arc) => {
                let (start, end) = (layout.cartesian(&from), layout.cartesian(&motion.to));
                let (radii, sweep) = ([arc.radius(start), arc.radius(end)], arc.sweep.to_radians());
                let growth = radii[1] - radii[0];
                // The second derivative by the fraction of the way, for a radius that changes evenly.
                let bend = radii[0].max(radii[1]) * sweep * sweep + 2.0 * growth.abs() * sweep;
                let count = (bend / (8.0 * sag)).sqrt().max(sweep / MAX_TURN).ceil();
                let (step, rise) = (sub(end, start), dot(sub(end, start), arc.normal));
                let others_squared = (straight * straight - dot(step, step)).max(0.0);
                let around = sweep * (radii[0] + radii[1]) / 2.0;
                (count as u64, (around * around + growth * growth + rise * rise + others_squared).sqrt())
            }
            Shape::Spline(spline) => {
                let point = |fraction: f64| motion.shape.point(layout, &from, &motion.to, fraction);
                measure_curve(point, 4 * spline.controls.len() as u64, sag)
            }
        };
        Self { last: from.clone(), from, motion, count: count.max(1), taken: 0, length }
    }

    /// The unit direction over all axes at the start, and at the end.
    pub fn tangents(&self, layout: &Layout) -> [Point; 2] {
        let Move { shape, to, .. } = &self.motion;
        if *shape == Shape::Line {
            let along = direction(&self.from, to);
            return [along.clone(), along];
        }
        let step = 0.02 / self.count as f64;
        let point = |fraction: f64| shape.point(layout, &self.from, to, fraction);
        [direction(&point(0.0), &point(step)), direction(&point(1.0 - step), &point(1.0))]
    }

    /// The end of the next chord, its length and its speeds.
    pub fn next(&mut self, cell: &Cell, layout: &Layout) -> Option<(&Point, f64, Speeds)> {
        if self.taken == self.count {
            return None;
        }
        self.taken += 1;
        let Move { shape, to, .. } = &self.motion;
        let end = if self.taken == self.count {
            Point::from_slice(to)
        } else {
            shape.point(layout, &self.from, to, self.taken as f64 / self.count as f64)
        };
        let length = distance(&self.last, &end);
        let speeds = self.speeds(&end, length, cell, layout);
        self.last = end;
        Some((&self.last, length, speeds))
    }

    fn speeds(&self, end: &[f64], length: f64, cell: &Cell, layout: &Layout) -> Speeds {
        let feed = match self.motion.feed {
            Feed::Rapid => return overall(top_speed(&self.last, end, cell, layout)),
            Feed::Duration(seconds) => return overall(self.length / seconds),
            Feed::Speed(speed) => speed,
            Feed::PerTurn(feed) | Feed::Thread { feed, .. } | Feed::Tap(feed) => {
                (feed.per_turn * feed.spindle_speed).abs() / 360.0
            }
        };
        let step = sub(layout.cartesian(end), layout.cartesian(&self.last));
        let in_space = dot(step, step).sqrt();
        // A frame's rounding may stir the Cartesian axes in a move of other axes.
        if in_space > 1e-9 * length {
            return Speeds { cartesian: feed, ..overall(feed * length / in_space) };
        }
        let linear = layout
            .axes
            .iter()
            .zip(end.iter().zip(&self.last))
            .filter(|(axis, _)| axis.kind == AxisKind::Linear);
        let linear = linear.map(|(_, (to, from))| (to - from) * (to - from)).sum::<f64>().sqrt();
        overall(if linear > 1e-9 * length { feed * length / linear } else { feed })
    }
}

fn overall(speed: f64) -> Speeds {
    // `min` first, so that the NaN of a chord without length is no speed to slow down for.
    Speeds { overall: f64::min(speed, MAX_SPEED).max(1.0 / MAX_SPEED), cartesian: f64::INFINITY }
}

/// The highest speed that the axes allow from one point to another.
pub fn top_speed(from: &[f64], to: &[f64], cell: &Cell, layout: &Layout) -> f64 {
    let times = layout.axes.iter().zip(to.iter().zip(from));
    let time =
        times.map(|(axis, (to, from))| (to - from).abs() / cell[axis.axis].max_velocity).fold(0.0, f64::max);
    distance(from, to) / time
}

/// How many even steps keep the chords of a curve within `sag` of it, and its length.
fn measure_curve(point: impl Fn(f64) -> Point, mut count: u64, sag: f64) -> (u64, f64) {
    loop {
        let (mut worst, mut length, mut start) = (0.0_f64, 0.0, point(0.0));
        for step in 1..=count {
            let (middle, end) =
                (point((step as f64 - 0.5) / count as f64), point(step as f64 / count as f64));
            let chord_middle: Point =
                start.iter().zip(&end).map(|(start, end)| (start + end) / 2.0).collect();
            worst = worst.max(distance(&middle, &chord_middle));
            length += distance(&start, &end);
            start = end;
        }
        if worst <= sag || count > 1 << 22 {
            return (count, length);
        }
        count = (count as f64 * (1.1 * (worst / sag).sqrt()).min(64.0)).ceil() as u64;
    }
}

/// The distance over all axes.
pub fn distance(from: &[f64], to: &[f64]) -> f64 {
    from.iter().zip(to).map(|(from, to)| (to - from) * (to - from)).sum::<f64>().sqrt()
}

/// The unit direction over all axes; zero between equal points.
pub fn direction(from: &[f64], to: &[f64]) -> Point {
    let scale = 1.0 / distance(from, to).max(1e-150);
    let mut direction = Point::from_slice(to);
    direction.iter_mut().zip(from).for_each(|(to, from)| *to = (*to - from) * scale);
    direction
}
