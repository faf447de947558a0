//! How a spindle sets the pace of a stretch, or follows it.

use tactus_model::id::AxisId;
use tactus_model::op::SpindleMode;
use tactus_model::piece::Pace;

use crate::axis::Axes;
use crate::queue::Slot;
use crate::track::Track;

/// The most that a thread runs faster or slower than its spindle, as a share, to get back in step.
const MAX_CORRECTION: f64 = 0.2;
/// A thread within this many seconds of its place is in step.
const IN_STEP: f64 = 1e-7;

/// The pace of the present stretch.
#[derive(Clone, Copy)]
pub struct Pacer {
    pub pace: Pace,
    /// The spindle's angle as the stretch began.
    origin: f64,
    /// The seconds that a thread loses while it speeds up, and never makes good.
    run_up: f64,
}

/// Whether a stretch can begin.
pub enum Readiness {
    /// In this cycle, with so much of the cycle left.
    Now(Pacer, f64),
    /// In a later cycle.
    Soon,
    /// Not unless the spindle is started.
    Stalled,
}

fn velocity(spindle: AxisId, axes: &Axes) -> f64 {
    axes[spindle].spindle.as_ref().map_or(0.0, |spindle| spindle.velocity())
}

impl Pacer {
    /// Looks for the start of a stretch in the last `left` seconds of this cycle.
    pub fn begin(pace: Pace, first: &Slot, axes: &mut Axes, left: f64) -> Readiness {
        let mut pacer = Self { pace, origin: 0.0, run_up: 0.0 };
        match pace {
            Pace::Thread { spindle, nominal, angle } => {
                let velocity = velocity(spindle, axes);
                if velocity == 0.0 {
                    return Readiness::Stalled;
                }
                let past = ((axes[spindle].path - angle) * velocity.signum()).rem_euclid(360.0);
                let since = past / velocity.abs();
                if since > left {
                    return Readiness::Soon;
                }
                pacer.origin = axes[spindle].path - past.copysign(velocity);
                let ratio = velocity.abs() / nominal;
                pacer.run_up = ratio * ratio * first.piece.feed / (2.0 * first.piece.acceleration);
                Readiness::Now(pacer, since)
            }
            Pace::Tap { spindle, .. } => {
                let axis = &mut axes[spindle];
                if let Some(spindle) = axis.spindle.as_mut().filter(|spindle| !spindle.stands()) {
                    if spindle.settled {
                        spindle.set_mode(SpindleMode::Turn(0.0));
                    }
                    return Readiness::Soon;
                }
                pacer.origin = axis.path;
                Readiness::Now(pacer, left)
            }
            Pace::Free | Pace::PerTurn { .. } | Pace::Probe(_) => Readiness::Now(pacer, left),
        }
    }

    /// The factor on the feeds for the last `left` seconds of this cycle.
    pub fn scale(
        &self,
        feed_override: f64,
        track: &Track,
        slot: &Slot,
        axes: &Axes,
        left: f64,
        cycle: f64,
    ) -> f64 {
        match self.pace {
            Pace::PerTurn { spindle, nominal } => feed_override * velocity(spindle, axes).abs() / nominal,
            Pace::Thread { spindle, nominal, .. } if !slot.is_end() => {
                // Both in seconds at the nominal speed: all of a thread's pieces have the same feed.
                let ratio = velocity(spindle, axes).abs() / nominal;
                let due = (axes[spindle].path - self.origin).abs() / nominal - ratio * left;
                let done = (slot.start + slot.piece.length - track.lead.remaining) / slot.piece.feed;
                let behind = due - done - self.run_up;
                // Slow enough to stay stable, although the lead may have to coast before it acts.
                let correction =
                    if behind.abs() < IN_STEP { 0.0 } else { behind / (3.0 * (track.filter.time + cycle)) };
                ratio + correction.clamp(-MAX_CORRECTION * ratio, MAX_CORRECTION * ratio)
            }
            _ => feed_override,
        }
    }

    /// Turns a tapping spindle to where it belongs at `distance` into the stretch.
    pub fn lead_spindle(&self, distance: f64, axes: &mut Axes) {
        if let Pace::Tap { spindle, degrees_per_unit } = self.pace {
            axes[spindle].path = self.origin + degrees_per_unit * distance;
        }
    }
}
