//! Cutter compensation as a stream: which ops wait for the next corner, and what they become.
//!
//! Where a move ends depends on the move after it, so the newest move in the plane stays *open*,
//! and the ops that follow it wait with it. The move before is *settled*, but kept back too: if the
//! open move proves too short for the tool, the corner between the two is already a gouge.

use std::sync::Arc;

use tactus_model::geometry::{self, Layout, Point, Shape, Vector, dot, norm, scale, sub};
use tactus_model::op::{Action, Approach, Corners, Cutter, Feed, Move, Op};
use tactus_model::source::{Diagnostic, Place};

use super::element::{Element, Join, KINK, ROUNDING, Turn};
use super::failure;
use super::plane::{Flat, Plane};

/// How many ops may wait with an open move. Twice this stays well within an interpreter's credit.
pub(super) const MAX_WAITING: usize = 1000;
/// A move that goes less far in the plane has no direction there.
const NO_WAY: f64 = 1e-7;

/// The state of compensation, from switching it on until the tool is back on the programmed path.
pub(super) struct Compensation {
    layout: Arc<Layout>,
    cutter: Option<Cutter>,
    /// The end of the last programmed move.
    programmed: Point,
    /// Where the axes stand after the last move that is no longer open.
    reached: Vector,
    open: Option<OpenMove>,
    /// The ops that came after the open move, or that are to follow the step of a square approach.
    waiting: Vec<Op>,
    /// Where that step starts, if moves off the plane wait for it.
    step_start: Option<Point>,
    settled: Vec<Op>,
    released: Vec<Op>,
    /// The last move on the contour, from switching off until the move that leaves it.
    parted: Option<(Element, Cutter)>,
    /// How far smooth joins have made the tool run backwards, less what it has made good since.
    backlash: f64,
}

/// A move whose end is not known yet.
struct OpenMove {
    place: Place,
    motion: Move,
    cutter: Cutter,
    element: Element,
    /// The feed of a move that is added beside it.
    side_feed: Feed,
    /// How much of the element the corner at its start has cut off.
    cut_off: f64,
    start: Start,
}

/// An outside corner between two elements.
struct Bypass {
    place: Place,
    /// A straight move to the programmed corner, at the feed to pass it with.
    corner: Move,
    cutter: Cutter,
    before: Element,
    after: Element,
    sweep: f64,
}

/// How an [`OpenMove`] begins.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    /// Off the contour.
    Entry,
    /// At an inside corner.
    Inside,
    /// After a smooth join or an outside corner.
    Free,
}

impl Compensation {
    pub(super) fn new(layout: Arc<Layout>, position: Point) -> Self {
        Self {
            reached: layout.cartesian(&position),
            layout,
            cutter: None,
            programmed: position,
            open: None,
            waiting: Vec::new(),
            step_start: None,
            settled: Vec::new(),
            released: Vec::new(),
            parted: None,
            backlash: 0.0,
        }
    }

    /// Whether the next op could come out other than it goes in.
    pub(super) fn is_needed(&self) -> bool {
        self.cutter.is_some() || self.is_displaced()
    }

    /// Takes one op, and gives those that need wait no longer.
    pub(super) fn push(&mut self, op: Op) -> impl Iterator<Item = Op> {
        if let Err(diagnostic) = self.take(op) {
            self.waiting.clear();
            self.abandon(failure(diagnostic));
        }
        self.released.drain(..)
    }

    fn take(&mut self, Op { place, action }: Op) -> Result<(), Diagnostic> {
        match action {
            Action::Move(motion) => match self.cutter {
                Some(cutter) => self.follow(place, motion, cutter)?,
                None => self.leave(place, motion)?,
            },
            Action::Compensate(cutter) => self.switch(place, cutter)?,
            Action::Flush => {
                // A plunge must not overtake the step, or it would cut on the contour.
                if self.step_start.is_none() {
                    self.release_settled();
                }
                self.released.push(Op { place, action });
            }
            Action::Sync | Action::Axes(..) if self.open.is_some() => {
                return Err(Diagnostic::error(place, "the axes cannot be read during cutter compensation")
                    .with_help(
                        "where the last move ends depends on the next; switch compensation off first",
                    ));
            }
            Action::Axes(ref layout, ref position) => {
                *self = Self { cutter: self.cutter, ..Self::new(Arc::clone(layout), position.clone()) };
                self.released.push(Op { place, action });
            }
            Action::End => {
                self.finish()?;
                self.released.push(Op { place, action });
            }
            Action::Fail(_) => self.abandon(Op { place, action }),
            action => self.pass(Op { place, action })?,
        }
        Ok(())
    }

    /// Ends the stream before the open move, whose end could lie inside the wall that was to follow.
    fn abandon(&mut self, failure: Op) {
        if self.step_start.is_none() {
            self.release_settled();
        }
        self.open = None;
        self.waiting.clear();
        self.released.push(failure);
    }

    /// Lets go of all that does not depend on the open move.
    fn release_settled(&mut self) {
        if let (None, Some(cutter)) = (&self.open, self.cutter) {
            self.settle_waiting(cutter);
        }
        self.released.append(&mut self.settled);
    }

    /// Lets an op go on in its turn.
    fn pass(&mut self, op: Op) -> Result<(), Diagnostic> {
        let awaits_step = self.cutter.is_some_and(|cutter| cutter.approach == Approach::Square)
            && self.waiting.len() < MAX_WAITING
            && op.action != Action::Sync;
        match &self.open {
            None if self.cutter.is_none() => self.released.push(op),
            None => {
                self.waiting.push(op);
                if !awaits_step {
                    self.release_settled();
                }
            }
            Some(_) if self.waiting.len() < MAX_WAITING => self.waiting.push(op),
            Some(open) => {
                let message = format!("cutter compensation finds no move in its plane after {}", open.place);
                return Err(Diagnostic::error(op.place, message).with_help(format!(
                    "at most {MAX_WAITING} other commands may lie between two such moves"
                )));
            }
        }
        Ok(())
    }

    fn switch(&mut self, place: Place, cutter: Option<Cutter>) -> Result<(), Diagnostic> {
        let cutter = cutter.filter(|cutter| cutter.offset != 0.0);
        let keeps_side = self.cutter.zip(cutter).is_some_and(|(old, new)| {
            (old.normal, old.tip, old.offset.signum()) == (new.normal, new.tip, new.offset.signum())
        });
        if !keeps_side {
            self.part(&place)?;
        }
        let lacks_an_axis = |cutter: Cutter| {
            self.layout.space.iter().zip(cutter.normal).any(|(slot, part)| slot.is_none() && !is_whole(part))
        };
        if cutter.is_some_and(lacks_an_axis) {
            return Err(Diagnostic::error(
                place,
                "the channel lacks an axis of the plane of cutter compensation",
            ));
        }
        self.cutter = cutter;
        Ok(())
    }

    /// Ends the contour, and steps off it where the approach has a move of its own for that.
    fn part(&mut self, place: &Place) -> Result<(), Diagnostic> {
        let last = self.open.as_ref().map(|open| (open.element, open.side_feed)).zip(self.cutter);
        self.finish()?;
        match last {
            Some(((_, feed), Cutter { approach: Approach::Square, .. })) => {
                let motion = Move { to: self.programmed.clone(), shape: Shape::Line, feed, probe: None };
                self.leave(place.clone(), motion)?;
            }
            Some(((element, _), cutter @ Cutter { approach: Approach::Around | Approach::Direct, .. })) => {
                self.parted = Some((element, cutter));
            }
            _ => {}
        }
        Ok(())
    }

    /// A move after compensation was switched off: it goes back to the programmed path.
    fn leave(&mut self, place: Place, mut motion: Move) -> Result<(), Diagnostic> {
        let exit = self.parted.take().and_then(|(last, cutter)| {
            Some((last, cutter, contour_of(&self.layout, &self.programmed, &motion, cutter).ok()??))
        });
        if let Some((last, cutter @ Cutter { approach: Approach::Around, .. }, contour)) = exit
            && let Some(after) = contour.beside(cutter.offset)
            && let Some(Join::Outside(sweep)) = last.join(after, cutter.offset)
        {
            let feed = side_feed(motion.feed, contour);
            let corner = Move { to: self.programmed.clone(), shape: Shape::Line, feed, probe: None };
            self.pass_corner(
                Bypass { place: place.clone(), corner, cutter, before: last, after, sweep },
                false,
            );
            self.released.append(&mut self.settled);
        }
        match (&mut motion.shape, exit) {
            (Shape::Line, _) => {}
            _ if !self.is_displaced() => {}
            (Shape::Arc(arc), Some((_, cutter, contour))) => {
                let start = Plane::new(cutter.normal).flatten(self.reached);
                let sweep = contour.spiral_from(start, cutter.offset.abs());
                arc.sweep = sweep.ok_or_else(|| too_short(place.clone(), "exit", cutter))?.to_degrees();
            }
            _ => {
                return Err(Diagnostic::error(
                    place,
                    "the first move after cutter compensation must be straight",
                ));
            }
        }
        self.programmed.clone_from(&motion.to);
        self.reached = self.layout.cartesian(&motion.to);
        self.released.push(Op { place, action: Action::Move(motion) });
        Ok(())
    }

    /// A move under compensation.
    fn follow(&mut self, place: Place, motion: Move, cutter: Cutter) -> Result<(), Diagnostic> {
        let from = std::mem::replace(&mut self.programmed, motion.to.clone());
        let contour = contour_of(&self.layout, &from, &motion, cutter).map_err(|what| {
            Diagnostic::error(place.clone(), format!("{what} cannot have cutter compensation"))
        })?;
        let Some(contour) = contour else {
            if self.open.is_none() {
                self.step_start.get_or_insert(from);
            }
            return self.pass(Op { place, action: Action::Move(motion) });
        };
        let element = beside(contour, cutter, &place)?;
        let side_feed = side_feed(motion.feed, contour);
        let next = OpenMove { place, motion, cutter, element, side_feed, cut_off: 0.0, start: Start::Free };
        self.parted = None;
        self.open = Some(match self.open.take() {
            Some(open) => self.turn_corner(open, next, contour, from)?,
            None if cutter.approach == Approach::Square => {
                let to = self.step_start.take().unwrap_or(from);
                let step = Move { to, shape: Shape::Line, feed: side_feed, probe: None };
                self.add_settled(next.place.clone(), step, cutter, None, element.start);
                self.settle_waiting(cutter);
                self.backlash = 0.0;
                next
            }
            None => {
                self.release_settled();
                self.enter(next, contour)?
            }
        });
        Ok(())
    }

    /// Makes `first` the move that takes the tool from where it stands to the side of the contour.
    fn enter(&mut self, first: OpenMove, contour: Element) -> Result<OpenMove, Diagnostic> {
        let (radius, plane) = (first.cutter.offset.abs(), Plane::new(first.cutter.normal));
        let start = plane.flatten(sub(self.reached, first.cutter.tip));
        let on_contour = (plane.flatten(self.reached) - contour.start).length() < NO_WAY;
        let element = match first.cutter.approach {
            Approach::Along if on_contour && (contour.end - contour.start).length() <= radius - ROUNDING => {
                None
            }
            // It is settled about its own centre, and so becomes a spiral.
            Approach::Direct | Approach::Around if on_contour && contour.turn.is_some() => {
                contour.spiral_from(contour.start, radius).map(|_| first.element)
            }
            _ => first.element.entered_from(start),
        };
        let Some(element) = element else { return Err(too_short(first.place, "entry", first.cutter)) };
        self.backlash = 0.0;
        Ok(OpenMove { element, start: Start::Entry, ..first })
    }

    /// Settles `open`, and starts `next` at the programmed `corner` between them.
    fn turn_corner(
        &mut self,
        open: OpenMove,
        next: OpenMove,
        contour: Element,
        corner: Point,
    ) -> Result<OpenMove, Diagnostic> {
        // A new radius takes effect along the next move, so the corner still has the old one.
        let (cutter, before) = (open.cutter, open.element);
        let after = beside(contour, cutter, &next.place)?;
        let join = before.join(after, cutter.offset);
        let is_direct = open.start == Start::Entry
            && before.turn.is_none()
            && match cutter.approach {
                Approach::Direct => true,
                Approach::Around => !matches!(join, Some(Join::Outside(_))),
                Approach::Along | Approach::Square => false,
            };
        let cutter = Cutter { corners: next.cutter.corners, ..cutter };
        let is_prolonged = cutter.corners == Corners::Straight && before.turn.is_none();
        let end = match join {
            _ if is_direct => Some(after.start),
            None => return Err(no_room(next.place.clone(), "the corner before this move", cutter)),
            Some(Join::Inside(point)) => Some(point),
            Some(Join::Outside(sweep)) if is_prolonged => {
                Some(before.tangents_to(after, sweep, cutter.offset.abs())[0])
            }
            Some(_) => None,
        };
        self.settle(open, end).map_err(|short| {
            no_room(next.place.clone(), &format!("the corners of the move at {short}"), cutter)
        })?;
        Ok(match join.filter(|_| !is_direct) {
            None => next,
            Some(Join::Smooth) => OpenMove { cut_off: after.way(after.start, before.end), ..next },
            Some(Join::Inside(point)) => {
                OpenMove { cut_off: after.way_forwards(after.start, point), start: Start::Inside, ..next }
            }
            Some(Join::Outside(sweep)) => {
                let corner = Move { to: corner, shape: Shape::Line, feed: next.side_feed, probe: None };
                let bypass = Bypass { place: next.place.clone(), corner, cutter, before, after, sweep };
                OpenMove { cut_off: self.pass_corner(bypass, is_prolonged), ..next }
            }
        })
    }

    /// Adds the moves past an outside corner, but for the first tangent if the move before `is_prolonged`.
    /// Gives how much that cuts off the move after it, which is below 0 where that is prolonged too.
    fn pass_corner(&mut self, bypass: Bypass, is_prolonged: bool) -> f64 {
        let Bypass { place, corner, cutter, before, after, sweep } = bypass;
        if cutter.corners == Corners::Round {
            let center = Plane::new(cutter.normal).flatten(self.layout.cartesian(&corner.to));
            let turn = Turn { center, sense: -cutter.offset.signum(), sweep };
            let turn = Some(turn).filter(|_| corner.feed != Feed::Rapid);
            self.add_settled(place, corner, cutter, turn, after.start);
            return 0.0;
        }
        let [first, second] = before.tangents_to(after, sweep, cutter.offset.abs());
        let has_gap = (second - first).length() > NO_WAY;
        for (point, is_needed) in
            [(first, !is_prolonged), (second, has_gap), (after.start, after.turn.is_some())]
        {
            if is_needed {
                self.add_settled(place.clone(), corner.clone(), cutter, None, point);
            }
        }
        if after.turn.is_some() { 0.0 } else { after.way(after.start, second) }
    }

    /// Ends the open move square to its contour, and lets everything go.
    fn finish(&mut self) -> Result<(), Diagnostic> {
        if let Some(open) = self.open.take() {
            let cutter = open.cutter;
            self.settle(open, None).map_err(|short| no_room(short, "the corner before this move", cutter))?;
        }
        self.release_settled();
        Ok(())
    }

    /// Ends `open` at a corner, or without one at its own end. Gives its place if it is too short for that.
    fn settle(&mut self, open: OpenMove, end: Option<Flat>) -> Result<(), Place> {
        let OpenMove { place, motion, cutter, element, cut_off, start, .. } = open;
        let (is_cornered, end) = (end.is_some(), end.unwrap_or(element.end));
        let remainder = element.extent() - cut_off - element.way_forwards(end, element.end);
        let length = remainder * element.scale();
        self.backlash = (self.backlash - length).max(0.0);
        let fits = if start == Start::Entry && element.turn.is_none() {
            // It does not follow the contour, so it may go wherever the first corner lies.
            self.backlash = 0.0;
            true
        } else if start == Start::Inside || is_cornered {
            length > -ROUNDING
        } else {
            self.backlash < KINK * cutter.offset.abs() + ROUNDING
        };
        if !fits {
            self.settled.clear();
            return Err(place);
        }
        self.released.append(&mut self.settled);
        let is_curved = length > NO_WAY && element.scale() > ROUNDING;
        let turn = element.turn.filter(|_| is_curved).map(|turn| Turn { sweep: remainder, ..turn });
        self.add_settled(place, motion, cutter, turn, end);
        self.settle_waiting(cutter);
        Ok(())
    }

    /// Lets the ops that have waited take place where the tool now is in the plane.
    fn settle_waiting(&mut self, cutter: Cutter) {
        self.step_start = None;
        let plane = Plane::new(cutter.normal);
        let mut waiting = std::mem::take(&mut self.waiting);
        for op in &mut waiting {
            if let Action::Move(motion) = &mut op.action {
                self.reach(motion, plane, plane.flatten(self.reached));
            }
        }
        self.settled.append(&mut waiting);
    }

    /// Adds `motion` to the settled ops, reshaped so that the tool's centre goes to `end`.
    fn add_settled(&mut self, place: Place, mut motion: Move, cutter: Cutter, turn: Option<Turn>, end: Flat) {
        let plane = Plane::new(cutter.normal);
        let tip = plane.flatten(cutter.tip);
        motion.shape = turn.map_or(Shape::Line, |turn| {
            Shape::Arc(geometry::Arc {
                center: plane.lift(turn.center + tip, self.reached),
                normal: scale(cutter.normal, turn.sense),
                sweep: turn.sweep.to_degrees(),
            })
        });
        self.reach(&mut motion, plane, end + tip);
        self.settled.push(Op { place, action: Action::Move(motion) });
    }

    /// Makes `motion` end at `target` in the plane, and takes that as the new position.
    fn reach(&mut self, motion: &mut Move, plane: Plane, target: Flat) {
        self.reached = plane.lift(target, self.layout.cartesian(&motion.to));
        self.layout.set_cartesian(&mut motion.to, self.reached);
    }

    fn is_displaced(&self) -> bool {
        norm(sub(self.reached, self.layout.cartesian(&self.programmed))) > NO_WAY
    }
}

/// A move as seen in the plane: `None` if it goes nowhere there, and its kind if it cannot be offset.
fn contour_of(
    layout: &Layout,
    from: &[f64],
    motion: &Move,
    cutter: Cutter,
) -> Result<Option<Element>, &'static str> {
    let plane = Plane::new(cutter.normal);
    let [start, end] = [from, &motion.to].map(|point| plane.flatten(layout.cartesian(point)));
    match &motion.shape {
        _ if motion.probe.is_some() => Err("a measuring move"),
        Shape::Spline(_) => Err("a spline"),
        Shape::Line if (end - start).length() < NO_WAY => Ok(None),
        Shape::Line if matches!(motion.feed, Feed::Tap(_)) => Err("a tapping stroke in the plane"),
        Shape::Line => Ok(Some(Element::new(start, end, None))),
        Shape::Arc(arc) => {
            let (center, sense) = (plane.flatten(arc.center), dot(arc.normal, cutter.normal));
            if !is_whole(sense) {
                return Err("an arc in another plane");
            }
            if (start - center).length().min((end - center).length()) < NO_WAY {
                return Err("an arc without a radius");
            }
            let turn = Turn { center, sense: sense.signum(), sweep: arc.sweep.to_radians() };
            Ok(Some(Element::new(start, end, Some(turn))))
        }
    }
}

/// The feed of a move that is added beside one with this feed and this contour.
fn side_feed(feed: Feed, contour: Element) -> Feed {
    match feed {
        Feed::Duration(seconds) => Feed::Speed(contour.extent() * contour.scale() / seconds),
        feed => feed,
    }
}

/// Whether this part of a unit vector is all of it.
fn is_whole(part: f64) -> bool {
    part.abs() > 1.0 - 1e-12
}

fn beside(contour: Element, cutter: Cutter, place: &Place) -> Result<Element, Diagnostic> {
    (contour.beside(cutter.offset)).ok_or_else(|| {
        no_room(place.clone(), &format!("this arc of radius {:.4} mm", contour.scale()), cutter)
    })
}

fn no_room(place: Place, what: &str, cutter: Cutter) -> Diagnostic {
    Diagnostic::error(place, format!("the tool does not fit into {what} and would gouge the part"))
        .with_help(format!("the tool's radius is {:.4} mm", cutter.offset.abs()))
}

fn too_short(place: Place, which: &str, cutter: Cutter) -> Diagnostic {
    Diagnostic::error(place, format!("the {which} move of cutter compensation is too short"))
        .with_help(format!("it must be longer than the tool's radius of {:.4} mm", cutter.offset.abs()))
}
