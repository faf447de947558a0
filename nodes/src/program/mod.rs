//! Programs on their way from an upload to an interpreter.
//!
//! A program is one file, a [`Bundle`]. Before a run starts, the orchestrator delivers the bundle to
//! the shelf of the channel's interpreter. From then on the run needs no orchestrator, and a new
//! upload cannot change its text.

mod bundle;
mod shelf;
mod transfer;

pub use bundle::{Bundle, BundleWriter};
pub(crate) use shelf::{Shelf, Shelves};
pub(crate) use transfer::{Reception, chunks};
