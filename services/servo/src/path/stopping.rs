//! Every reason for which a path stands: a hold, a refusal, a lost channel and a halt.

use tactus_model::message::HaltScope;
use tactus_model::op::Permissions;
use tactus_model::piece::{Control, MAX_OVERRIDE};

use super::{Activity, Cycle, Path};
use crate::axis::Axes;
use crate::gears::Leaders;
use crate::remote::{Refusal, Supply};

#[derive(Clone, Copy)]
pub struct Halt {
    pub ticket: u64,
    pub scope: HaltScope,
}

impl Path {
    pub fn set_control(&mut self, Control { hold, feed_override }: Control) {
        if !hold {
            self.watchdog.note_resume();
        }
        // `max` first, so that a NaN stands still.
        self.control = Control { hold, feed_override: f64::max(feed_override, 0.0).min(MAX_OVERRIDE) };
    }

    pub fn begin_halt(&mut self, ticket: u64, scope: HaltScope) {
        self.halt = Some(Halt { ticket, scope: self.halt.map_or(scope, |halt| halt.scope.max(scope)) });
    }

    pub fn supply(&mut self, item: Supply, axes: &mut Axes) {
        self.is_running = true;
        if !self.has_refused
            && self.halt.is_none()
            && let Err(refusal) = self.queue.take(item, axes)
        {
            self.refuse(refusal);
        }
    }

    /// Brakes, and takes nothing more until a halt. Only the first cause is reported.
    pub fn refuse(&mut self, refusal: Refusal) {
        if !std::mem::replace(&mut self.has_refused, true) {
            (self.refusal, self.is_busy) = (Some(refusal), true);
        }
    }

    /// Makes sure that nothing queued will ever move an axis, and says whether that is so.
    pub fn evict(&mut self, refusal: Refusal) -> bool {
        if self.queue.has_motion() {
            self.refuse(refusal);
            if self.stands() {
                self.drop_queue();
            }
        }
        !self.queue.has_motion()
    }

    pub fn stands(&self) -> bool {
        !self.is_draining && (!matches!(self.activity, Activity::Stretch(_)) || self.track.stands())
    }

    pub fn is_held(&self) -> bool {
        (self.is_holding() || self.is_deserted() && !self.in_pass) && self.stands()
    }

    pub(super) fn is_holding(&self) -> bool {
        self.control.hold && self.permissions.hold && !self.in_pass
    }

    /// Whether its channel is gone, or has been silent and not resumed it since.
    pub(super) fn is_deserted(&self) -> bool {
        self.is_orphaned || self.watchdog.has_tripped()
    }

    /// A threading or tapping pass is stopped only by a reset, or by a fault of its own.
    pub(super) fn must_stand(&self) -> bool {
        if self.in_pass {
            return self.has_refused || self.halt.is_some_and(|halt| halt.scope == HaltScope::Reset);
        }
        let is_unattended = self.is_deserted() || self.watchdog.is_stale();
        self.is_holding() || self.has_refused || self.halt.is_some() || is_unattended || self.is_recovering
    }

    /// Whether a halt finds nothing more to wait for.
    pub fn has_come_to_rest(&self) -> bool {
        self.stands() && (self.must_stand() || !self.is_busy)
    }

    pub fn brakes_for_lost_channel(&self) -> bool {
        self.is_orphaned && !self.in_pass && !self.stands()
    }

    pub fn orphan(&mut self) {
        self.is_orphaned = true;
    }

    /// Counts a cycle. A path that has nothing to lose by a silence just waits for its end.
    pub fn keep_watch(&mut self, cycle: &Cycle) {
        self.watchdog.tick();
        if self.is_running && self.watchdog.is_stale() && !self.is_deserted() && self.has_stakes(cycle) {
            self.watchdog.trip();
            self.is_busy = true;
        }
    }

    pub(super) fn feed_override(&self) -> f64 {
        if self.permissions.feed_override && !self.in_pass { self.control.feed_override } else { 1.0 }
    }

    fn drop_queue(&mut self) {
        self.queue.clear();
        (self.next_piece, self.activity, self.leaders) =
            (self.queue.first(), Activity::None, Leaders::default());
    }

    /// Drops what is queued for a path that stands, so that the next piece starts where it is.
    pub fn drop_all(&mut self, cycle: &mut Cycle) {
        self.arm_probe(None, cycle.image);
        self.drop_queue();
        for &id in &self.axes {
            let axis = &mut cycle.axes[id];
            axis.queued = axis.path;
            cycle.gears.show_share(id, axis);
        }
    }

    /// Once the halt has been answered.
    pub fn end_halt(&mut self, axes: &mut Axes) {
        self.axes.iter().for_each(|&id| axes[id].probed = None);
        if self.halt.take().is_some_and(|halt| halt.scope > HaltScope::Path) {
            (self.permissions, self.interruption) = (Permissions::ALL, None);
            (self.has_refused, self.is_running, self.is_orphaned) = (false, false, false);
            self.is_recovering = false;
            self.watchdog.rearm();
        }
        (self.mark, self.in_pass, self.has_probed, self.is_busy) = (None, false, false, false);
    }
}
