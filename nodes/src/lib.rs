//! The live cell: the cores as actix actors, Zenoh between processes, the realtime thread and storage.
//!
//! A [`Host`] runs the part of a cell that belongs in one process. It adds no behaviour to the cores:
//! it tells them the time, carries their envelopes and keeps their files.

mod actor;
mod clock;
mod codec;
mod cores;
mod error;
mod host;
mod network;
mod program;
mod realtime;
mod site;
mod store;

pub use actor::Handle;
pub use clock::now;
pub use error::Error;
pub use host::{Host, Reach};
pub use network::make_certificates;
pub use program::{Bundle, BundleWriter};
pub use site::Scope;
pub use store::State;
