//! Programs on a whole cell, from their text to the set points of every cycle.

mod bindings;
mod blocks;
mod commands;
mod deadlocks;
mod endings;
mod flow;
mod ports;
mod probes;
mod random;
mod rig;
mod sharing;
mod signals;
mod spindles;
