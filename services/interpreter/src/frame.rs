//! Coordinate frames: shifts, rotations, scalings and mirrors, and chains of them.

use tactus_model::geometry::{Vector, add, cross, dot, norm, scale, sub};

use crate::plane::Plane;

/// A map from an inner frame, such as a program's, to an outer one, such as the machine's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    /// The inner unit vectors, seen from outside. They span the space.
    basis: [Vector; 3],
    origin: Vector,
}

impl Frame {
    /// Changes nothing.
    pub const IDENTITY: Self =
        Self { basis: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], origin: [0.0; 3] };

    /// Puts the inner origin at `origin`.
    pub fn shift(origin: Vector) -> Self {
        Self { origin, ..Self::IDENTITY }
    }

    /// Turns anticlockwise in a plane.
    pub fn rotation(plane: Plane, degrees: f64) -> Self {
        let (sin, cos) = sin_cos(degrees);
        let [first, second, _] = plane.directions();
        let mut frame = Self::IDENTITY;
        frame.basis[first] = plane.vector([cos, sin, 0.0]);
        frame.basis[second] = plane.vector([-sin, cos, 0.0]);
        frame
    }

    /// Stretches each direction by a factor other than 0. A negative one mirrors.
    pub fn scaling(factors: Vector) -> Self {
        Self { basis: [0, 1, 2].map(|at| scale(Self::IDENTITY.basis[at], factors[at])), origin: [0.0; 3] }
    }

    /// The same rotation or scaling, about `center`.
    pub fn about(self, center: Vector) -> Self {
        Self { origin: sub(center, self.direction(center)), ..self }
    }

    /// First this map, then `outer`.
    pub fn within(self, outer: Self) -> Self {
        Self { basis: self.basis.map(|unit| outer.direction(unit)), origin: outer.point(self.origin) }
    }

    /// Whether it only shifts.
    pub fn is_shift(&self) -> bool {
        self.basis == Self::IDENTITY.basis
    }

    /// An inner point, seen from outside.
    pub fn point(&self, inner: Vector) -> Vector {
        add(self.direction(inner), self.origin)
    }

    /// An inner distance, seen from outside.
    pub fn direction(&self, inner: Vector) -> Vector {
        let [x, y, z] = self.basis;
        add(add(scale(x, inner[0]), scale(y, inner[1])), scale(z, inner[2]))
    }

    /// An outer point, seen from inside.
    pub fn inner_point(&self, outer: Vector) -> Vector {
        let [x, y, z] = self.basis;
        let (reach, volume) = (sub(outer, self.origin), dot(x, cross(y, z)));
        [cross(y, z), cross(z, x), cross(x, y)].map(|dual| dot(dual, reach) / volume)
    }

    /// Where the outer point `from` ends up when some of its inner coordinates are replaced.
    ///
    /// An outer coordinate that those do not bear on is kept to the last bit, so its axis stays still.
    pub fn replace(&self, from: Vector, inner: [Option<f64>; 3]) -> Vector {
        let present = self.inner_point(from);
        let moved = self.point([0, 1, 2].map(|at| inner[at].unwrap_or(present[at])));
        let is_moved = |outer: usize| (0..3).any(|at| inner[at].is_some() && self.basis[at][outer] != 0.0);
        [0, 1, 2].map(|outer| if is_moved(outer) { moved[outer] } else { from[outer] })
    }

    /// The outer unit vector about which a turn that is anticlockwise in an inner plane is so too.
    pub fn normal(&self, plane: Plane) -> Vector {
        let [first, second, _] = plane.parts(self.basis);
        let normal = cross(first, second);
        let length = norm(normal);
        normal.map(|part| part / length + 0.0)
    }

    /// The factor by which circles in an inner plane grow, or `None` where they do not stay circles.
    pub fn circle_scale(&self, plane: Plane) -> Option<f64> {
        let [first, second, _] = plane.parts(self.basis);
        let (size, slack) = (norm(first), 1e-9 * norm(first));
        ((size - norm(second)).abs() <= slack && dot(first, second).abs() <= slack * size).then_some(size)
    }
}

/// The sine and cosine of an angle in degrees, exact at right angles.
pub(crate) fn sin_cos(degrees: f64) -> (f64, f64) {
    let (sin, cos) = (degrees % 360.0).to_radians().sin_cos();
    if degrees % 90.0 == 0.0 { (sin.round() + 0.0, cos.round() + 0.0) } else { (sin, cos) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_of_frames_can_be_undone() {
        let frame = Frame::scaling([2.0, -3.0, 0.5])
            .within(Frame::rotation(Plane::Zx, 33.0).about([1.0, 2.0, 3.0]))
            .within(Frame::shift([10.0, 0.0, -4.0]));
        assert!(norm(sub(frame.inner_point(frame.point([7.0, 8.0, 9.0])), [7.0, 8.0, 9.0])) < 1e-12);
    }

    #[test]
    fn a_plunge_in_a_turned_frame_leaves_the_other_axes_exactly_still() {
        let frame = Frame::rotation(Plane::Xy, 17.0).about([0.3, 0.7, 0.0]);
        assert_eq!(frame.replace([0.1, 0.2, 0.0], [None, None, Some(-1.0)]), [0.1, 0.2, -1.0]);
    }

    #[test]
    fn a_mirror_reverses_arcs_and_uneven_scaling_allows_none() {
        let frame = Frame::scaling([-2.0, 2.0, 1.0]);
        assert_eq!(frame.normal(Plane::Xy), [0.0, 0.0, -1.0]);
        assert_eq!((frame.circle_scale(Plane::Xy), frame.circle_scale(Plane::Yz)), (Some(2.0), None));
    }
}
