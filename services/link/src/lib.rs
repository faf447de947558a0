//! Numbered, acknowledged and bounded links between actors.
//!
//! [`Linked`] wraps a core and turns its messages into [`Envelope`]s. The network below may lose,
//! repeat and reorder them. The core above still hears each message once and in order, or hears
//! [`Lost`](tactus_model::service::Input::Lost) where that has become impossible. This crate does no
//! I/O and reads no clock, so the simulator and the nodes run the same code.
//!
//! Two actors talk in a *session*, named by the [`Epoch`] of each end. A restart, a loss reported by
//! the driver, or a full queue gives one end a new epoch, and with that both ends a new session.
//! Nothing passes from one session into the next.
//!
//! | Queue | Bound | When it is full |
//! | --- | --- | --- |
//! | on the way to one peer | [`WINDOW`] | further messages wait |
//! | unacknowledged, for one peer | [`BACKLOG`] | all are dropped, and both ends hear `Lost`, then `Joined` |
//! | received ahead of a gap | [`WINDOW`] | further ones are dropped, and come again |
//!
//! Messages for a peer that has not joined wait for it, except those for the orchestrator: it
//! wants the present, and is told that on `Joined`.

mod envelope;
mod link;
mod linked;
mod topology;

pub use envelope::{Envelope, Epoch, Incarnation, Payload, Wire};
pub use link::{BACKLOG, WINDOW};
pub use linked::Linked;
pub use topology::{actors, may_borrow, peers};
