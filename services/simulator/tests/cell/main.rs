//! Programs on a whole cell, from their text to the set points of every cycle.

mod blocks;
mod commands;
mod endings;
mod ports;
mod probes;
mod random;
mod rig;
mod signals;
mod spindles;
