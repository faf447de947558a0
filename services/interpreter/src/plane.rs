//! The three main planes.

use tactus_model::geometry::Vector;

/// A main plane. Its first direction turns anticlockwise into its second, seen from its normal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Plane {
    /// Seen from +Z.
    #[default]
    Xy,
    /// Seen from +Y.
    Zx,
    /// Seen from +X.
    Yz,
}

impl Plane {
    /// The Cartesian directions that are its first, its second and its normal.
    pub fn directions(self) -> [usize; 3] {
        match self {
            Self::Xy => [0, 1, 2],
            Self::Zx => [2, 0, 1],
            Self::Yz => [1, 2, 0],
        }
    }

    /// The vector with these parts along its first direction, its second and its normal.
    pub fn vector(self, parts: Vector) -> Vector {
        let mut vector = [0.0; 3];
        for (direction, part) in self.directions().into_iter().zip(parts) {
            vector[direction] = part;
        }
        vector
    }

    /// The parts of a vector along its first direction, its second and its normal.
    pub fn parts<T: Copy>(self, vector: [T; 3]) -> [T; 3] {
        self.directions().map(|direction| vector[direction])
    }

    /// Its unit normal.
    pub fn normal(self) -> Vector {
        self.vector([0.0, 0.0, 1.0])
    }
}
