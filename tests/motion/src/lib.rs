//! Runs the planner and the servo together, and judges them by their traces.
//!
//! A [`Job`] says what to cut and on which machine, a [`Rig`] runs it in virtual time, and the
//! [`judge`] reads the set points. The judge shares no code with the planner.

pub mod draw;
mod job;
pub mod judge;
mod rig;
pub mod trial;

pub use job::{Axis, Block, Job, Turn};
pub use rig::{Rig, Trace};
