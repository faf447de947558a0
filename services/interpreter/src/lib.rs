//! Turns program text into ops.
