//! `G5`, `G5.1` and `G5.2` to `G5.3`: free curves in the XY plane.

use tactus_model::geometry::{Shape, Spline, Vector, add, scale};

use super::Machine;
use super::coordinates::{Position, cartesian};
use crate::fault::{Result, refuse};
use crate::iso::syntax::{AXIS_LETTERS, Block, G};

const MAX_CONTROLS: usize = 10_000;
const LEAST_ORDER: usize = 3;
const MAX_ORDER: usize = 16;

/// What one block of a curve leaves for the next.
#[derive(Default)]
pub(super) struct Splines {
    /// From the end of the last `G5` to the first control point of a smooth sequel.
    tangent: Option<Vector>,
    /// The control points and weights since `G5.2`.
    controls: Vec<(Position, f64)>,
    order: usize,
}

impl Splines {
    /// Ends a series of `G5` blocks.
    pub fn forget_tangent(&mut self) {
        self.tangent = None;
    }
}

impl Machine {
    fn check_spline_axes(&self, block: &Block, code: G) -> Result<()> {
        if !self.modes.is(G::Xy) {
            refuse!("{code} needs the plane G17");
        }
        self.space_plane("a spline")?;
        match AXIS_LETTERS[2..].iter().find(|&&letter| block.has(letter)) {
            Some(&letter) => Err(block.fault(letter, "cannot move along a spline; only X and Y can")),
            None => Ok(()),
        }
    }

    /// Carries out `G5` or `G5.1`.
    pub(super) fn bezier(&mut self, block: &Block, code: G) -> Result<()> {
        self.check_spline_axes(block, code)?;
        let to = self.target(block)?;
        let (start, end) = (cartesian(&self.position), cartesian(&to));
        let handle = |x, y| self.mapping.direction([x, y, 0.0]);
        let [i, j] = b"IJ".map(|letter| self.length(block, letter));
        let spline = if code == G::Quadratic {
            match (i.unwrap_or(0.0), j.unwrap_or(0.0)) {
                (0.0, 0.0) => refuse!("G5.1 needs an I or a J other than 0"),
                (i, j) => Spline::bezier(&[start, add(start, handle(i, j)), end]),
            }
        } else {
            let [Some(p), Some(q)] = b"PQ".map(|letter| self.length(block, letter)) else {
                refuse!("G5 needs both P and Q");
            };
            let (first, second) = match (i, j, self.splines.tangent) {
                (Some(i), Some(j), _) => (handle(i, j), handle(p, q)),
                (None, None, Some(tangent)) => (tangent, handle(p, q)),
                _ => refuse!("G5 needs both I and J, or neither if it follows another G5"),
            };
            self.splines.tangent = Some(scale(second, -1.0));
            Spline::bezier(&[start, add(start, first), add(end, second), end])
        };
        self.cut(block, to, Shape::Spline(Box::new(spline)))
    }

    /// Carries out a block from `G5.2` on.
    pub(super) fn add_nurbs_control(&mut self, block: &Block) -> Result<()> {
        self.check_spline_axes(block, G::Nurbs)?;
        if self.splines.controls.is_empty() {
            (self.splines.controls, self.splines.order) = (vec![(self.position, 1.0)], LEAST_ORDER);
        }
        match block.count(b'L')?.map(|order| order as usize) {
            Some(order @ ..=MAX_ORDER) => self.splines.order = order.max(LEAST_ORDER),
            Some(_) => return Err(block.fault(b'L', &format!("can be at most {MAX_ORDER}"))),
            None => {}
        }
        let weight = block.get(b'P').unwrap_or(1.0);
        if weight < 1e-9 {
            return Err(block.fault(b'P', "is a weight and must be above 0"));
        }
        match (block.has_axes(), self.splines.controls.len()) {
            (true, MAX_CONTROLS..) => refuse!("a NURBS can have at most {MAX_CONTROLS} control points"),
            (true, _) => self.splines.controls.push((self.target(block)?, weight)),
            (false, 1) => self.splines.controls[0].1 = weight,
            (false, _) => refuse!("a control point needs X or Y"),
        }
        Ok(())
    }

    /// Carries out `G5.3`.
    pub(super) fn end_nurbs(&mut self, block: &Block) -> Result<()> {
        let (controls, order) = (std::mem::take(&mut self.splines.controls), self.splines.order);
        let Some(&(to, _)) = controls.last() else { refuse!("G5.3 has no G5.2 before it") };
        if controls.len() < order {
            refuse!("a NURBS of order {order} needs {order} control points, but has {}", controls.len());
        }
        if controls[0].0 != self.position {
            refuse!("the axes have moved between G5.2 and G5.3");
        }
        let spans = controls.len() + 1 - order;
        let knot = |index: usize| (index + 1).saturating_sub(order).min(spans) as f64 / spans as f64;
        let knots = (0..controls.len() + order).map(knot).collect();
        let controls = controls.iter().map(|(position, weight)| (cartesian(position), *weight)).collect();
        self.modes.set_motion(None);
        self.cut(block, to, Shape::Spline(Box::new(Spline { controls, knots })))
    }

    /// Refuses to leave a NURBS without its end.
    pub(super) fn check_no_open_spline(&self) -> Result<()> {
        if !self.splines.controls.is_empty() {
            refuse!("the NURBS before this block lacks its G5.3");
        }
        Ok(())
    }
}
