//! The geometry of cutter compensation: lines and arcs beside a contour, and how two of them join.

use std::f64::consts::{PI, TAU};

use super::plane::Flat;

/// Radians. A smaller kink is taken for rounding: it gets neither an arc nor an intersection, which
/// takes the tool at most 0.13 % of its radius too close. LinuxCNC draws the line at the same angle.
pub(super) const KINK: f64 = 0.05;
/// Millimetres by which rounded coordinates may leave too little room for the tool.
pub(super) const ROUNDING: f64 = 0.001;

/// The way of the tool's centre beside one move, before corners shorten it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    pub start: Flat,
    pub end: Flat,
    /// The unit direction at the start.
    leaving: Flat,
    /// The unit direction at the end.
    arriving: Flat,
    /// `None` for a line.
    pub turn: Option<Turn>,
}

/// What makes an [`Element`] an arc.
#[derive(Clone, Copy, Debug)]
pub(super) struct Turn {
    pub center: Flat,
    /// 1 for anticlockwise, -1 for clockwise.
    pub sense: f64,
    /// Radians, above 0.
    pub sweep: f64,
}

/// How the tool gets from one [`Element`] to the next.
#[derive(Clone, Copy, Debug)]
pub(super) enum Join {
    /// The second starts where the first ends.
    Smooth,
    /// It goes round the corner, by so many radians.
    Outside(f64),
    /// Both are cut off at this point.
    Inside(Flat),
}

impl Element {
    /// The programmed line or arc itself. It has a length, and an arc has a radius.
    pub(super) fn new(start: Flat, end: Flat, turn: Option<Turn>) -> Self {
        let direction = |point: Flat| match turn {
            Some(turn) => (point - turn.center).unit().left() * turn.sense,
            None => (end - start).unit(),
        };
        Self { start, end, leaving: direction(start), arriving: direction(end), turn }
    }

    /// The element `offset` to the left, or `None` for an arc that is too tight for that.
    pub(super) fn beside(self, offset: f64) -> Option<Self> {
        let fits = |turn: Turn| {
            let radius = (self.start - turn.center).length().min((self.end - turn.center).length());
            radius - turn.sense * offset > -ROUNDING
        };
        self.turn.is_none_or(fits).then(|| Self {
            start: self.start + self.leaving.left() * offset,
            end: self.end + self.arriving.left() * offset,
            ..self
        })
    }

    /// The arc from `start` that ends as this one does, and in the same direction. A line stays as it is.
    pub(super) fn entered_from(self, start: Flat) -> Option<Self> {
        let Some(turn) = self.turn else { return Some(self) };
        let (inwards, chord) = (self.arriving.left() * turn.sense, start - self.end);
        if chord.dot(inwards) < ROUNDING {
            return None;
        }
        let center = self.end + inwards * (chord.dot(chord) / (2.0 * chord.dot(inwards)));
        let angle = ((start - center).angle_to(self.end - center) * turn.sense).rem_euclid(TAU);
        let sweep = angle + ((turn.sweep - angle) / TAU).round().max(0.0) * TAU;
        Some(Self::new(start, self.end, Some(Turn { center, sweep, ..turn })))
    }

    /// The sweep of the spiral about this arc's centre that leads from `start` to its end.
    /// `None` where that is shorter than `least`.
    pub(super) fn spiral_from(self, start: Flat, least: f64) -> Option<f64> {
        let turn = self.turn.filter(|turn| (start - turn.center).length() > ROUNDING)?;
        Some(turn.sweep - self.way(self.start, start)).filter(|sweep| sweep * self.scale() > least - ROUNDING)
    }

    /// In the measure of [`way`](Self::way).
    pub(super) fn extent(self) -> f64 {
        self.turn.map_or_else(|| (self.end - self.start).dot(self.leaving), |turn| turn.sweep)
    }

    /// How far `to` lies ahead of `from`: in millimetres on a line, in radians from -π to π on an arc.
    pub(super) fn way(self, from: Flat, to: Flat) -> f64 {
        match self.turn {
            Some(turn) => (from - turn.center).angle_to(to - turn.center) * turn.sense,
            None => (to - from).dot(self.leaving),
        }
    }

    /// As [`way`](Self::way), but an arc is followed forwards, past half a turn if need be.
    pub(super) fn way_forwards(self, from: Flat, to: Flat) -> f64 {
        let way = self.way(from, to);
        if self.turn.is_some() && way * self.scale() < -ROUNDING { way + TAU } else { way }
    }

    /// Millimetres per unit of [`way`](Self::way).
    pub(super) fn scale(self) -> f64 {
        self.turn.map_or(1.0, |turn| (self.end - turn.center).length())
    }

    /// How this element passes into `next`, both being `offset` to the left of their moves.
    /// `None` for an inside corner where they never meet.
    pub(super) fn join(self, next: Self, offset: f64) -> Option<Join> {
        let side = offset.signum();
        let away_from_tool = -side * self.arriving.angle_to(next.leaving);
        if away_from_tool.abs() <= KINK {
            return Some(Join::Smooth);
        }
        let outside = if away_from_tool.abs() < PI - KINK {
            away_from_tool > 0.0
        } else {
            // Where the contour turns back, only its curvature tells a spike from a notch.
            side * (self.curvature(self.end, offset) + next.curvature(next.start, offset)) > -1e-6
        };
        let round = Join::Outside(away_from_tool.rem_euclid(TAU));
        if outside {
            return Some(round);
        }
        let shortening = |point: &Flat| self.way_forwards(*point, self.end);
        let crossing = (self.crossings(next).into_iter().flatten())
            .filter(|point| shortening(point) * self.scale() >= -ROUNDING)
            .min_by(|a, b| shortening(a).total_cmp(&shortening(b)));
        // A spike whose flanks only cross further on is still an outside corner.
        crossing.map(Join::Inside).or((away_from_tool > 0.0).then_some(round))
    }

    /// The ends of the tangents that lead past an outside corner of `sweep` radians to `next`.
    /// Up to a right angle they are one point.
    pub(super) fn tangents_to(self, next: Self, sweep: f64, radius: f64) -> [Flat; 2] {
        let reach = radius * (sweep.min(PI / 2.0) / 2.0).tan();
        [self.end + self.arriving * reach, next.start - next.leaving * reach]
    }

    /// That of the programmed move beside `point`, positive to the left.
    fn curvature(self, point: Flat, offset: f64) -> f64 {
        self.turn.map_or(0.0, |turn| turn.sense / ((point - turn.center).length() + turn.sense * offset))
    }

    /// Where the whole line or circle through this element's end meets that through the start of `next`.
    fn crossings(self, next: Self) -> Option<[Flat; 2]> {
        match (self.turn, next.turn) {
            (None, None) => {
                let across = next.leaving.left();
                Some(
                    [self.end
                        + self.arriving * ((next.start - self.end).dot(across) / self.arriving.dot(across));
                        2],
                )
            }
            (None, Some(turn)) => line_meets_circle(self.end, self.arriving, turn.center, next.start),
            (Some(turn), None) => line_meets_circle(next.start, next.leaving, turn.center, self.end),
            (Some(first), Some(second)) => {
                // Two circles meet on their radical line, which stands square on the line of centres.
                let between = second.center - first.center;
                let square = |vector: Flat| vector.dot(vector);
                let excess = square(self.end - first.center) - square(next.start - second.center);
                let foot = first.center + between * (0.5 + 0.5 * excess / square(between));
                line_meets_circle(foot, between.unit().left(), first.center, self.end)
            }
        }
    }
}

/// Where the line through `point` along the unit `direction` meets the circle about `center` through `rim`.
fn line_meets_circle(point: Flat, direction: Flat, center: Flat, rim: Flat) -> Option<[Flat; 2]> {
    let foot = point + direction * (center - point).dot(direction);
    let (radius, distance) = ((rim - center).length(), (foot - center).length());
    let half_chord = ((radius - distance) * (radius + distance)).max(0.0).sqrt();
    (distance < radius + ROUNDING).then(|| [foot - direction * half_chord, foot + direction * half_chord])
}
