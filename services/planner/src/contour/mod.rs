//! From the programmed contour to the tool's path: cutter compensation, then the travel check.

mod compensation;
mod element;
mod plane;
#[cfg(test)]
mod tests;
mod travel;

use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::geometry::{Layout, Point, Shape, norm, sub};
use tactus_model::op::{Action, Move, Op};
use tactus_model::source::Diagnostic;

use crate::links::Links;
use compensation::Compensation;
use travel::Travel;

/// Points that lie closer than this are the same point.
const SAME_POINT: f64 = 1e-9;

/// The first stage of an axis group, for the ops of one run.
///
/// What comes out has no `Compensate`, no move without length and no move that leaves the travel.
/// Under cutter compensation it lags by two moves and the ops between them, and a `Flush` overtakes
/// the last of these.
pub struct Contour {
    cell: Arc<Cell>,
    layout: Arc<Layout>,
    travel: Travel,
    links: Links,
    /// The end of the last move handed out.
    position: Point,
    /// From the `Compensate` that switches it on until the tool is back on the programmed path.
    compensation: Option<Box<Compensation>>,
    ended: bool,
}

impl Contour {
    /// A stage that awaits the `Axes` of a new stream.
    pub fn new(cell: Arc<Cell>) -> Self {
        Self {
            cell,
            layout: Arc::default(),
            travel: Travel::default(),
            links: Links::default(),
            position: Point::new(),
            compensation: None,
            ended: false,
        }
    }

    /// Takes one op and appends those that are now settled. A fault becomes a `Fail`, and after a
    /// `Fail` or an `End` nothing more comes out.
    pub fn push(&mut self, op: Op, out: &mut Vec<Op>) {
        if self.compensation.is_none() && !matches!(op.action, Action::Compensate(_)) {
            return self.hand_out(op, out);
        }
        let mut compensation = (self.compensation.take())
            .unwrap_or_else(|| Box::new(Compensation::new(Arc::clone(&self.layout), self.position.clone())));
        for op in compensation.push(op) {
            self.hand_out(op, out);
        }
        self.compensation = compensation.is_needed().then_some(compensation);
    }

    fn hand_out(&mut self, mut op: Op, out: &mut Vec<Op>) {
        if self.ended {
            return;
        }
        if let Err(cause) = self.complete(&mut op.action) {
            op = failure(Diagnostic::error(op.place, cause));
        }
        match &op.action {
            Action::Move(motion) if self.has_no_length(motion) => return,
            Action::Move(motion) => {
                match self.travel.check(&self.layout, &self.links, &self.position, motion) {
                    Ok(()) => self.position.copy_from_slice(&motion.to),
                    Err(excess) => {
                        op = failure(excess.diagnostic(&self.cell, &self.layout, op.place));
                        self.ended = true;
                    }
                }
            }
            Action::Axes(layout, position) => {
                self.travel.arrange(&self.cell, layout);
                self.layout = Arc::clone(layout);
                self.position.clone_from(position);
            }
            &Action::Travel(axis, min, max) => {
                self.travel.narrow(axis, (min, max));
                self.travel.arrange(&self.cell, &self.layout);
            }
            Action::Couple(coupling) => self.links.add(coupling),
            Action::Uncouple(follower, _) => self.links.remove(*follower),
            Action::End | Action::Fail(_) => self.ended = true,
            _ => {}
        }
        out.push(op);
    }

    /// Writes the positions of linked followers into a move.
    fn complete(&self, action: &mut Action) -> Result<(), &'static str> {
        let Action::Move(motion) = action else { return Ok(()) };
        for link in self.links.in_layout(&self.layout) {
            if self.layout.space.contains(&Some(link.follower)) {
                return Err("a main axis cannot be linked to another");
            }
            motion.to[link.follower] = link.follow(&self.position, motion.to[link.leader]);
        }
        Ok(())
    }

    fn has_no_length(&self, motion: &Move) -> bool {
        if !self.position.iter().zip(&motion.to).all(|(from, to)| (to - from).abs() < SAME_POINT) {
            return false;
        }
        let start = self.layout.cartesian(&self.position);
        match &motion.shape {
            Shape::Line => true,
            Shape::Arc(arc) => arc.radius(start) * arc.sweep.to_radians() < SAME_POINT,
            Shape::Spline(spline) => {
                spline.controls.iter().all(|&(point, _)| norm(sub(point, start)) < SAME_POINT)
            }
        }
    }
}

/// The op that ends a stream with this fault.
pub(crate) fn failure(diagnostic: Diagnostic) -> Op {
    Op { place: diagnostic.place.clone(), action: Action::Fail(Box::new(diagnostic)) }
}
