//! Whole-system tests, through the real `tactus` binary. They are one program, so that it is linked once.

mod conformance;
mod examples;
#[cfg(feature = "live")]
mod live;
mod offline;
mod sandbox;
mod timing;
