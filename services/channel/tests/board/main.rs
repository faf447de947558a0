//! The board alone, with the messages of three channels.

mod bench;
mod deadlocks;
mod leases;
mod signals;
mod variables;
