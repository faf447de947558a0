//! Moves that end where the next one says: chamfers, roundings (4.22) and contour lines (4.1.6).

use tactus_model::geometry::{Arc, Point, Shape, Vector, add, cross, dot, norm, scale, sub};
use tactus_model::op::{Action, Feed, Move};

use super::Machine;
use crate::fault::{Fault, Result, refuse};
use crate::frame::sin_cos;
use crate::outline::{self, Corner, NEAR, Pair, Segment};
use crate::twincat_cnc::syntax::codes::FeedMode;
use crate::twincat_cnc::syntax::words::Block;

/// By how many millimetres a point that is given in full may miss the line of its angle.
const ANGLE_ALLOWANCE: f64 = 0.001;

/// What goes into a corner.
#[derive(Clone, Copy, Debug)]
pub enum Insert {
    /// A line that starts so far from the corner.
    Chamfer,
    /// A line that is so long.
    ChamferOfLength,
    /// An arc of that radius.
    Round,
}

/// What a move needs the next one for.
#[derive(Debug)]
pub struct Awaited {
    pub line: u32,
    /// With its size and its feed.
    insert: Option<(Insert, f64, Feed)>,
    /// The direction in the program's plane of a line whose length is not known.
    direction: Option<Pair>,
}

impl Awaited {
    pub fn name(&self) -> &'static str {
        if self.direction.is_some() { "angle" } else { "chamfer or rounding" }
    }
}

impl Machine {
    /// Asks for the corner after the last move to be cut. Without a size, `I` gives it or has done so.
    pub(super) fn open_corner(&mut self, insert: Insert, size: Option<f64>, block: &Block) -> Result<()> {
        if let (None, Some(size)) = (size, block.center[0]) {
            self.insert_size = Some(size * self.modes.unit);
        }
        let size = match size
            .map(|size| size * self.modes.unit)
            .or(self.insert_size.filter(|&size| size > 0.0))
        {
            Some(size) => size * norm(self.mapping.space.direction(self.modes.plane.vector([1.0, 0.0, 0.0]))),
            None => refuse!("the chamfer or rounding needs its size, as an `I` above 0"),
        };
        if self.modes.feed_mode == FeedMode::Seconds {
            refuse!("a chamfer or rounding is not possible under `G93`");
        }
        let mut feeds = self.feeds;
        let own_feed = block.rare.as_ref().and_then(|rare| {
            rare.insert_feed.or(rare.end_feed.filter(|&feed| feed > 0.0 && feed < feeds.last))
        });
        if let Some(feed) = own_feed {
            feeds.set(feed, &self.modes);
        }
        let end_feed = self.output.rejoin_open().filter(|_| own_feed.is_none());
        let feed = match self.output.open_move().map(|motion| motion.feed) {
            Some(Feed::Rapid) => Feed::Rapid,
            Some(_) => end_feed.map_or_else(|| self.feed(&feeds, &Shape::Line, &self.position, true), Ok)?,
            None => refuse!("a chamfer or rounding must follow a move"),
        };
        let line = self.output.place.line;
        let awaited =
            self.output.awaited.get_or_insert(Box::new(Awaited { line, insert: None, direction: None }));
        if awaited.insert.replace((insert, size, feed)).is_some() {
            refuse!("the corner has a chamfer or rounding already, from line {}", awaited.line);
        }
        Ok(())
    }

    /// Cuts the corner between the open move and `next`. The machine is then at the start of what is
    /// left of that.
    pub(super) fn cut_corner(&mut self, next: &mut Move) -> Result<()> {
        let awaited = self.output.awaited.take().and_then(|awaited| awaited.insert);
        let start = self.output.open_start.clone();
        let (Some((insert, size, feed)), Some(open)) = (awaited, self.output.open_move().cloned()) else {
            return Ok(());
        };
        let layout = &*self.layout;
        let [from, corner, to] = [&start, &open.to, &next.to].map(|point| layout.cartesian(point));
        let mut sheet = Sheet::new(self.mapping.space.normal(self.modes.plane), corner);
        let is_upright = |end| outline::distance(sheet.flatten(end), [0.0; 2]) < NEAR;
        let spanned = cross(sub(corner, from), sub(to, corner));
        if (is_upright(from) || is_upright(to)) && norm(spanned) > NEAR {
            sheet = Sheet::new(scale(spanned, 1.0 / norm(spanned)), corner);
        }
        let (before, after) =
            (sheet.segment(from, corner, &open.shape)?, sheet.segment(corner, to, &next.shape)?);
        let [kept, cut, rest] = fit(&before, &after, insert, size)?;
        if cut.length() < NEAR {
            return Ok(());
        }
        let leaves = open.shape.point(layout, &start, &open.to, kept.length() / before.length());
        let joins = next.shape.point(layout, &open.to, &next.to, 1.0 - rest.length() / after.length());
        let shape = |segment: &Segment, start: &Point| sheet.shape(segment, layout.cartesian(start));
        next.shape = shape(&rest, &joins);
        let inserted = Move { to: joins.clone(), shape: shape(&cut, &leaves), feed, probe: None };
        if let Some(open) = self.output.open_move() {
            (open.shape, open.to) = (shape(&kept, &start), leaves);
        }
        self.output.insert_at_open(Action::Move(inserted), true);
        self.position = joins;
        Ok(())
    }

    /// Works out where a line with an angle ends, and where one before it does that had only an angle.
    /// Returns what is to be awaited, if this one has only an angle too.
    pub(super) fn follow_angles(
        &mut self,
        block: &Block,
        angle: Option<f64>,
        to: &mut Point,
    ) -> Result<Option<Box<Awaited>>> {
        let earlier =
            self.output.awaited.as_mut().and_then(|awaited| Some((awaited.direction.take()?, awaited.line)));
        let direction = match (angle.map(sin_cos), earlier) {
            (Some((sin, cos)), _) => [cos, sin],
            (None, Some((_, line))) => {
                refuse!("the angle of line {line} needs a second `#ANG` in the next move")
            }
            (None, None) => return Ok(None),
        };
        let [first, second, _] = self.modes.plane.parts(self.layout.space);
        let is_given = [first, second].map(|slot| block.axes.iter().any(|word| Some(word.slot) == slot));
        let (start, end) = (self.in_plane(&self.position), self.in_plane(to));
        let way = [end[0] - start[0], end[1] - start[1]];
        let across = |a: Pair, b: Pair| a[0] * b[1] - a[1] * b[0];
        let along = |direction: Pair, length: f64| match length {
            _ if !length.is_finite() || length < -NEAR => {
                Err(Fault::new("the end point cannot be reached at this angle"))
            }
            _ => Ok([start[0] + direction[0] * length, start[1] + direction[1] * length]),
        };
        match (earlier, is_given) {
            (Some(_), _)
                if block
                    .axes
                    .iter()
                    .any(|word| [first, second].contains(&Some(word.slot)) && self.is_increment(word)) =>
            {
                refuse!("the end point after two angles must be absolute")
            }
            (Some((earlier, _)), _) => {
                let crossing = across(earlier, direction);
                along(direction, across(earlier, way) / crossing)?;
                let mut meeting = self.position.clone();
                self.put_in_plane(&mut meeting, along(earlier, across(way, direction) / crossing)?)?;
                if let Some(open) = self.output.open_move() {
                    open.to.clone_from(&meeting);
                }
                self.position = meeting;
            }
            (None, [false, false]) => {
                let line = self.output.place.line;
                return Ok(Some(Box::new(Awaited { line, insert: None, direction: Some(direction) })));
            }
            (None, [true, true]) => {
                let is_on_line = across(direction, way).abs() <= ANGLE_ALLOWANCE;
                along(
                    direction,
                    if is_on_line { way[0] * direction[0] + way[1] * direction[1] } else { -1.0 },
                )?;
            }
            (None, [_, is_second]) => {
                let at = usize::from(is_second);
                self.put_in_plane(to, along(direction, way[at] / direction[at])?)?;
            }
        }
        Ok(None)
    }

    /// The coordinates of a point in the program's plane.
    fn in_plane(&self, point: &Point) -> Pair {
        let [first, second, _] =
            self.modes.plane.parts(self.mapping.space.inner_point(self.layout.cartesian(point)));
        [first, second]
    }

    fn put_in_plane(&self, point: &mut Point, pair: Pair) -> Result<()> {
        let (mut words, [first, second, _]) = ([None; 3], self.modes.plane.directions());
        (words[first], words[second]) = (Some(pair[0]), Some(pair[1]));
        self.move_in_space(point, self.mapping.space.replace(self.layout.cartesian(point), words))
    }
}

fn fit(before: &Segment, after: &Segment, insert: Insert, size: f64) -> Result<[Segment; 3]> {
    const REFINEMENTS: usize = 24;
    match insert {
        Insert::Chamfer => outline::cut_corner(before, after, Corner::Chamfer(size)),
        Insert::Round => outline::cut_corner(before, after, Corner::Round(size)),
        Insert::ChamferOfLength => {
            // Between lines the length goes with the width, so the first correction is exact.
            let mut width = size / 2.0;
            for _ in 0..REFINEMENTS {
                let length = fit(before, after, Insert::Chamfer, width)?[1].length();
                width *= if length > NEAR { size / length } else { 1.0 };
            }
            fit(before, after, Insert::Chamfer, width)
        }
    }
}

/// A plane in machine coordinates.
#[derive(Clone, Copy)]
struct Sheet {
    origin: Vector,
    directions: [Vector; 2],
    normal: Vector,
}

impl Sheet {
    fn new(normal: Vector, origin: Vector) -> Self {
        let first = cross(if normal[0].abs() < 0.5 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] }, normal);
        let first = scale(first, 1.0 / norm(first));
        Self { origin, directions: [first, cross(normal, first)], normal }
    }

    fn flatten(&self, point: Vector) -> Pair {
        self.directions.map(|direction| dot(sub(point, self.origin), direction))
    }

    fn segment(&self, start: Vector, end: Vector, shape: &Shape) -> Result<Segment> {
        let bend = match shape {
            Shape::Line => None,
            Shape::Arc(arc) if arc.sweep <= 360.0 && dot(arc.normal, self.normal).abs() > 1.0 - 1e-9 => Some(
                (self.flatten(arc.center), arc.sweep.to_radians().copysign(dot(arc.normal, self.normal))),
            ),
            _ => refuse!("a chamfer or rounding joins lines, and arcs of up to one turn in its own plane"),
        };
        Ok(Segment { start: self.flatten(start), end: self.flatten(end), bend })
    }

    /// The way of a move from `start` that looks like `segment` from above.
    fn shape(&self, segment: &Segment, start: Vector) -> Shape {
        match segment.bend {
            Some((center, sweep)) if segment.length() >= NEAR => {
                let [x, y] =
                    [0, 1].map(|at| scale(self.directions[at], center[at] - self.flatten(start)[at]));
                let normal = self.normal.map(|part| part * sweep.signum() + 0.0);
                Shape::Arc(Arc { center: add(start, add(x, y)), normal, sweep: sweep.abs().to_degrees() })
            }
            _ => Shape::Line,
        }
    }
}
