//! The three cores that need something of their node: a disk, program files, or a way to stop.

mod channel;
mod interpreter;
mod master;

pub(crate) use channel::StoredChannel;
pub(crate) use interpreter::ShelvedInterpreter;
pub(crate) use master::WatchedMaster;
