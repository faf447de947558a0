//! Chains of lines and arcs in a plane: cutting their corners, and keeping a distance from them.

use std::f64::consts::TAU;

use smallvec::SmallVec;

use crate::fault::{Result, refuse};

/// A point or a direction. The first coordinate turns anticlockwise into the second.
pub(crate) type Pair = [f64; 2];

/// Points nearer than this are one point.
pub(crate) const NEAR: f64 = 1e-6;
/// Ends nearer than this are joined as they are, since programs round their figures.
const GAP: f64 = 1e-4;

fn minus(a: Pair, b: Pair) -> Pair {
    [a[0] - b[0], a[1] - b[1]]
}

/// `from`, moved by `times` the `step`.
fn moved(from: Pair, step: Pair, times: f64) -> Pair {
    [from[0] + step[0] * times, from[1] + step[1] * times]
}

fn left_of([x, y]: Pair) -> Pair {
    [-y, x]
}

fn dot(a: Pair, b: Pair) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn cross(a: Pair, b: Pair) -> f64 {
    dot(left_of(a), b)
}

/// The angle from one direction to another, from -π to π.
fn angle(from: Pair, to: Pair) -> f64 {
    cross(from, to).atan2(dot(from, to))
}

/// The distance between two points.
pub(crate) fn distance(a: Pair, b: Pair) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// A line, or an arc of at most one turn. A fraction from 0 to 1 names a point on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Segment {
    /// Where it starts.
    pub start: Pair,
    /// Where it ends.
    pub end: Pair,
    /// The centre of an arc, and its angle in radians, which is positive anticlockwise.
    pub bend: Option<(Pair, f64)>,
}

impl Segment {
    /// A straight one.
    pub fn line(start: Pair, end: Pair) -> Self {
        Self { start, end, bend: None }
    }

    /// The arc of less than half a turn about a centre.
    fn short_arc(start: Pair, end: Pair, center: Pair) -> Self {
        Self { start, end, bend: Some((center, angle(minus(start, center), minus(end, center)))) }
    }

    /// Its length.
    pub fn length(&self) -> f64 {
        self.bend.map_or(distance(self.start, self.end), |(center, sweep)| {
            distance(self.start, center) * sweep.abs()
        })
    }

    /// The point at a fraction of its way.
    pub fn point(&self, fraction: f64) -> Pair {
        match self.bend {
            _ if fraction == 0.0 => self.start,
            _ if fraction == 1.0 => self.end,
            None => moved(self.start, minus(self.end, self.start), fraction),
            Some((center, sweep)) => {
                let (spoke, (sin, cos)) = (minus(self.start, center), (sweep * fraction).sin_cos());
                moved(moved(center, spoke, cos), left_of(spoke), sin)
            }
        }
    }

    /// Its unit direction at a fraction of its way.
    pub fn tangent(&self, fraction: f64) -> Pair {
        let (way, sign) = match self.bend {
            None => (minus(self.end, self.start), 1.0),
            Some((center, sweep)) => (left_of(minus(self.point(fraction), center)), sweep.signum()),
        };
        moved([0.0; 2], way, sign / way[0].hypot(way[1]))
    }

    /// The stretch between two fractions.
    pub fn part(&self, from: f64, to: f64) -> Self {
        Self {
            start: self.point(from),
            end: self.point(to),
            bend: self.bend.map(|(center, sweep)| (center, sweep * (to - from))),
        }
    }

    /// Its image under a map that keeps lengths, and that mirrors if `sense` is -1.
    pub fn mapped(&self, map: impl Fn(Pair) -> Pair, sense: f64) -> Self {
        Self {
            start: map(self.start),
            end: map(self.end),
            bend: self.bend.map(|(center, sweep)| (map(center), sweep * sense)),
        }
    }

    /// The fraction at which its line or its circle comes nearest to a point. It may lie outside 0 to 1.
    pub fn fraction_of(&self, point: Pair) -> f64 {
        match self.bend {
            None => dot(minus(point, self.start), self.tangent(0.0)) / self.length(),
            Some((center, sweep)) => {
                0.5 + angle(minus(self.point(0.5), center), minus(point, center)) / sweep
            }
        }
    }

    fn distance_to(&self, point: Pair) -> f64 {
        distance(self.point(self.fraction_of(point).clamp(0.0, 1.0)), point)
    }

    /// The segment that runs beside it, `left` away, unless that lies beyond an arc's centre.
    fn beside(&self, left: f64) -> Option<Self> {
        let shift = |fraction| moved(self.point(fraction), left_of(self.tangent(fraction)), left);
        let vanishes = self
            .bend
            .is_some_and(|(center, sweep)| distance(self.start, center) - left * sweep.signum() < NEAR);
        (!vanishes).then(|| Self { start: shift(0.0), end: shift(1.0), ..*self })
    }

    /// Where it meets another, as a fraction of each.
    fn crossings(&self, other: &Self) -> impl Iterator<Item = (f64, f64)> {
        let within = |segment: &Self, point| {
            let (fraction, slack) = (segment.fraction_of(point), GAP / segment.length());
            (-slack..=1.0 + slack).contains(&fraction).then_some(fraction.clamp(0.0, 1.0))
        };
        let points = self.carrier_crossings(other);
        points.into_iter().filter_map(move |point| Some((within(self, point)?, within(other, point)?)))
    }

    /// Where the whole lines or circles of two segments meet.
    fn carrier_crossings(&self, other: &Self) -> SmallVec<[Pair; 2]> {
        let chord = |middle: Pair, way: Pair, half_squared: f64| match half_squared {
            ..-1e-9 => SmallVec::new(),
            _ => [-1.0, 1.0].map(|sign| moved(middle, way, sign * half_squared.max(0.0).sqrt())).into(),
        };
        match (self.bend, other.bend) {
            (None, None) => {
                let (way, other_way) = (self.tangent(0.0), other.tangent(0.0));
                let reach = cross(minus(other.start, self.start), other_way) / cross(way, other_way);
                (cross(way, other_way).abs() > 1e-12)
                    .then(|| moved(self.start, way, reach))
                    .into_iter()
                    .collect()
            }
            (None, Some((center, _))) => {
                let foot = self.point(self.fraction_of(center));
                chord(
                    foot,
                    self.tangent(0.0),
                    distance(other.start, center).powi(2) - distance(foot, center).powi(2),
                )
            }
            (Some(_), None) => other.carrier_crossings(self),
            (Some((center, _)), Some((other_center, _))) if distance(center, other_center) > NEAR => {
                let (radius, other_radius) =
                    (distance(self.start, center), distance(other.start, other_center));
                let (apart, way) =
                    (distance(center, other_center), Self::line(center, other_center).tangent(0.0));
                let reach = (apart + (radius - other_radius) * (radius + other_radius) / apart) / 2.0;
                chord(moved(center, way, reach), left_of(way), radius * radius - reach * reach)
            }
            _ => SmallVec::new(),
        }
    }

    /// The fractions strictly inside it at which it runs along one of the two directions of the plane.
    pub fn quadrant_ends(&self) -> Vec<f64> {
        let Some((center, sweep)) = self.bend else { return Vec::new() };
        let past = (angle([1.0, 0.0], minus(self.start, center)) * sweep.signum()).rem_euclid(TAU / 4.0);
        let fractions = (1..=4).map(|quarter| (f64::from(quarter) * TAU / 4.0 - past) / sweep.abs());
        fractions.filter(|fraction| fraction.min(1.0 - fraction) * self.length() > GAP).collect()
    }
}

/// How a corner is cut.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Corner {
    /// By an arc of this radius.
    Round(f64),
    /// By a line between the points that lie this far from it.
    Chamfer(f64),
    /// By a line between the ends of the arc of this radius.
    Flat(f64),
}

/// What is left of two segments once the corner between them is cut, and the cut itself in the middle.
pub(crate) fn cut_corner(before: &Segment, after: &Segment, corner: Corner) -> Result<[Segment; 3]> {
    if before.length().min(after.length()) < NEAR {
        refuse!("a corner needs a move in the plane on both of its sides");
    }
    let turn = angle(before.tangent(1.0), after.tangent(0.0));
    if turn.abs() < NEAR {
        return Ok([*before, Segment::line(before.end, before.end), *after]);
    }
    let share = |segment: &Segment, chord: f64| match segment.bend {
        None => chord / segment.length(),
        Some((center, sweep)) => 2.0 * (chord / 2.0 / distance(segment.start, center)).asin() / sweep.abs(),
    };
    let fitted = match corner {
        Corner::Chamfer(size) => Some((1.0 - share(before, size), share(after, size), None)),
        Corner::Round(radius) | Corner::Flat(radius) => {
            let inside = |segment: &Segment| segment.beside(radius.copysign(turn));
            inside(before).zip(inside(after)).and_then(|(first, second)| {
                let (leaves, joins) = first.crossings(&second).max_by(|a, b| a.0.total_cmp(&b.0))?;
                Some((leaves, joins, (corner == Corner::Round(radius)).then(|| first.point(leaves))))
            })
        }
    };
    let Some((leaves, joins, center)) =
        fitted.filter(|(leaves, joins, _)| *leaves >= -NEAR && *joins <= 1.0 + NEAR)
    else {
        refuse!("the chamfer or rounding is too large for the moves beside it");
    };
    let (before, after) = (before.part(0.0, leaves.max(0.0)), after.part(joins.min(1.0), 1.0));
    let cut = center.map_or(Segment::line(before.end, after.start), |center| {
        Segment::short_arc(before.end, after.start, center)
    });
    Ok([before, cut, after])
}

/// The chain that keeps `left` away from another: round outside corners, and across hollows too narrow for it.
pub(crate) fn parallel(chain: &[Segment], left: f64) -> Result<Vec<Segment>> {
    if left.abs() < GAP {
        return Ok(chain.to_vec());
    }
    let is_clear = |point| chain.iter().all(|segment| segment.distance_to(point) > left.abs() - 20.0 * GAP);
    let mut result: Vec<Segment> = Vec::new();
    for piece in pieces_beside(chain, left) {
        let joins = result.last().is_none_or(|last| distance(last.end, piece.start) < GAP);
        let earlier = &result[..result.len().saturating_sub(usize::from(joins))];
        let crossing = earlier.iter().enumerate().find_map(|(index, old)| {
            old.crossings(&piece)
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(leaves, enters)| (index, old.part(0.0, leaves), enters))
        });
        match crossing {
            Some((index, kept, enters)) => {
                result.truncate(index);
                result
                    .extend([kept, piece.part(enters, 1.0)].into_iter().filter(|part| part.length() > NEAR));
            }
            None if joins => result.push(piece),
            // It is too near to another part of the chain all along, or else all that came before is.
            None if !is_clear(piece.end) => {}
            None if !is_clear(result[0].start) => result = vec![piece],
            None => refuse!("no path keeps {:.4} mm from the profile", left.abs()),
        }
    }
    if result.is_empty() {
        refuse!("no path keeps {:.4} mm from the profile", left.abs());
    }
    for index in 1..result.len() {
        result[index].start = result[index - 1].end;
    }
    Ok(result)
}

/// Each segment's parallel, with an arc round each outside corner. Those at inside corners overlap.
fn pieces_beside(chain: &[Segment], left: f64) -> Vec<Segment> {
    let mut pieces = Vec::new();
    for (index, segment) in chain.iter().enumerate() {
        pieces.extend(segment.beside(left));
        let Some(next) = chain.get(index + 1) else { break };
        let [from, to] =
            [segment.tangent(1.0), next.tangent(0.0)].map(|way| moved(segment.end, left_of(way), left));
        if cross(segment.tangent(1.0), next.tangent(0.0)) * left < 0.0 && distance(from, to) >= GAP {
            pieces.push(Segment::short_arc(from, to, segment.end));
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(points: &[Pair]) -> Vec<Segment> {
        points.windows(2).map(|pair| Segment::line(pair[0], pair[1])).collect()
    }

    #[test]
    fn a_rounding_is_tangent_to_a_line_and_an_arc() {
        let line = Segment::line([0.0, 0.0], [10.0, 0.0]);
        let arc = Segment { start: [10.0, 0.0], end: [15.0, 5.0], bend: Some(([15.0, 0.0], -TAU / 4.0)) };
        let [before, cut, after] = cut_corner(&line, &arc, Corner::Round(2.0)).unwrap();
        assert!(distance(before.tangent(1.0), cut.tangent(0.0)) < 1e-9);
        assert!(distance(cut.tangent(1.0), after.tangent(0.0)) < 1e-9);
        assert!((distance(cut.start, cut.bend.unwrap().0) - 2.0).abs() < 1e-9);
        assert!(cut_corner(&line, &arc, Corner::Chamfer(10.5)).is_err());
    }

    #[test]
    fn a_parallel_is_unbroken_and_keeps_its_distance_from_any_rising_and_falling_chain() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut points = vec![[-5.0, 0.0], [0.0, 0.0]];
            for _ in 0..8 {
                points.push([points[points.len() - 1][0] + 0.05 + 2.0 * random.f64(), 3.0 * random.f64()]);
            }
            points.push([30.0, points[points.len() - 1][1]]);
            let (chain, left) = (lines(&points), 0.1 + 1.5 * random.f64());
            let result = parallel(&chain, left).unwrap_or_else(|fault| panic!("seed {seed}: {fault:?}"));
            assert!((result[result.len() - 1].end[0] - 30.0).abs() < 1e-9, "seed {seed}");
            for point in result.iter().flat_map(|part| [0.0, 0.3, 0.7].map(|fraction| part.point(fraction))) {
                let nearest =
                    chain.iter().map(|segment| segment.distance_to(point)).fold(f64::INFINITY, f64::min);
                assert!((nearest - left).abs() < 1e-3, "seed {seed}: {nearest} instead of {left}");
            }
        }
    }
}
