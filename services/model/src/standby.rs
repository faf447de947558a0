//! What spindles and outputs do while their path cannot go on.

use std::ops::Index;

/// Why a path stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interruption {
    /// A hold. For an output also an override of 0, or a servo that waits for its next piece.
    Hold,
    /// A fault or a reset has ended the run.
    Fault,
    /// The servo no longer hears its channel.
    Loss,
}

/// A setting for each kind of [`Interruption`], in their order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Standby<T>(pub [T; 3]);

impl Standby<bool> {
    /// Whether a spindle stops, unless the cell file says otherwise.
    pub const SPINDLE_STOPS: Self = Self([false, true, true]);
}

impl<T> Index<Interruption> for Standby<T> {
    type Output = T;

    fn index(&self, interruption: Interruption) -> &T {
        &self.0[interruption as usize]
    }
}
