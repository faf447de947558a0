//! Axes that follow other axes, in the same servo cycle.

use crate::id::AxisId;

/// The most axes that one axis follows.
pub const MAX_LEADERS: usize = 4;

/// Makes an axis follow others from where they all are. It lasts until the run ends, at most.
#[derive(Clone, Debug, PartialEq)]
pub struct Coupling {
    /// An axis or a spindle that the channel holds.
    pub follower: AxisId,
    /// One to [`MAX_LEADERS`] on the follower's bus, each with how far the follower goes per unit of it.
    pub leaders: Vec<(AxisId, f64)>,
    /// How it gets in step.
    pub engagement: Engagement,
    /// Who plans for the follower.
    pub kind: CouplingKind,
}

/// How a follower gets in step with its leaders, and out of step again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engagement {
    /// At once. It is a fault if the leaders move.
    AtRest,
    /// With at most this acceleration, and within its own limits.
    Soft(f64),
}

/// Who plans for a follower.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CouplingKind {
    /// Nobody. The leaders may be any channel's, and their motion adds to the follower's own.
    /// Programs see none of it until it is uncoupled.
    Gear,
    /// The channel, which also holds the one leader. The follower is not programmed, and its limits
    /// and travel bind the leader.
    Link {
        /// How far the two may actually be out of step: beyond the first figure the path faults, and
        /// beyond the second both axes stay locked until their node restarts.
        gantry: Option<[f64; 2]>,
    },
}

/// A coupling on its way to the servo, in parts that fit a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gearing {
    /// Names a leader, and its ratio, for the `Engage` that follows.
    Leader(AxisId, f64),
    /// Couples the follower. The path stands until it is in step.
    Engage(AxisId, Engagement, CouplingKind),
    /// Uncouples the follower. The path stands until it has run down; a spindle keeps its speed.
    Release(AxisId, Engagement),
}
