//! The right to move an axis.

use crate::id::AxisId;

/// One channel's right to move one axis or spindle. The servo obeys the highest that it has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lease {
    /// The axis.
    pub axis: AxisId,
    /// 0 for the channel that the cell file names. The board's numbers rise and never repeat.
    pub number: u64,
}
