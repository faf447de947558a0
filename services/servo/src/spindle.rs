//! A spindle's set point: a speed, reached within its limits, or an angle.

use tactus_model::cell;
use tactus_model::id::AxisId;
use tactus_model::message::HaltScope;
use tactus_model::op::SpindleMode;
use tactus_model::standby::{Interruption, Standby};

use crate::ramp::Ramp;

pub struct Spindle {
    max_velocity: f64,
    stops: Standby<bool>,
    mode: SpindleMode,
    /// It stands by, and keeps its mode for later.
    is_suspended: bool,
    /// In degrees.
    ramp: Ramp,
    /// The turn to an angle, while it lasts.
    turn: Option<Turn>,
    /// Whether it does what its mode asks.
    pub settled: bool,
}

/// A rest-to-rest turn along the quintic of least jerk.
#[derive(Clone, Copy)]
struct Turn {
    from: f64,
    distance: f64,
    duration: f64,
    elapsed: f64,
}

impl Spindle {
    pub fn new(axis: &cell::Axis) -> Self {
        Self {
            max_velocity: axis.max_velocity,
            stops: axis.stops,
            mode: SpindleMode::Turn(0.0),
            is_suspended: false,
            ramp: Ramp::new(axis.max_acceleration, axis.max_jerk),
            turn: None,
            settled: true,
        }
    }

    pub fn set_mode(&mut self, mode: SpindleMode) {
        self.mode = mode;
        self.settled = false;
    }

    pub fn velocity(&self) -> f64 {
        self.ramp.velocity
    }

    /// Adds a speed that something else has turned it at so far, and keeps the sum.
    pub fn take_over(&mut self, velocity: f64) {
        self.ramp.velocity += velocity;
        self.set_mode(SpindleMode::Turn(self.ramp.velocity));
    }

    /// Whether it turns, or is about to, and is set to stop for this.
    pub fn must_stop_for(&self, interruption: Interruption) -> bool {
        self.stops[interruption] && !self.stands()
    }

    /// Stands by while it is set to stop for the interruption. Returns whether that changes anything.
    pub fn suspend_for(&mut self, interruption: Option<Interruption>) -> bool {
        // Only the end of all interruptions starts it again.
        let is_suspended =
            interruption.is_some_and(|interruption| self.is_suspended || self.stops[interruption]);
        let changes = std::mem::replace(&mut self.is_suspended, is_suspended) != is_suspended;
        self.settled &= !changes;
        changes
    }

    /// Stops for good if it is suspended, or if the end of the run asks for it.
    pub fn end_run(&mut self, scope: HaltScope) {
        let stops = scope == HaltScope::Reset || scope == HaltScope::Fault && self.stops[Interruption::Fault];
        if (std::mem::take(&mut self.is_suspended) || stops) && self.mode != SpindleMode::Turn(0.0) {
            self.set_mode(SpindleMode::Turn(0.0));
        }
    }

    pub fn is_braking(&self) -> bool {
        self.mode == SpindleMode::Turn(0.0) && !self.settled
    }

    pub fn stands(&self) -> bool {
        self.settled && self.ramp.velocity == 0.0
    }

    /// The axis whose position sets the speed.
    pub fn facing_axis(&self) -> Option<AxisId> {
        match self.mode {
            SpindleMode::SurfaceSpeed { axis, .. } => Some(axis),
            _ => None,
        }
    }

    /// The angle one `cycle` after `angle`. `facing` is the position of the facing axis.
    pub fn advance(&mut self, angle: f64, facing: f64, cycle: f64) -> f64 {
        if let Some(turn) = &mut self.turn {
            turn.elapsed += cycle;
            let share = (turn.elapsed / turn.duration).min(1.0);
            let angle = turn.from + turn.distance * share.powi(3) * (10.0 + share * (6.0 * share - 15.0));
            self.turn.take_if(|_| share == 1.0);
            return angle;
        }
        let target = match self.mode {
            _ if self.is_suspended => 0.0,
            SpindleMode::Turn(speed) => speed,
            SpindleMode::SurfaceSpeed { speed, center, max_speed, .. } => {
                (speed / (facing - center).abs().max(1e-9)).to_degrees().clamp(-max_speed, max_speed)
            }
            SpindleMode::Orient(_) => 0.0,
        };
        self.settled = self.ramp.approach(target.clamp(-self.max_velocity, self.max_velocity), cycle);
        if let (SpindleMode::Orient(goal), true) = (self.mode, self.settled && !self.is_suspended) {
            self.turn = Some(self.plan_turn(angle, goal));
            self.set_mode(SpindleMode::Turn(0.0));
        }
        angle + self.ramp.velocity * cycle
    }

    fn plan_turn(&self, from: f64, goal: f64) -> Turn {
        let distance = (goal - from + 180.0).rem_euclid(360.0) - 180.0;
        // The quintic's peaks of velocity, acceleration and jerk over a unit distance in unit time.
        let duration = (1.875 * distance.abs() / self.max_velocity)
            .max((5.7736 * distance.abs() / self.ramp.max_acceleration).sqrt())
            .max((60.0 * distance.abs() / self.ramp.max_jerk).cbrt());
        Turn { from, distance, duration, elapsed: 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use tactus_model::cell::Cell;

    use super::*;

    const CYCLE: f64 = 0.001;

    /// Gives each mode so many cycles, and checks the limits on the angles alone.
    fn run(modes: &[(SpindleMode, usize)]) -> (Spindle, f64) {
        let cell = Cell::builtin(&["1"]);
        let axis = &cell[cell.channels[0].spindles[0].1];
        let mut spindle = Spindle::new(axis);
        let mut angles = vec![0.0; 3];
        for &(mode, cycles) in modes {
            spindle.set_mode(mode);
            for _ in 0..cycles {
                angles.push(spindle.advance(angles[angles.len() - 1], 20.0, CYCLE));
            }
        }
        let last = angles[angles.len() - 1];
        for limit in [axis.max_velocity, axis.max_acceleration, axis.max_jerk] {
            angles = angles.windows(2).map(|pair| (pair[1] - pair[0]) / CYCLE).collect();
            assert!(angles.iter().all(|rate| rate.abs() <= limit * 1.0001), "{limit} is passed");
        }
        (spindle, last)
    }

    #[test]
    fn it_reaches_each_speed_exactly_and_within_its_limits() {
        let (spindle, _) = run(&[
            (SpindleMode::Turn(1e9), 3100),
            (SpindleMode::Turn(0.0), 7),
            (SpindleMode::Turn(-777.7), 3200),
        ]);
        assert!(spindle.settled);
        assert_eq!(spindle.velocity(), -777.7);
    }

    #[test]
    fn it_orients_from_full_speed() {
        let (spindle, angle) = run(&[(SpindleMode::Turn(6000.0), 333), (SpindleMode::Orient(45.0), 400)]);
        assert!(spindle.stands());
        assert!((angle.rem_euclid(360.0) - 45.0).abs() < 1e-9, "{angle}");
    }

    #[test]
    fn it_keeps_the_cutting_speed() {
        let mode = SpindleMode::SurfaceSpeed { speed: 1000.0, axis: AxisId(0), center: 10.0, max_speed: 1e5 };
        let (spindle, _) = run(&[(mode, 200)]);
        assert!((spindle.velocity().to_radians() * 10.0 - 1000.0).abs() < 1e-9);
    }
}
