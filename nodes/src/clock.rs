//! The time that live cores are told.

use std::sync::LazyLock;
use std::time::{Instant, SystemTime};

use tactus_model::service::CellTime;

/// The wall clock is read once, so that setting it later moves no deadline.
static START: LazyLock<(CellTime, Instant)> =
    LazyLock::new(|| (SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(), Instant::now()));

/// The time since the Unix epoch. It never runs back.
pub fn now() -> CellTime {
    START.0 + START.1.elapsed()
}
