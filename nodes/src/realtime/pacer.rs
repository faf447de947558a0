//! When each servo cycle is due. Times count from the first cycle.

use std::time::Duration;

/// A thread that is further behind than this was frozen. Catching up would race through the path.
const LONGEST_ARREARS: Duration = Duration::from_millis(500);

/// Deadlines come from the count of cycles, so lateness never adds up to drift.
pub(super) struct Pacer {
    /// Seconds.
    period: f64,
    cycle: u64,
}

/// One cycle.
#[derive(Debug, PartialEq)]
pub(super) struct Beat {
    /// The instant that it is for.
    pub time: Duration,
    /// Whether it begins a whole period after that, or more.
    pub is_late: bool,
}

impl Pacer {
    pub fn new(period: f64) -> Self {
        Self { period, cycle: 0 }
    }

    pub fn next_due(&self) -> Duration {
        Duration::from_nanos((self.cycle as f64 * self.period * 1e9).round() as u64)
    }

    /// The next cycle, for a thread that has woken at `now`.
    pub fn begin(&mut self, now: Duration) -> Beat {
        let arrears = now.saturating_sub(self.next_due());
        if arrears > LONGEST_ARREARS {
            self.cycle += (arrears.as_secs_f64() / self.period) as u64;
        }
        let time = self.next_due();
        self.cycle += 1;
        Beat { time, is_late: arrears.as_secs_f64() >= self.period }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beat(milliseconds: u64, is_late: bool) -> Beat {
        Beat { time: Duration::from_millis(milliseconds), is_late }
    }

    #[test]
    fn late_cycles_are_counted_and_made_up() {
        let mut pacer = Pacer::new(0.001);
        let beats = [0, 3500, 3510, 3520, 4000].map(|micros| pacer.begin(Duration::from_micros(micros)));
        assert_eq!(beats, [beat(0, false), beat(1, true), beat(2, true), beat(3, false), beat(4, false)]);
    }

    #[test]
    fn a_freeze_is_not_made_up() {
        let mut pacer = Pacer::new(0.001);
        assert_eq!(pacer.begin(Duration::from_micros(60_000_500)), beat(60_000, true));
        assert_eq!(pacer.next_due(), Duration::from_millis(60_001));
    }
}
