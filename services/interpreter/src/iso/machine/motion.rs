//! Lines and arcs, their feed, and the one way by which every move becomes an op.

use tactus_model::cell::Family;
use tactus_model::geometry::{Shape, add, sub};
use tactus_model::op::{Action, Feed, Move, ProbeEdge};

use super::Machine;
use super::coordinates::{Position, Words, cartesian, is_angular};
use crate::arc;
use crate::fault::{Fault, Result, refuse};
use crate::iso::syntax::{Block, CORNER_CHAMFER, CORNER_RADIUS, G, Group};
use crate::plane::Plane;

/// How far the radii of an arc may differ, in millimetres: rounding to 0.01 mm or to 0.001 inch.
const ARC_ALLOWANCES: [f64; 2] = [0.0283, 0.0719];
/// Any `F` below this counts as none.
const LEAST_FEED: f64 = 1e-9;

impl Machine {
    /// Carries out the block's motion code, or the one in force. Says whether there was a move.
    #[inline]
    pub(super) fn motion(&mut self, block: &Block) -> Result<bool> {
        let written = block.code(Group::Motion);
        if let Some(code) = written.filter(|&code| !self.modes.is(code)) {
            self.select_motion(block, code)?;
        }
        let code = written.or(self.modes.code(Group::Motion));
        let is_due = match code {
            _ if block.has_axes() => true,
            Some(G::Clockwise | G::Anticlockwise) => block.has_unused(b"IJKR"),
            None | Some(G::Rapid | G::Line) => false,
            _ => written.is_some(),
        };
        if !is_due {
            return Ok(false);
        }
        self.has_begun = true;
        match code {
            _ if block.is(G::MachineCoordinates) => self.move_in_machine_coordinates(block, code)?,
            Some(G::Rapid) => self.travel(self.target(block)?, Shape::Line, Feed::Rapid)?,
            Some(G::Line) => self.cut(block, self.target(block)?, Shape::Line)?,
            Some(G::Clockwise) => self.arc(block, -1.0)?,
            Some(G::Anticlockwise) => self.arc(block, 1.0)?,
            Some(code) => self.special_motion(block, code)?,
            None => {
                return Err(
                    Fault::new("axis words need a motion code, and none is in force").help("add G0 or G1")
                );
            }
        }
        Ok(true)
    }

    fn select_motion(&mut self, block: &Block, code: G) -> Result<()> {
        self.has_begun = true;
        self.check_no_open_spline()?;
        self.splines.forget_tangent();
        if self.is_drilling_cycle(block, code) {
            self.begin_cycle(code);
            return Ok(());
        }
        if self.series.is_open() {
            self.end_cycle();
        }
        // G31 holds for its own block only.
        if code != G::Skip {
            self.modes.set(code);
        }
        Ok(())
    }

    fn special_motion(&mut self, block: &Block, code: G) -> Result<()> {
        self.check_uncompensated(code)?;
        match code {
            _ if self.series.is_open() => self.drill(block, code),
            G::Cubic | G::Quadratic => self.bezier(block, code),
            G::Nurbs => self.add_nurbs_control(block),
            G::ThreadOrFineBore => self.threading_cycle(block),
            _ if !block.has_axes() => refuse!("{code} needs an axis word"),
            G::Thread | G::ThreadByLead => self.thread(block, code),
            G::RigidTap => self.tap_and_return(block),
            _ => self.probe(block, code),
        }
    }

    fn move_in_machine_coordinates(&mut self, block: &Block, code: Option<G>) -> Result<()> {
        self.check_uncompensated("G53")?;
        if self.modes.is(G::Incremental) {
            refuse!("G53 needs absolute coordinates, but G91 is in force");
        }
        let words = self.axis_words(block)?;
        let to = self
            .axes
            .shorten(&self.position, std::array::from_fn(|axis| words[axis].unwrap_or(self.position[axis])));
        match code {
            Some(G::Line) if self.family != Family::Fanuc => self.cut(block, to, Shape::Line),
            _ if code == Some(G::Rapid) || self.is_fanuc_or_haas() => {
                self.travel(to, Shape::Line, Feed::Rapid)
            }
            _ => refuse!("G53 needs G0 or G1"),
        }
    }

    fn arc(&mut self, block: &Block, turn: f64) -> Result<()> {
        let to = self.target(block)?;
        self.cut(block, to, self.arc_to(block, &to, turn)?)
    }

    /// The block's arc, which turns anticlockwise where `turn` is 1, and clockwise where it is -1.
    pub(super) fn arc_to(&self, block: &Block, to: &Position, turn: f64) -> Result<Shape> {
        let plane = self.space_plane("an arc")?;
        let (start, end) = (cartesian(&self.position), cartesian(to));
        let (normal, growth) = match self.mapping.transform() {
            None => (plane.normal(), Some(1.0)),
            Some(frame) => (frame.normal(plane), frame.circle_scale(plane)),
        };
        let growth = growth.ok_or_else(|| Fault::new("an arc cannot be scaled unevenly in its plane"))?;
        let normal = normal.map(|part| part * turn + 0.0);
        let allowance = ARC_ALLOWANCES[usize::from(self.modes.is(G::Inches))] * growth;
        let mut arc = match self.length(block, b'R') {
            Some(_) if block.has_unused(b"IJK") => refuse!("an arc takes R or a centre, but not both"),
            Some(radius) => arc::from_radius(start, end, radius * growth, normal, allowance)?,
            None => {
                let center = add(start, self.mapping.direction(self.way_to_center(block, plane)?));
                arc::from_center(start, end, center, normal, allowance)?
            }
        };
        if block.has_unused(b"P") && block.m_code(&[97, 98, 99]).is_none() {
            match block.count(b'P')? {
                Some(turns @ 1..=100_000) => arc.sweep += 360.0 * f64::from(turns - 1),
                _ => return Err(block.fault(b'P', "counts the turns of an arc, from 1 to 100000")),
            }
        }
        Ok(Shape::Arc(arc))
    }

    /// From the start of an arc to its centre, in program coordinates.
    fn way_to_center(&self, block: &Block, plane: Plane) -> Result<[f64; 3]> {
        let letters = plane.parts(*b"IJK");
        let [first, second, along] = letters.map(|letter| self.length(block, letter));
        if along.is_some_and(|along| along != 0.0) {
            return Err(block
                .fault(letters[2], "lies outside the plane of the arc")
                .help("check G17, G18 or G19"));
        }
        let [a, b, _] = letters.map(char::from);
        match (first, second, self.modes.is(G::AbsoluteCenters)) {
            (None, None, _) => refuse!("an arc in this plane needs {a}, {b} or R"),
            (_, _, false) => Ok(plane.vector([first.unwrap_or(0.0), second.unwrap_or(0.0), 0.0])),
            (Some(first), Some(second), true) => {
                let here = cartesian(&self.program_position());
                Ok(sub(plane.vector([first, second, plane.parts(here)[2]]), here))
            }
            _ => refuse!("under G90.1 an arc needs both {a} and {b}"),
        }
    }

    /// The plane, which must be one of X, Y and Z and have both its axes.
    #[inline]
    pub(super) fn space_plane(&self, what: &str) -> Result<Plane> {
        let Some(plane) = self.modes.plane() else { refuse!("{what} needs the plane G17, G18 or G19") };
        let [first, second, _] = plane.directions();
        self.axes.slot(first).and(self.axes.slot(second)).map(|_| plane)
    }

    /// The feed in force, for a move of this block to `to`.
    #[inline]
    pub(super) fn feed(&self, block: &Block, to: &Position, shape: &Shape) -> Result<Feed> {
        let only_turns = || (0..9).all(|axis| is_angular(axis) || to[axis] == self.position[axis]);
        let is_angular =
            self.modes.feed != self.modes.feed_word && matches!(shape, Shape::Line) && only_turns();
        self.feed_of(block, if is_angular { self.modes.feed_word } else { self.modes.feed })
    }

    /// The feed in force, for the moves of a cycle.
    pub(super) fn linear_feed(&self, block: &Block) -> Result<Feed> {
        self.feed_of(block, self.modes.feed)
    }

    #[inline]
    fn feed_of(&self, block: &Block, feed: f64) -> Result<Feed> {
        let word = self.modes.feed_word;
        if word < LEAST_FEED {
            return Err(Fault::new("the move has no feed")
                .help("give F, and give it again after a change of feed mode"));
        }
        match self.modes.code(Group::Feed) {
            Some(G::InverseTime) if block.has(b'F') => Ok(Feed::Duration(60.0 / word)),
            Some(G::InverseTime) => refuse!("under G93 each move at feed needs its own F"),
            Some(G::PerTurn) => self.feed_per_turn(feed),
            _ => Ok(Feed::Speed(feed / 60.0)),
        }
    }

    /// A move at the feed in force.
    #[inline]
    pub(super) fn cut(&mut self, block: &Block, to: Position, shape: Shape) -> Result<()> {
        if self.held.is_some() || block.has_any(&[CORNER_CHAMFER, CORNER_RADIUS]) {
            return self.cut_between_corners(block, to, shape);
        }
        let feed = self.feed(block, &to, &shape)?;
        self.travel(to, shape, feed)
    }

    /// A straight move to program coordinates, for cycles.
    pub(super) fn go(&mut self, words: Words, feed: Feed) -> Result<()> {
        self.check_room()?;
        let to = self.mapping.replace(&self.position, &words);
        if to == self.position { Ok(()) } else { self.travel(to, Shape::Line, feed) }
    }

    /// A move.
    #[inline]
    pub(super) fn travel(&mut self, to: Position, shape: Shape, feed: Feed) -> Result<()> {
        self.add_move(to, shape, feed, None)
    }

    /// A move, which may be a measuring move, with all that has waited for it.
    #[inline]
    pub(super) fn add_move(
        &mut self,
        to: Position,
        shape: Shape,
        feed: Feed,
        probe: Option<ProbeEdge>,
    ) -> Result<()> {
        self.check_no_open_corner()?;
        let point = self.axes.locate(&to)?;
        if self.unsettled_spindles != 0 && !matches!(feed, Feed::Rapid) {
            self.settle_spindles()?;
        }
        if !self.queued_outputs.is_empty() {
            for (port, value) in std::mem::take(&mut self.queued_outputs) {
                self.push(Action::Output(port, value));
            }
        }
        self.push(Action::Move(Move { to: point, shape, feed, probe }));
        (self.position, self.is_beside_contour) = (to, false);
        if self.is_threading && !matches!(feed, Feed::Thread { .. }) {
            // This move was the retract.
            self.end_pass();
        }
        Ok(())
    }

    /// Carries on after a rejected block as if it had been right, so that a check finds each fault once.
    pub fn recover(&mut self, block: &Block) {
        let only_moves = block.code(Group::OneBlock).is_none() && !self.series.is_open();
        if let (true, Ok(to)) = (only_moves, self.target(block)) {
            self.position = to;
        }
        if self.modes.feed_word < LEAST_FEED {
            (self.modes.feed_word, self.modes.feed) = (1.0, 1.0);
        }
        if self.modes.code(Group::Motion).is_none() {
            self.modes.set(G::Rapid);
        }
        (self.awaited, self.held) = (None, None);
    }
}
