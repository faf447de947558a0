//! The normal equations of a cubic spline: symmetric, with three bands beside the diagonal.

use super::lanes::Lanes;

/// One system for each lane.
pub struct Equations<const N: usize> {
    /// `matrix[i][d]` is the entry in row i and column i + d.
    matrix: Vec<[Lanes<N>; 4]>,
    right: Vec<Lanes<N>>,
}

impl<const N: usize> Equations<N> {
    pub fn new(unknowns: usize) -> Self {
        Self { matrix: vec![[Lanes::ZERO; 4]; unknowns], right: vec![Lanes::ZERO; unknowns] }
    }

    pub fn clear(&mut self) {
        self.matrix.fill([Lanes::ZERO; 4]);
        self.right.fill(Lanes::ZERO);
    }

    /// Adds the block of four unknowns from `first` on. `matrix(i, j)` is asked for i ≤ j.
    #[inline(always)]
    pub fn add(&mut self, first: usize, matrix: impl Fn(usize, usize) -> Lanes<N>, right: [Lanes<N>; 4]) {
        let (rows, sums) = (&mut self.matrix[first..first + 4], &mut self.right[first..first + 4]);
        for row in 0..4 {
            sums[row] += right[row];
            for column in row..4 {
                rows[row][column - row] += matrix(row, column);
            }
        }
    }

    /// Solves for the unknowns in `free`, with all others at 0, by an LDLᵀ factorisation.
    pub fn solve(&mut self, free: std::ops::Range<usize>) -> &[Lanes<N>] {
        let (matrix, right) = (&mut self.matrix[free.clone()], &mut self.right[free]);
        // What the rows above have taken from the next three rows.
        let (mut owed, mut owed_right) = ([[Lanes::ZERO; 3]; 3], [Lanes::ZERO; 3]);
        for (row, value) in matrix.iter_mut().zip(right.iter_mut()) {
            let (a1, a2, a3) = (row[1] - owed[0][1], row[2] - owed[0][2], row[3]);
            let inverse = Lanes::splat(1.0) / (row[0] - owed[0][0]);
            let (l1, l2, l3) = (a1 * inverse, a2 * inverse, a3 * inverse);
            let rest = *value - owed_right[0];
            owed = [
                [owed[1][0] + l1 * a1, owed[1][1] + l1 * a2, l1 * a3],
                [owed[2][0] + l2 * a2, l2 * a3, Lanes::ZERO],
                [l3 * a3, Lanes::ZERO, Lanes::ZERO],
            ];
            owed_right = [owed_right[1] + l1 * rest, owed_right[2] + l2 * rest, l3 * rest];
            (*row, *value) = ([inverse, l1, l2, l3], rest * inverse);
        }
        let mut later = [Lanes::ZERO; 3];
        for (row, value) in matrix.iter().zip(right.iter_mut()).rev() {
            *value = *value - row[3] * later[2] - row[2] * later[1] - row[1] * later[0];
            later = [*value, later[0], later[1]];
        }
        right
    }
}
