//! The words that all services share: ops, pieces, messages, diagnostics and the cell file.
//!
//! Units are millimetres, degrees and seconds throughout, feeds included.

pub mod cell;
pub mod coupling;
pub mod document;
pub mod event;
pub mod geometry;
pub mod id;
pub mod lease;
pub mod memory;
pub mod message;
pub mod op;
pub mod piece;
pub mod port;
pub mod service;
pub mod signal;
pub mod source;
pub mod standby;
pub mod status;
pub mod variable;
pub mod wait;
