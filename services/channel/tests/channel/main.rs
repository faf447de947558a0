//! The channel alone, with its peers played by hand in the orders that a network allows.

mod axes;
mod bench;
mod commands;
mod losses;
mod requests;
mod storing;
