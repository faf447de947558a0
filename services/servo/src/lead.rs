//! The lead: a point that runs along a stretch as fast as the caps and the braking curve allow.
//!
//! It speeds up, coasts or brakes, and changes between them at the exact instant, also inside a
//! cycle. Between speeding up and braking, in either order, it coasts for a whole filter time T.
//! Its acceleration then differs from that of T ago by at most one cap C, and the filtered motion
//! has a jerk of at most C/T.

use tactus_model::piece::SLOW_SHARES;

use crate::filter::Filter;
use crate::queue::{Queue, Slot};

/// A distance that is mere rounding.
const NEGLIGIBLE: f64 = 1e-11;
/// A share of the speed that is not worth a change.
const SPEED_NOISE: f64 = 1e-10;

#[derive(Default)]
pub struct Lead {
    /// The number of its piece.
    pub piece: u64,
    /// The distance to the end of that piece, which keeps its digits where a stop needs them.
    pub remaining: f64,
    pub speed: f64,
    /// How long it must still go without speeding up.
    no_speeding_for: f64,
    /// How long it must still go without braking.
    no_braking_for: f64,
}

/// A time of constant acceleration, which ends at whichever of its bounds comes first.
struct Phase {
    acceleration: f64,
    until_speed: f64,
    until_remaining: f64,
    until_time: f64,
}

impl Lead {
    /// At rest at the start of a piece.
    pub fn at(piece: u64, slot: &Slot) -> Self {
        Self { piece, remaining: slot.piece.length, ..Self::default() }
    }

    /// Whether it has braked too lately to speed up.
    pub fn must_wait(&self) -> bool {
        self.no_speeding_for > 0.0
    }

    /// Runs for `time`. Where it gets to the stretch's end, it returns the time left over.
    pub fn run(&mut self, mut time: f64, queue: &Queue, filter: &mut Filter, hold: bool) -> Option<f64> {
        loop {
            let slot = queue.slot(self.piece)?;
            if slot.is_end() {
                self.speed = 0.0;
                return Some(time);
            }
            if self.remaining <= NEGLIGIBLE * slot.piece.length.min(1.0) {
                if let Some(next) = queue.slot(self.piece + 1) {
                    (self.piece, self.remaining) = (self.piece + 1, next.piece.length);
                    continue;
                }
                // The braking curve has brought it here with no more speed than rounding leaves.
                (self.remaining, self.speed) = (0.0, 0.0);
                self.pass_time(time, 0.0, filter);
                return None;
            }
            if time <= 0.0 {
                return None;
            }
            // Left alone, rounding would build up and leave a stop just short of its point.
            let braking_distance = slot.braking_distance(self.speed);
            if braking_distance > 0.0 && (braking_distance - self.remaining).abs() <= NEGLIGIBLE {
                self.remaining = braking_distance;
            }
            let phase = self.choose(time, slot, queue, filter, hold);
            time -= self.follow(&phase, filter);
        }
    }

    fn choose(&self, time: f64, slot: &Slot, queue: &Queue, filter: &Filter, hold: bool) -> Phase {
        let piece = &slot.piece;
        let cap = if hold { 0.0 } else { slot.cap };
        let braking_distance = slot.braking_distance(self.speed);
        let coast = |until_remaining: f64, wait: f64| Phase {
            acceleration: 0.0,
            until_speed: self.speed,
            until_remaining,
            until_time: if wait > 0.0 { time.min(wait) } else { time },
        };
        let change = |acceleration, until_speed| Phase {
            acceleration,
            until_speed,
            until_remaining: 0.0,
            until_time: time,
        };

        let over_cap = self.speed > cap * (1.0 + SPEED_NOISE);
        let on_curve = braking_distance > 0.0 && braking_distance >= self.remaining;
        if over_cap || on_curve {
            if self.no_braking_for > 0.0 {
                return coast(0.0, self.no_braking_for);
            }
            let tiers = SLOW_SHARES.into_iter().zip(piece.slow_decelerations);
            let tier =
                tiers.take_while(|(share, _)| over_cap && filter.top_speed <= share * piece.speed).last();
            let deceleration = tier.map_or(piece.acceleration, |(_, deceleration)| deceleration);
            return change(-deceleration, if over_cap { cap } else { 0.0 });
        }
        if self.no_speeding_for <= 0.0 && self.speed < cap * (1.0 - SPEED_NOISE) {
            let wanted = cap.min(self.speed + piece.acceleration * time);
            let allowed = self.coastable_speed(wanted, piece.acceleration, queue, filter.time);
            if allowed > self.speed * (1.0 + SPEED_NOISE) || allowed == wanted && wanted > self.speed {
                return change(piece.acceleration, allowed);
            }
        }
        coast(braking_distance.max(0.0), self.no_speeding_for)
    }

    /// The highest speed up to `wanted` that it can speed up to and then keep for `coast_time`
    /// without rising above the braking curve.
    fn coastable_speed(&self, wanted: f64, acceleration: f64, queue: &Queue, coast_time: f64) -> f64 {
        let present_squared = self.speed * self.speed;
        let reach =
            |speed: f64| (speed * speed - present_squared) / (2.0 * acceleration) + speed * coast_time;
        // The positive root of a·v² + 2b·v = c, in the form that does not cancel.
        let root = |a: f64, b: f64, c: f64| if c > 0.0 { c / (b + (b * b + a * c).sqrt()) } else { 0.0 };

        let (mut speed, mut far) = (wanted, reach(wanted));
        let (mut number, mut start) = (self.piece, 0.0);
        while start < far
            && let Some(slot) = queue.slot(number)
        {
            let end = if number == self.piece { self.remaining } else { start + slot.piece.length };
            let braking = slot.piece.acceleration;
            if speed > slot.cap || speed * speed > slot.exit_squared + 2.0 * braking * (end - far).max(0.0) {
                let ratio = braking / acceleration;
                let budget = slot.exit_squared + 2.0 * braking * end + ratio * present_squared;
                let meets_curve = root(1.0 + ratio, braking * coast_time, budget);
                let enters = slot.cap.min(meets_curve.max(slot.exit_squared.sqrt()));
                let stays_short =
                    root(1.0, acceleration * coast_time, 2.0 * acceleration * start + present_squared);
                speed = speed.min(if number == self.piece { enters } else { enters.max(stays_short) });
                far = reach(speed);
            }
            (number, start) = (number + 1, end);
        }
        speed
    }

    /// Carries a phase out and returns how long it took.
    fn follow(&mut self, phase: &Phase, filter: &mut Filter) -> f64 {
        let Phase { acceleration, until_speed, until_remaining, until_time } = *phase;
        let to_speed =
            if acceleration == 0.0 { f64::INFINITY } else { (until_speed - self.speed) / acceleration };
        let (mut duration, mut speed) = if to_speed <= until_time {
            (to_speed, until_speed)
        } else {
            (until_time, (self.speed + acceleration * until_time).max(0.0))
        };
        let (distance, room) = (duration * (self.speed + speed) / 2.0, self.remaining - until_remaining);
        if distance >= room && distance > 0.0 {
            if acceleration != 0.0 {
                speed = (self.speed * self.speed + 2.0 * acceleration * room).max(0.0).sqrt();
            }
            duration = 2.0 * room / (self.speed + speed);
            self.remaining = until_remaining;
        } else {
            self.remaining -= distance;
        }
        self.speed = speed;
        self.pass_time(duration, acceleration, filter);
        duration
    }

    fn pass_time(&mut self, duration: f64, acceleration: f64, filter: &mut Filter) {
        self.no_braking_for = if acceleration > 0.0 { filter.time } else { self.no_braking_for - duration };
        self.no_speeding_for = if acceleration < 0.0 { filter.time } else { self.no_speeding_for - duration };
        filter.record(duration, self.speed, acceleration);
    }
}
