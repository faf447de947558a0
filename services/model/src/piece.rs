//! The stream between an axis group and a servo.
//!
//! Motion comes in *stretches*, which start and end at rest. A stretch is a curve q(s) in axis
//! space, cut into cubic *pieces*. The parameter s is not always a length, so "speed" and
//! "acceleration" here are ds/dt and d²s/dt². A piece says how fast s may run, never when: the
//! servo makes the timing, so running, holding and starving are one and the same code.

use crate::coupling::Gearing;
use crate::id::AxisId;
use crate::op::{Permissions, ProbeEdge, SpindleChange};
use crate::port::Port;

/// How many steps a servo holds for each channel.
pub const QUEUE_STEPS: usize = 8192;
/// How many cubics a servo holds for each channel.
pub const QUEUE_CUBICS: usize = 24576;
/// The highest override, as a factor.
pub const MAX_OVERRIDE: f64 = 2.0;
/// The longest filter time of a stretch, in seconds.
pub const MAX_FILTER_TIME: f64 = 0.25;
/// The shares of a piece's `speed` below which its `slow_decelerations` hold, in falling order.
pub const SLOW_SHARES: [f64; 3] = [0.95, 0.85, 0.65];

/// One axis on one piece: its position is `c[0] + c[1]·u + c[2]·u² + c[3]·u³` at u from the piece's start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cubic {
    /// The axis.
    pub axis: AxisId,
    /// `c`.
    pub coefficients: [f64; 4],
}

impl Cubic {
    /// The position at `offset` from the piece's start.
    pub fn at(&self, offset: f64) -> f64 {
        let [c0, c1, c2, c3] = self.coefficients;
        c0 + offset * (c1 + offset * (c2 + offset * c3))
    }
}

/// A part of a stretch, with the caps under which every axis keeps its limits there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Piece {
    /// How far s runs on it.
    pub length: f64,
    /// How many cubics belong to it. An axis that has moved in a stretch is in all its later pieces.
    pub axes: u8,
    /// The highest speed that the axes allow.
    pub speed: f64,
    /// The highest acceleration and deceleration.
    pub acceleration: f64,
    /// The highest deceleration once the speed has been under each of [`SLOW_SHARES`] for a filter time.
    pub slow_decelerations: [f64; 3],
    /// The programmed feed as a speed, for overrides up to 1 to scale.
    pub feed: f64,
    /// The same for overrides above 1, which must slow down further ahead of a slower block.
    pub raised_feed: f64,
}

/// What sets the pace of a stretch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pace {
    /// Its feeds and the override.
    Free,
    /// The same, scaled by a spindle's speed over `nominal`.
    PerTurn {
        /// The spindle.
        spindle: AxisId,
        /// The spindle speed that the feeds assume, in degrees per second.
        nominal: f64,
    },
    /// A spindle's angle, from where it passes `angle`.
    Thread {
        /// The spindle.
        spindle: AxisId,
        /// The spindle speed that the feeds assume, in degrees per second.
        nominal: f64,
        /// Degrees.
        angle: f64,
    },
    /// Its feeds; the spindle follows the path.
    Tap {
        /// The spindle.
        spindle: AxisId,
        /// How far it turns per unit of s.
        degrees_per_unit: f64,
    },
    /// As `Free`, until the probe changes. Then it brakes and the rest of the stretch is dropped.
    Probe(ProbeEdge),
}

/// One entry of a servo's queue for a channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Opens a stretch.
    Begin {
        /// The set point is the mean of the lead's position over this time, which limits the jerk.
        filter_time: f64,
        /// How long before the last stretch has come to rest this one may start.
        overlap: f64,
        /// What sets its pace.
        pace: Pace,
    },
    /// A piece of the open stretch. It takes the next `axes` cubics.
    Piece(Piece),
    /// Closes the stretch. It takes the next `axes` cubics, whose constant terms are the exact end.
    End {
        /// How many cubics belong to it.
        axes: u8,
    },
    /// Inside a stretch, the cue acts `offset` into the piece that follows; outside, at rest.
    Cue {
        /// From the start of the next piece.
        offset: f64,
        /// What happens.
        cue: Cue,
    },
    /// Stands for so many seconds.
    Dwell(f64),
    /// Couples or uncouples an axis.
    Gear(Gearing),
    /// Changes which of the operator's controls act.
    Permit(Permissions),
    /// Opens a pass: waits until its `EndPass` is queued, and puts off holds until then.
    BeginPass,
    /// Closes a pass.
    EndPass,
}

impl Step {
    /// How many cubics belong to it.
    pub fn cubics(&self) -> usize {
        match self {
            Self::Piece(Piece { axes, .. }) | Self::End { axes } => usize::from(*axes),
            _ => 0,
        }
    }
}

/// Something that happens at a place on the path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cue {
    /// The servo reports this number. Numbers rise, and each stands for all below it.
    Mark(u64),
    /// An output changes.
    Output(Port, f64),
    /// A spindle changes. One that the path waits for stands outside a stretch.
    Spindle(SpindleChange),
}

/// Steps with their cubics, in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    /// The steps.
    pub steps: Vec<Step>,
    /// As many as the steps take together.
    pub cubics: Vec<Cubic>,
}

/// The operator's controls of one channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Control {
    /// Whether the path is to brake and stand.
    pub hold: bool,
    /// The factor on all feeds, from 0 to [`MAX_OVERRIDE`].
    pub feed_override: f64,
}

impl Default for Control {
    fn default() -> Self {
        Self { hold: false, feed_override: 1.0 }
    }
}
