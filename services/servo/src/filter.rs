//! The mean of the lead's position over the last filter time, which turns steps in acceleration into ramps.

use std::collections::VecDeque;

/// Far more than the planner's shortest pieces and a new override in each cycle can fill.
const CAPACITY: usize = 4096;

/// A time of constant acceleration.
#[derive(Clone, Copy)]
struct Phase {
    duration: f64,
    end_speed: f64,
    acceleration: f64,
}

pub struct Filter {
    /// The filter time.
    pub time: f64,
    /// The lead's past, newest first. Before the oldest it stood.
    phases: VecDeque<Phase>,
    /// How long the lead has stood.
    pub quiet: f64,
    /// The lead's highest speed in the filter time before the last call of [`lag`](Self::lag), and since.
    pub top_speed: f64,
}

impl Filter {
    pub fn new() -> Self {
        Self { time: 0.0, phases: VecDeque::with_capacity(CAPACITY), quiet: f64::INFINITY, top_speed: 0.0 }
    }

    /// Starts again, from a long rest.
    pub fn restart(&mut self, time: f64) {
        self.phases.clear();
        (self.time, self.quiet, self.top_speed) = (time, f64::INFINITY, 0.0);
    }

    /// Whether the mean has caught up with a standing lead.
    pub fn is_settled(&self) -> bool {
        self.quiet >= self.time
    }

    pub fn record(&mut self, duration: f64, end_speed: f64, acceleration: f64) {
        let stands = end_speed == 0.0 && acceleration == 0.0;
        self.quiet = if stands { self.quiet + duration } else { 0.0 };
        self.top_speed = self.top_speed.max(end_speed);
        let full = self.phases.len() == CAPACITY;
        match self.phases.front_mut() {
            Some(last) if last.acceleration == acceleration && (!stands || last.end_speed == 0.0) => {
                *last = Phase { duration: last.duration + duration, end_speed, acceleration };
            }
            // With no room, two phases become one with their mean acceleration.
            Some(last) if full => {
                let sum = last.duration + duration;
                let gain = last.acceleration * last.duration + acceleration * duration;
                *last = Phase { duration: sum, end_speed, acceleration: gain / sum };
            }
            _ => self.phases.push_front(Phase { duration, end_speed, acceleration }),
        }
    }

    /// How far the mean lies behind the lead, and forgets what is older than the filter time.
    ///
    /// This is ∫ v·(T − age) d(age) / T. Unlike a running sum of positions, it neither drifts nor
    /// loses digits on a long stretch.
    pub fn lag(&mut self) -> f64 {
        let (mut sum, mut left, mut used) = (0.0, self.time, 0);
        self.top_speed = self.phases.front().map_or(0.0, |phase| phase.end_speed);
        for phase in &self.phases {
            if left <= 0.0 {
                break;
            }
            let span = phase.duration.min(left);
            let gain = phase.acceleration * span;
            sum += span * (phase.end_speed * (left - span / 2.0) - gain * (left / 2.0 - span / 3.0));
            self.top_speed = self.top_speed.max(phase.end_speed - gain);
            left -= span;
            used += 1;
        }
        self.phases.truncate(used);
        if self.is_settled() { 0.0 } else { (sum / self.time).max(0.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_of_a_ramp_starts_with_constant_jerk() {
        let mut filter = Filter::new();
        filter.restart(0.02);
        filter.record(0.01, 50.0, 5000.0);
        let (lead, jerk) = (5000.0 * 0.01_f64.powi(2) / 2.0, 5000.0 / 0.02);
        assert!((lead - filter.lag() - jerk * 0.01_f64.powi(3) / 6.0).abs() < 1e-15);
    }

    #[test]
    fn at_a_steady_speed_the_mean_is_half_a_filter_time_behind() {
        let mut filter = Filter::new();
        filter.restart(0.02);
        filter.record(0.01, 50.0, 5000.0);
        filter.record(3.0, 50.0, 0.0);
        assert!((filter.lag() - 0.5).abs() < 1e-15);
    }
}
