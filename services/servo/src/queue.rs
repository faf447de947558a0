//! What the servo holds of one channel's path, and the braking curve over it.

use std::collections::VecDeque;

use tactus_model::coupling::{Engagement, Gearing};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::op::{SpindleChange, SpindleMode};
use tactus_model::piece::{Cubic, Cue, MAX_FILTER_TIME, Pace, Piece, QUEUE_CUBICS, QUEUE_STEPS, Step};

use crate::axis::Axes;
use crate::lead::Lead;
use crate::remote::{Refusal, Supply};
use crate::spindle::Spindle;

/// The largest gap between two pieces that counts as rounding.
const MAX_GAP: f64 = 1e-6;
/// With so many pieces ahead of the lead, up to so many new ones wait for the braking curve.
const FAR_PIECES: u64 = 1024;

/// A queued piece. A stretch's end is one too, with no length and no speed.
#[derive(Clone, Copy)]
pub struct Slot {
    pub piece: Piece,
    /// The sum of the lengths before it in its stretch.
    pub start: f64,
    /// The highest speed on it, at the present scale of the feed.
    pub cap: f64,
    /// The square of the highest speed at its end, from which all that follows can be kept.
    pub exit_squared: f64,
    /// The sum of acceleration times length in its stretch, up to its end.
    braking: f64,
    first_cubic: u64,
}

impl Slot {
    pub fn is_end(&self) -> bool {
        self.piece.length == 0.0
    }

    /// How far before its end braking must begin at this speed.
    pub fn braking_distance(&self, speed: f64) -> f64 {
        (speed * speed - self.exit_squared) / (2.0 * self.piece.acceleration)
    }
}

/// A place on the path. Pieces are numbered as they come, so later places compare greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Spot {
    pub piece: u64,
    pub offset: f64,
}

pub struct Queue {
    channel: ChannelId,
    slots: VecDeque<Slot>,
    /// The number of the first of `slots`.
    first_slot: u64,
    cubics: VecDeque<Cubic>,
    first_cubic: u64,
    /// How many of the last `cubics` still wait for their step.
    loose_cubics: usize,
    /// The cues inside stretches.
    cues: VecDeque<(Spot, Cue)>,
    /// The steps between stretches, and each `Begin`.
    agenda: VecDeque<Step>,
    /// The length so far of the stretch that is being taken in.
    open_length: Option<f64>,
    /// The number of its first piece.
    open_from: u64,
    /// How many passes are here to their end.
    whole_passes: usize,
    /// The factor on the feeds that the braking curve was made for.
    scale: f64,
    /// The number of the first piece that the braking curve does not know yet.
    first_fresh: u64,
    /// Steps and cubics that have left since this was last taken.
    pub freed: (u32, u32),
}

impl Queue {
    pub fn new(channel: ChannelId) -> Self {
        Self {
            channel,
            slots: VecDeque::with_capacity(QUEUE_STEPS),
            first_slot: 0,
            cubics: VecDeque::with_capacity(QUEUE_CUBICS),
            first_cubic: 0,
            loose_cubics: 0,
            cues: VecDeque::with_capacity(QUEUE_STEPS),
            agenda: VecDeque::with_capacity(QUEUE_STEPS),
            open_length: None,
            open_from: 0,
            whole_passes: 0,
            scale: 1.0,
            first_fresh: 0,
            freed: (0, 0),
        }
    }

    pub fn clear(&mut self) {
        self.slots.clear();
        self.cubics.clear();
        self.cues.clear();
        self.agenda.clear();
        (self.loose_cubics, self.open_length, self.whole_passes) = (0, None, 0);
        (self.first_fresh, self.freed) = (self.first_slot, (0, 0));
    }

    /// Checks and takes one item. After a refusal, what was taken before is still sound.
    pub fn take(&mut self, item: Supply, axes: &mut Axes) -> Result<(), Refusal> {
        let step = match item {
            Supply::Cubic(_) if self.cubics.len() == QUEUE_CUBICS => return Err(Refusal::Overflow),
            Supply::Cubic(cubic) => {
                self.cubics.push_back(cubic);
                self.loose_cubics += 1;
                return Ok(());
            }
            Supply::Step(step) => step,
        };
        if self.steps() == QUEUE_STEPS {
            return Err(Refusal::Overflow);
        }
        if step.cubics() != self.loose_cubics || !is_sound(&step) {
            return Err(Refusal::Malformed);
        }
        self.check_axes(&step, axes)?;
        match (step, self.open_length) {
            (Step::Piece(piece), Some(start)) => {
                self.take_piece(piece, start, axes)?;
                self.open_length = Some(start + piece.length);
            }
            (Step::End { axes: count }, Some(start)) => {
                self.take_piece(Piece { axes: count, ..Piece::default() }, start, axes)?;
                self.open_length = None;
            }
            (Step::Cue { offset, cue }, Some(_)) => {
                self.cues.push_back((Spot { piece: self.end(), offset }, cue))
            }
            (Step::Piece(_) | Step::End { .. }, None) | (_, Some(_)) => return Err(Refusal::Malformed),
            (_, None) => {
                self.open_from = self.end();
                self.open_length = matches!(step, Step::Begin { .. }).then_some(0.0);
                self.whole_passes += usize::from(step == Step::EndPass);
                self.agenda.push_back(step);
            }
        }
        Ok(())
    }

    fn take_piece(&mut self, piece: Piece, start: f64, axes: &mut Axes) -> Result<(), Refusal> {
        let first = self.cubics.len() - self.loose_cubics;
        for cubic in self.cubics.range(first..) {
            // A spindle that stands can be moved as an axis.
            let axis = axes
                .owned(cubic.axis, self.channel)
                .filter(|axis| axis.spindle.as_ref().is_none_or(Spindle::stands));
            let axis = axis.ok_or(Refusal::NotOwner(cubic.axis))?;
            if axis.is_locked {
                return Err(Refusal::Locked(cubic.axis));
            }
            let (gap, end) = ((cubic.coefficients[0] - axis.queued).abs(), cubic.at(piece.length));
            if !end.is_finite() || gap > MAX_GAP + 1e-14 * end.abs() {
                return Err(Refusal::Leap(cubic.axis));
            }
            axis.queued = end;
        }
        let first_cubic = self.first_cubic + first as u64;
        let before = self.slots.back().filter(|_| start > 0.0).map_or(0.0, |last| last.braking);
        let braking = before + piece.acceleration * piece.length;
        self.slots.push_back(Slot { piece, start, cap: 0.0, exit_squared: 0.0, braking, first_cubic });
        self.loose_cubics = 0;
        Ok(())
    }

    fn check_axes(&self, step: &Step, axes: &mut Axes) -> Result<(), Refusal> {
        match *step {
            Step::Gear(Gearing::Leader(id, _)) => {
                return axes.on_bus(id).map(drop).ok_or(Refusal::NotOwner(id));
            }
            Step::Gear(Gearing::Engage(id, ..) | Gearing::Release(id, _)) => {
                return axes.owned(id, self.channel).map(drop).ok_or(Refusal::NotOwner(id));
            }
            _ => {}
        }
        let mut check = |id: AxisId, is_spindle: bool| match axes.owned(id, self.channel) {
            Some(axis) if axis.spindle.is_some() == is_spindle => Ok(()),
            _ => Err(Refusal::NotOwner(id)),
        };
        match *step {
            Step::Begin {
                pace: Pace::PerTurn { spindle, .. } | Pace::Thread { spindle, .. } | Pace::Tap { spindle, .. },
                ..
            } => check(spindle, true),
            Step::Cue { cue: Cue::Spindle(SpindleChange { spindle, mode, .. }), .. } => {
                if let SpindleMode::SurfaceSpeed { axis, .. } = mode {
                    check(axis, false)?;
                }
                check(spindle, true)
            }
            _ => Ok(()),
        }
    }

    /// Brings the braking curve up to date with new pieces and a new `scale` of the feeds.
    ///
    /// It falls to zero at the end of what has arrived, which is why the servo can always stop.
    /// New pieces wait while the `lead` is far from that end, so that one pass serves many of them.
    pub fn plan_braking(&mut self, scale: f64, lead: &Lead) {
        if scale == self.scale && self.is_far_from_fresh(lead) {
            return;
        }
        let stale_from = if scale == self.scale { self.first_fresh } else { self.first_slot };
        (self.scale, self.first_fresh) = (scale, self.end());
        let stale_from = stale_from.saturating_sub(self.first_slot) as usize;
        let mut exit_squared = 0.0;
        for (index, slot) in self.slots.iter_mut().enumerate().rev() {
            let piece = &slot.piece;
            if index >= stale_from {
                slot.cap = piece.speed.min(scale * if scale > 1.0 { piece.raised_feed } else { piece.feed });
            } else if slot.exit_squared == exit_squared {
                break;
            }
            slot.exit_squared = exit_squared;
            exit_squared = (slot.cap * slot.cap).min(exit_squared + 2.0 * piece.acceleration * piece.length);
        }
    }

    fn is_far_from_fresh(&self, lead: &Lead) -> bool {
        let ends = self.slot(lead.piece).zip(self.slot(self.first_fresh.saturating_sub(1)));
        self.first_fresh > lead.piece + FAR_PIECES
            && self.end() < self.first_fresh + FAR_PIECES
            && ends.is_some_and(|(slot, last)| last.braking - slot.braking > 2.0 * lead.speed * lead.speed)
    }

    /// Whether a lead has to brake, or stand, only because the rest of its stretch has not come.
    pub fn is_starving(&self, piece: u64, remaining: f64, speed: f64) -> bool {
        let is_open = self.open_length.is_some() && piece >= self.open_from;
        let Some((slot, last)) = self.slot(piece).zip(self.slots.back()).filter(|_| is_open) else {
            return false;
        };
        speed * speed >= 1.99 * (last.braking - slot.braking + slot.piece.acceleration * remaining)
    }

    /// The number that the next piece will get.
    fn end(&self) -> u64 {
        self.first_slot + self.slots.len() as u64
    }

    /// Whether anything is queued that would move an axis, or change what it does.
    pub fn has_motion(&self) -> bool {
        let is_harmless = |step: &Step| matches!(step, Step::Cue { cue: Cue::Mark(_), .. } | Step::Permit(_));
        !self.slots.is_empty() || !self.agenda.iter().all(is_harmless)
    }

    pub fn steps(&self) -> usize {
        self.slots.len() + self.cues.len() + self.agenda.len()
    }

    pub fn first(&self) -> u64 {
        self.first_slot
    }

    pub fn slot(&self, number: u64) -> Option<&Slot> {
        self.slots.get(number.checked_sub(self.first_slot)? as usize)
    }

    pub fn cubics(&self, slot: &Slot) -> impl Iterator<Item = &Cubic> {
        let first = (slot.first_cubic - self.first_cubic) as usize;
        self.cubics.range(first..first + usize::from(slot.piece.axes))
    }

    /// Drops the pieces before this number.
    pub fn release(&mut self, number: u64) {
        while self.first_slot < number
            && let Some(slot) = self.slots.pop_front()
        {
            self.cubics.drain(..usize::from(slot.piece.axes));
            self.first_slot += 1;
            self.first_cubic += u64::from(slot.piece.axes);
            self.freed = (self.freed.0 + 1, self.freed.1 + u32::from(slot.piece.axes));
        }
    }

    /// The next cue that lies at or before `spot`.
    pub fn pop_cue(&mut self, spot: Spot) -> Option<Cue> {
        let (_, cue) = self.cues.pop_front_if(|(place, _)| *place <= spot)?;
        self.freed.0 += 1;
        Some(cue)
    }

    /// The next step between stretches, unless it opens a pass that is not all here.
    pub fn next_step(&self) -> Option<Step> {
        self.agenda.front().copied().filter(|step| *step != Step::BeginPass || self.whole_passes > 0)
    }

    pub fn pop_step(&mut self) {
        self.whole_passes -= usize::from(self.agenda.pop_front() == Some(Step::EndPass));
        self.freed.0 += 1;
    }
}

/// Whether every figure is one that the servo can compute with.
fn is_sound(step: &Step) -> bool {
    let positive = |value: f64| value > 0.0 && value.is_finite();
    match *step {
        Step::Begin { filter_time, overlap, pace } => {
            let pace_is_sound = match pace {
                Pace::Free | Pace::Probe(_) => true,
                Pace::PerTurn { nominal, .. } => positive(nominal),
                Pace::Thread { nominal, angle, .. } => positive(nominal) && angle.is_finite(),
                Pace::Tap { degrees_per_unit, .. } => degrees_per_unit.is_finite(),
            };
            pace_is_sound
                && (0.0..=MAX_FILTER_TIME).contains(&filter_time)
                && (0.0..=filter_time).contains(&overlap)
        }
        Step::Piece(Piece {
            length,
            axes: _,
            speed,
            acceleration,
            slow_decelerations,
            feed,
            raised_feed,
        }) => [length, speed, acceleration, feed, raised_feed]
            .into_iter()
            .chain(slow_decelerations)
            .all(positive),
        Step::Cue { cue: Cue::Output(port, value), .. } => port.exists() && value.is_finite(),
        Step::Cue { cue: Cue::Spindle(change), .. } => match change.mode {
            SpindleMode::Turn(value) | SpindleMode::Orient(value) => value.is_finite(),
            SpindleMode::SurfaceSpeed { speed, center, max_speed, .. } => {
                (speed + center).is_finite() && max_speed >= 0.0
            }
        },
        Step::Dwell(seconds) => seconds >= 0.0,
        Step::Gear(Gearing::Leader(_, ratio)) => ratio.is_finite(),
        Step::Gear(Gearing::Engage(_, engagement, _) | Gearing::Release(_, engagement)) => match engagement {
            Engagement::AtRest => true,
            Engagement::Soft(acceleration) => acceleration > 0.0,
        },
        Step::Cue { .. } | Step::End { .. } | Step::Permit(_) | Step::BeginPass | Step::EndPass => true,
    }
}
