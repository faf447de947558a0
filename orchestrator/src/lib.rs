//! The orchestrator: it serves `tactus.v1`, passes commands to the channels and keeps a view of the cell.
//!
//! It is never in the path of motion. Programs that have started run on without it, and it learns
//! the state of the cell anew whenever it joins.

mod api;
mod dispatcher;
mod programs;
mod record;
mod server;
mod view;

pub use server::{ListenError, Orchestrator, listen};
