//! The public API and the protocol between nodes.
