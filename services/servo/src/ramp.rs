//! A speed that changes within limits on acceleration and jerk.

#[derive(Clone, Copy, Default)]
pub struct Ramp {
    pub max_acceleration: f64,
    pub max_jerk: f64,
    pub velocity: f64,
    acceleration: f64,
}

impl Ramp {
    pub fn new(max_acceleration: f64, max_jerk: f64) -> Self {
        Self { max_acceleration, max_jerk, velocity: 0.0, acceleration: 0.0 }
    }

    /// One step towards a speed, with the most acceleration that the jerk can still take back in time.
    /// Returns whether it was there already.
    pub fn approach(&mut self, target: f64, cycle: f64) -> bool {
        if self.velocity == target && self.acceleration == 0.0 {
            return true;
        }
        let step = (self.max_jerk * cycle).min(2.0 * self.max_acceleration);
        let gap = (target - self.velocity) / (step * cycle);
        // From (n + f) steps of acceleration, the ramp down gains n(n + 1)/2 + (n + 1)f steps of speed.
        let whole = ((0.25 + 2.0 * gap.abs()).sqrt() - 0.5).floor();
        let wanted = step * (whole / 2.0 + gap.abs() / (whole + 1.0));
        let wanted = wanted.min(self.max_acceleration).copysign(gap);
        self.acceleration = wanted.clamp(self.acceleration - step, self.acceleration + step);
        self.velocity += self.acceleration * cycle;
        if (target - self.velocity).abs() < 1e-9 * step * cycle {
            self.velocity = target;
        }
        false
    }

    /// At least the distance in which it comes to rest from a steady `speed`.
    pub fn stopping_distance(&self, speed: f64) -> f64 {
        let half_ramp = (self.max_acceleration / self.max_jerk / 2.0).min((speed / self.max_jerk).sqrt());
        speed * (speed / (2.0 * self.max_acceleration) + half_ramp)
    }
}
