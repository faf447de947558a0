//! The one source of chance.

use std::ops::RangeInclusive;

use crate::Time;

pub struct Dice(fastrand::Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// Dice of their own, so that a change in the cores' traffic leaves a seed its cell, programs and faults.
    pub fn fork(&mut self) -> Self {
        Self(self.0.fork())
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.u32(..count as u32) as usize
    }

    pub fn whole(&mut self, range: RangeInclusive<u32>) -> u32 {
        self.0.u32(range)
    }

    pub fn real(&mut self, range: RangeInclusive<f64>) -> f64 {
        range.start() + self.0.f64() * (range.end() - range.start())
    }

    pub fn seconds(&mut self, range: RangeInclusive<f64>) -> Time {
        Time::from_nanos((self.real(range) * 1e9) as u64)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Two different numbers below `count`.
    pub fn pair(&mut self, count: usize) -> [usize; 2] {
        let first = self.below(count);
        [first, (first + 1 + self.below(count - 1)) % count]
    }
}
