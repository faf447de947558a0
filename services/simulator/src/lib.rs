//! A whole cell in virtual time.

mod report;

pub use report::{ChannelReport, Observer, Report, Verdict};
