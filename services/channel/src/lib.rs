//! The channel, which alone decides the state of one machine, and the board, which keeps what
//! channels share. Both are [`Service`](tactus_model::service::Service) cores.

mod board;
mod channel;

pub use board::{Board, MAX_SIGNALS_PER_SENDER, MAX_VARIABLES};
pub use channel::Channel;
