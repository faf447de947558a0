//! The passes that turn a bar down to a profile.
//!
//! Here the profile runs towards higher values of the first coordinate, and the stock lies above it.

use crate::outline::{NEAR, Pair, Segment, distance};

/// One move of the tool.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stroke {
    /// Straight to a point, clear of the stock.
    Rapid(Pair),
    /// At feed.
    Cut(Segment),
}

/// Which stock is removed. A pocket is where the profile falls again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stock {
    /// All of it.
    All,
    /// All but that in pockets.
    Outside,
    /// Only that in pockets.
    Pockets,
}

/// How to rough.
pub(crate) struct Roughing {
    /// Where the tool stands. The first pass is at its height.
    pub start: Pair,
    /// The depth of each pass.
    pub depth: f64,
    /// How far the tool lifts before it goes back.
    pub lift: f64,
    /// What is removed.
    pub stock: Stock,
}

/// A stretch of the profile that only rises or only falls.
struct Slope {
    segment: Segment,
    /// Whether it goes on with the arc of the slope before.
    is_sequel: bool,
}

impl Roughing {
    /// The tool follows the profile, and each time that it falls to a new level, clears that level ahead.
    pub fn strokes(&self, profile: &[Segment]) -> Vec<Stroke> {
        let slopes = self.slopes(profile);
        let mut strokes = Vec::new();
        let (mut level, mut rim) = (self.start[1], None);
        // Only the way in is known to be clear of the stock.
        let follow = |strokes: &mut Vec<_>, index, segment: Segment| match index {
            0 => strokes.push(Stroke::Rapid(segment.end)),
            _ => add_cut(strokes, segment, slopes[index].is_sequel),
        };
        let (mut index, mut from) = (0, 0.0);
        while let Some(Slope { segment, .. }) = slopes.get(index) {
            let (top, bottom) = (segment.point(from)[1], segment.end[1]);
            let is_pocket = index > 0 && bottom < top - NEAR;
            if is_pocket && self.stock == Stock::Outside {
                let (next, fraction, end) = next_rise(&slopes, index, top);
                strokes.push(Stroke::Cut(Segment::line(segment.point(from), end)));
                (index, from) = (next, fraction);
                continue;
            }
            if is_pocket && self.stock == Stock::Pockets && rim.is_none() {
                (level, rim) = (top.min(self.start[1]), Some(top));
            }
            while level > bottom + NEAR && level <= top + NEAR && (index > 0 || self.stock != Stock::Pockets)
            {
                let to = fraction_at(segment, level);
                follow(&mut strokes, index, segment.part(from, to));
                self.pass(&mut strokes, segment.point(to), next_rise(&slopes, index, level).2, index == 0);
                (from, level) = (to, level - self.depth);
            }
            follow(&mut strokes, index, segment.part(from, 1.0));
            level += self.depth * ((bottom.min(self.start[1]) + NEAR - level) / self.depth).floor().max(0.0);
            rim = rim.filter(|&rim| bottom < rim - NEAR);
            (index, from) = (index + 1, 0.0);
        }
        strokes
    }

    /// The way in, the profile, and the way out up to the height of the start.
    fn slopes(&self, profile: &[Segment]) -> Vec<Slope> {
        let (Some(first), Some(last)) = (profile.first(), profile.last()) else { return Vec::new() };
        let way_out =
            (last.end[1] < self.start[1]).then(|| Segment::line(last.end, [last.end[0], self.start[1]]));
        let mut slopes = Vec::new();
        for segment in [Segment::line(self.start, first.start)].iter().chain(profile).chain(&way_out) {
            let ends = [&[0.0], &segment.quadrant_ends()[..], &[1.0]].concat();
            slopes.extend(
                ends.windows(2)
                    .map(|ends| Slope { segment: segment.part(ends[0], ends[1]), is_sequel: ends[0] > 0.0 }),
            );
        }
        slopes
    }

    /// Cuts along a level and comes back.
    fn pass(&self, strokes: &mut Vec<Stroke>, from: Pair, to: Pair, is_clear: bool) {
        let lift = self.lift.min((to[0] - from[0]) / 2.0).max(0.0);
        let back = [from[0] + lift, from[1] + lift];
        strokes.extend([
            Stroke::Cut(Segment::line(from, to)),
            Stroke::Rapid([to[0] - lift, to[1] + lift]),
            Stroke::Rapid(back),
            if is_clear { Stroke::Rapid(from) } else { Stroke::Cut(Segment::line(back, from)) },
        ]);
    }
}

/// Adds a cut, and mends an arc that was split for no purpose.
fn add_cut(strokes: &mut Vec<Stroke>, segment: Segment, is_sequel: bool) {
    match (strokes.last_mut(), segment.bend) {
        (Some(Stroke::Cut(Segment { end, bend: Some((_, sweep)), .. })), Some((_, more))) if is_sequel => {
            (*end, *sweep) = (segment.end, *sweep + more);
        }
        _ => strokes.push(Stroke::Cut(segment)),
    }
}

/// Where the profile next comes up to a level: the slope, the fraction of it, and the point.
fn next_rise(slopes: &[Slope], after: usize, level: f64) -> (usize, f64, Pair) {
    match (after + 1..slopes.len()).find(|&index| slopes[index].segment.end[1] >= level - NEAR) {
        Some(index) => {
            let fraction = fraction_at(&slopes[index].segment, level);
            (index, fraction, [slopes[index].segment.point(fraction)[0], level])
        }
        None => (slopes.len(), 0.0, [slopes[slopes.len() - 1].segment.end[0], level]),
    }
}

/// The fraction of a slope at which it has a height.
fn fraction_at(slope: &Segment, level: f64) -> f64 {
    match slope.bend {
        _ if (level - slope.start[1]).abs() <= NEAR => 0.0,
        _ if (level - slope.end[1]).abs() <= NEAR => 1.0,
        None => (level - slope.start[1]) / (slope.end[1] - slope.start[1]),
        Some((center, _)) => {
            let squared = distance(slope.start, center).powi(2) - (level - center[1]).powi(2);
            slope.fraction_of([
                center[0] + squared.max(0.0).sqrt().copysign(slope.point(0.5)[0] - center[0]),
                level,
            ])
        }
    }
    .clamp(0.0, 1.0)
}
