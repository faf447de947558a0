//! Chamfers and roundings between two moves: `,C` and `,R`.

use tactus_model::geometry::{Arc, Shape, dot};
use tactus_model::op::Feed;
use tactus_model::source::Place;

use super::Machine;
use super::coordinates::{Mapping, Position, cartesian, words};
use crate::fault::{Result, refuse};
use crate::iso::syntax::{Block, CORNER_CHAMFER, CORNER_RADIUS, G};
use crate::outline::{Corner, NEAR, Pair, Segment, cut_corner};
use crate::plane::Plane;

/// A move that waits for the next one, which tells where it ends.
pub(super) struct Held {
    place: Place,
    from: Position,
    segment: Segment,
    feed: Feed,
    corner: Corner,
    /// What `segment` is measured in.
    frames: (Plane, Mapping),
}

impl Machine {
    /// The coordinates of a machine position in a plane of the program.
    pub(super) fn pair(&self, plane: Plane, position: &Position) -> Pair {
        let [first, second, _] = plane.parts(cartesian(&self.mapping.program(position)));
        [first, second]
    }

    /// The position of a point in a plane of the program, with the other axes as they stand.
    pub(super) fn position_of(&self, plane: Plane, point: Pair) -> Position {
        let [first, second, _] = plane.directions();
        self.mapping.replace(&self.position, &words([(first, point[0]), (second, point[1])]))
    }

    /// A move from the present position, as a segment in a plane of the program.
    pub(super) fn segment(&self, plane: Plane, to: &Position, shape: &Shape) -> Result<Segment> {
        let (start, end) = (self.pair(plane, &self.position), self.pair(plane, to));
        let in_plane = self.position_of(plane, end);
        let bend = match shape {
            _ if in_plane.iter().zip(to).any(|(a, b)| (a - b).abs() > NEAR) => {
                refuse!("this move must stay in its plane")
            }
            Shape::Arc(arc) if arc.sweep <= 360.0 => {
                let [first, second, _] = plane.parts(self.mapping.space().inner_point(arc.center));
                Some((
                    [first, second],
                    arc.sweep.to_radians().copysign(dot(arc.normal, self.mapping.space().normal(plane))),
                ))
            }
            Shape::Line => None,
            _ => refuse!("this move must be a line or an arc of at most one turn"),
        };
        Ok(Segment { start, end, bend })
    }

    /// Moves along a segment in a plane of the program, from its start.
    pub(super) fn follow(&mut self, plane: Plane, segment: &Segment, feed: Feed) -> Result<()> {
        self.check_room()?;
        let shape = match segment.bend {
            _ if segment.length() < NEAR => return Ok(()),
            Some(_) if self.mapping.space().circle_scale(plane).is_none() => {
                refuse!("an arc cannot be scaled unevenly in its plane")
            }
            Some((center, sweep)) => Shape::Arc(Arc {
                center: cartesian(&self.position_of(plane, center)),
                normal: self.mapping.space().normal(plane).map(|part| part * sweep.signum() + 0.0),
                sweep: sweep.abs().to_degrees(),
            }),
            None => Shape::Line,
        };
        self.travel(self.position_of(plane, segment.end), shape, feed)
    }

    /// A line or an arc at feed that has a cut corner at its start, at its end or at both.
    #[cold]
    pub(super) fn cut_between_corners(&mut self, block: &Block, to: Position, shape: Shape) -> Result<()> {
        if self.modes.is(G::InverseTime) {
            refuse!("a chamfer or rounding is not possible under G93");
        }
        let (plane, feed) = (self.space_plane("a chamfer or rounding")?, self.feed(block, &to, &shape)?);
        let mut segment = self.segment(plane, &to, &shape)?;
        if let Some(held) = self.held.take() {
            if held.frames != (plane, self.mapping.clone()) {
                refuse!("the plane and the frame cannot change at a chamfer or rounding");
            }
            let [before, cut, rest] = cut_corner(&held.segment, &segment, held.corner)?;
            // Both belong to the earlier block, so they go before all that this one has done.
            let (own_ops, own_place) =
                (self.ops.split_off(self.settled_ops), std::mem::replace(&mut self.place, held.place));
            self.position = held.from;
            let result = [before, cut].iter().try_for_each(|part| self.follow(plane, part, held.feed));
            self.ops.extend(own_ops);
            (self.place, segment) = (own_place, rest);
            result?;
        }
        let corner = match [CORNER_CHAMFER, CORNER_RADIUS].map(|letter| self.length(block, letter)) {
            [Some(_), Some(_)] => refuse!("a corner takes ,C or ,R, but not both"),
            [Some(..0.0), _] | [_, Some(..0.0)] => {
                refuse!("the size of a chamfer or rounding must not be negative")
            }
            [chamfer, radius] => chamfer.map(Corner::Chamfer).or(radius.map(Corner::Round)),
        };
        match corner {
            Some(corner) => {
                let frames = (plane, self.mapping.clone());
                self.held = Some(Box::new(Held {
                    place: self.place.clone(),
                    from: self.position,
                    segment,
                    feed,
                    corner,
                    frames,
                }));
            }
            None => self.follow(plane, &segment, feed)?,
        }
        self.position = to;
        Ok(())
    }

    /// Refuses to go on while a corner lacks its second side.
    #[inline]
    pub(super) fn check_no_open_corner(&self) -> Result<()> {
        match &self.held {
            Some(held) => {
                refuse!("the chamfer or rounding of line {} needs a G1, G2 or G3 move next", held.place.line)
            }
            None => Ok(()),
        }
    }
}
