//! Points, arcs and splines in machine coordinates.

use smallvec::SmallVec;

use crate::cell::AxisKind;
use crate::id::AxisId;

/// The most axes that one path can have.
pub const MAX_PATH_AXES: usize = 32;

/// A position of every axis of a [`Layout`], in its order. Modulo axes are not wrapped.
pub type Point = SmallVec<[f64; 9]>;

/// A point or a direction in the Cartesian space of a [`Layout`].
pub type Vector = [f64; 3];

/// An axis as a channel knows it.
#[derive(Clone, Debug, PartialEq)]
pub struct PathAxis {
    /// What programs call it.
    pub name: String,
    /// The axis of the cell.
    pub axis: AxisId,
    /// As in the cell file.
    pub kind: AxisKind,
}

/// The axes that a channel holds, and which of them span its Cartesian space.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// At most [`MAX_PATH_AXES`], in channel order.
    pub axes: Vec<PathAxis>,
    /// For each Cartesian direction, its position in `axes`. A lathe lacks the second.
    pub space: [Option<usize>; 3],
}

impl Layout {
    /// The position in `axes` of the axis that programs call `name`.
    pub fn slot(&self, name: &str) -> Option<usize> {
        self.axes.iter().position(|axis| axis.name == name)
    }

    /// The Cartesian part of a point; 0 in a direction without an axis.
    pub fn cartesian(&self, point: &[f64]) -> Vector {
        self.space.map(|slot| slot.map_or(0.0, |slot| point[slot]))
    }

    /// Replaces the Cartesian part of a point.
    pub fn set_cartesian(&self, point: &mut [f64], vector: Vector) {
        for (slot, value) in self.space.iter().zip(vector) {
            if let Some(slot) = slot {
                point[*slot] = value;
            }
        }
    }
}

/// An arc or a helix. Where the end's radius differs from the start's, the radius changes evenly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arc {
    /// In the plane through the start.
    pub center: Vector,
    /// A unit vector.
    pub normal: Vector,
    /// Degrees, above 0, anticlockwise about `normal`.
    pub sweep: f64,
}

impl Arc {
    /// The point at `fraction` (0 to 1) of the way from `start` to `end`.
    pub fn point(&self, start: Vector, end: Vector, fraction: f64) -> Vector {
        let (start_radius, end_radius) = (self.radius(start), self.radius(end));
        let growth = if start_radius > 0.0 { end_radius / start_radius - 1.0 } else { 0.0 };
        let spoke = scale(sub(start, self.center), 1.0 + growth * fraction);
        let (sin, cos) = (self.sweep.to_radians() * fraction).sin_cos();
        let turned = add(scale(spoke, cos), scale(cross(self.normal, spoke), sin));
        let rise = dot(sub(end, start), self.normal);
        add(add(self.center, turned), scale(self.normal, rise * fraction))
    }

    /// The distance of a point from the arc's axis.
    pub fn radius(&self, point: Vector) -> f64 {
        norm(cross(sub(point, self.center), self.normal))
    }
}

/// A clamped NURBS curve, which covers Bézier curves too. It starts and ends on its outer controls.
#[derive(Clone, Debug, PartialEq)]
pub struct Spline {
    /// The control points with their weights, which are above 0.
    pub controls: Vec<(Vector, f64)>,
    /// Rising from 0 to 1; as many as the controls plus the degree plus 1.
    pub knots: Vec<f64>,
}

impl Spline {
    /// The Bézier curve of these control points.
    pub fn bezier(points: &[Vector]) -> Self {
        let knots = [0.0, 1.0].into_iter().flat_map(|knot| std::iter::repeat_n(knot, points.len()));
        Self { controls: points.iter().map(|&point| (point, 1.0)).collect(), knots: knots.collect() }
    }

    /// The point at parameter `fraction` (0 to 1), by de Boor's algorithm.
    pub fn point(&self, fraction: f64) -> Vector {
        let degree = self.knots.len() - self.controls.len() - 1;
        let span =
            self.knots.partition_point(|&knot| knot <= fraction).clamp(degree + 1, self.controls.len()) - 1;
        let first = span - degree;
        let mut points: SmallVec<[(Vector, f64); 6]> = self.controls[first..=span]
            .iter()
            .map(|&(point, weight)| (scale(point, weight), weight))
            .collect();
        for level in 1..=degree {
            for at in (level..=degree).rev() {
                let (low, high) = (self.knots[first + at], self.knots[span + at + 1 - level]);
                let share = if high > low { (fraction - low) / (high - low) } else { 0.0 };
                let (before, after) = (points[at - 1], points[at]);
                points[at] = (
                    add(scale(before.0, 1.0 - share), scale(after.0, share)),
                    before.1 * (1.0 - share) + after.1 * share,
                );
            }
        }
        scale(points[degree].0, 1.0 / points[degree].1)
    }
}

/// The way from one point to the next. Axes outside the Cartesian space always move evenly.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// Straight.
    Line,
    /// An arc or a helix.
    Arc(Arc),
    /// A free curve.
    Spline(Box<Spline>),
}

impl Shape {
    /// The point at `fraction` (0 to 1) of the way from `from` to `to`.
    pub fn point(&self, layout: &Layout, from: &[f64], to: &[f64], fraction: f64) -> Point {
        let mut point: Point = from.iter().zip(to).map(|(from, to)| from + (to - from) * fraction).collect();
        let cartesian = match self {
            Self::Line => return point,
            Self::Arc(arc) => arc.point(layout.cartesian(from), layout.cartesian(to), fraction),
            Self::Spline(spline) => spline.point(fraction),
        };
        layout.set_cartesian(&mut point, cartesian);
        point
    }
}

/// `a + b`.
pub fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

/// `a - b`.
pub fn sub(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `a` times a number.
pub fn scale(a: Vector, factor: f64) -> Vector {
    a.map(|value| value * factor)
}

/// The scalar product.
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The vector product.
pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The length.
pub fn norm(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_helix_turns_anticlockwise_about_its_normal_and_rises_evenly() {
        let arc = Arc { center: [0.0; 3], normal: [0.0, 0.0, -1.0], sweep: 180.0 };
        let middle = arc.point([10.0, 0.0, 0.0], [-10.0, 0.0, 4.0], 0.5);
        assert!(norm(sub(middle, [0.0, -10.0, 2.0])) < 1e-12, "{middle:?}");
    }

    #[test]
    fn a_weighted_quadratic_is_a_circle() {
        let mut spline = Spline::bezier(&[[1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]]);
        spline.controls[1].1 = 0.5_f64.sqrt();
        for step in 0..=10 {
            assert!((norm(spline.point(f64::from(step) / 10.0)) - 1.0).abs() < 1e-12);
        }
        assert_eq!(spline.point(1.0), [0.0, 1.0, 0.0]);
    }
}
