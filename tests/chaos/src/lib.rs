//! Runs random cells under seeded faults, and checks the promises of `docs/faults.md`.
//!
//! A seed draws a cell, its programs, an operator and a series of faults. The real cores run them
//! on one thread, with simulated clocks, network and disks, so the same seed gives the same run.
//! The judge sees what the cores say and hear and where the servos put the axes. It shares no logic
//! with them.

mod dice;
mod faults;
mod judge;
mod log;
mod network;
mod operator;
mod plant;
mod process;
mod script;
mod tally;
mod world;

pub use judge::{Promise, Violation};
pub use tally::Tally;

/// The true time since the start of a run, which no simulated clock shows.
type Time = std::time::Duration;

/// Runs one seed until its cell has finished a job after the last fault.
pub fn run(seed: u64) -> Result<Tally, Violation> {
    world::World::new(seed, log::Log::off()).run()
}

/// As [`run`], and hands `print` the cell, the programs and all that happens, line by line.
pub fn replay(seed: u64, print: &mut dyn FnMut(&str)) -> Result<Tally, Violation> {
    world::World::new(seed, log::Log::to(print)).run()
}
