//! The plane of compensation, and vectors in it.

use std::ops::{Add, Mul, Sub};

use tactus_model::geometry::{Vector, add, cross, dot, norm, scale};

/// A point or a direction in a [`Plane`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Flat(f64, f64);

impl Flat {
    pub(super) fn dot(self, other: Self) -> f64 {
        self.0 * other.0 + self.1 * other.1
    }

    pub(super) fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub(super) fn unit(self) -> Self {
        let length = self.length();
        Self(self.0 / length, self.1 / length)
    }

    /// Turned a quarter anticlockwise.
    pub(super) fn left(self) -> Self {
        Self(-self.1, self.0)
    }

    /// Radians anticlockwise to `other`, from -π to π.
    pub(super) fn angle_to(self, other: Self) -> f64 {
        self.left().dot(other).atan2(self.dot(other))
    }
}

impl Add for Flat {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Sub for Flat {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Mul<f64> for Flat {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }
}

/// Two directions that make a right-handed frame with a normal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plane {
    first: Vector,
    second: Vector,
}

impl Plane {
    /// The plane with this unit normal. For a main plane no coordinate gets rounded.
    pub(super) fn new(normal: Vector) -> Self {
        let apart = if normal[0].abs() < 0.5 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] };
        let second = cross(normal, apart);
        let second = scale(second, 1.0 / norm(second));
        Self { first: cross(second, normal), second }
    }

    /// The part of a vector that lies in the plane.
    pub(super) fn flatten(self, vector: Vector) -> Flat {
        Flat(dot(vector, self.first), dot(vector, self.second))
    }

    /// The point at `target` in the plane, and as high above it as `level`.
    pub(super) fn lift(self, target: Flat, level: Vector) -> Vector {
        let shift = target - self.flatten(level);
        add(level, add(scale(self.first, shift.0), scale(self.second, shift.1)))
    }
}
