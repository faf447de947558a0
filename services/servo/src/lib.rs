//! Turns path pieces into set points, cycle by cycle.
//!
//! The servo never moves faster than it can brake, on the path and within limits, inside what it
//! already holds. A hold, a starved queue and a lost planner are therefore the same thing.
//!
//! [`Servo::cycle`] does not allocate, lock, log or wait. It talks through the rings of a
//! [`Remote`], and to the drives through a [`ProcessImage`]. It knows no bus and reads no clock.

mod axis;
mod filter;
mod gears;
mod image;
mod lane;
mod lead;
mod pace;
mod path;
mod queue;
mod ramp;
mod remote;
mod reporter;
mod servo;
mod spindle;
mod track;
mod watchdog;

pub use axis::ByAxis;
pub use image::{Drive, Ports, ProcessImage};
pub use remote::{Command, Feeder, Refusal, Remote, Report, Supply};
pub use servo::Servo;
