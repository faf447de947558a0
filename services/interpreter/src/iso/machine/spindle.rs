//! Spindles: `S`, `M3` to `M5`, `M19`, `G96` and `G97`.
//!
//! A channel without a spindle axis, such as a laser's, still keeps their state and hands on their words.

use std::f64::consts::TAU;
use std::ops::Range;

use tactus_model::cell::Family;
use tactus_model::id::AxisId;
use tactus_model::op::{Action, Aux, Feed, SpindleChange, SpindleFeed, SpindleMode, Timing};

use super::Machine;
use super::modes::INCH;
use crate::fault::{Fault, Result, refuse};
use crate::iso::syntax::{Block, G, Group, SPINDLE};

/// Degrees per second in one turn per minute.
const RPM: f64 = 6.0;

/// What the program has told a spindle.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Spindle {
    /// 1 after `M3`, -1 after `M4`, and 0 at rest.
    pub direction: f64,
    /// The last `S` as written.
    pub speed: f64,
    /// Set under `G96`.
    pub surface: Option<Surface>,
}

/// A constant cutting speed.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Surface {
    /// Millimetres per second.
    speed: f64,
    /// Turns per minute; may be infinite.
    limit: f64,
}

impl Spindle {
    /// Whether `M3` or `M4` is in force.
    pub fn is_turning(&self) -> bool {
        self.direction != 0.0
    }

    fn m_code(&self) -> u32 {
        match self.direction {
            0.0 => 5,
            1.0 => 3,
            _ => 4,
        }
    }
}

impl Machine {
    /// The spindle that the block's `$` names, or else the first.
    pub(super) fn spindle_word(&self, block: &Block) -> Result<usize> {
        match block.count(SPINDLE)?.unwrap_or(0) as usize {
            index if index < self.modes.spindles.len() => Ok(index),
            _ => Err(block.fault(SPINDLE, "names a spindle that the channel lacks").help("the first is $0")),
        }
    }

    /// As [`Self::spindle_word`], where `$-1` means all.
    pub(super) fn spindle_words(&self, block: &Block) -> Result<Range<usize>> {
        match block.get(SPINDLE) {
            Some(-1.0) => Ok(0..self.modes.spindles.len()),
            _ => self.spindle_word(block).map(|index| index..index + 1),
        }
    }

    /// The axis of a spindle, if the channel drives it as one.
    pub(super) fn spindle_axis(&self, index: usize) -> Option<AxisId> {
        self.settings().spindles.get(index).map(|(_, axis)| *axis)
    }

    /// Carries out `S`, `G96` and `G97`.
    pub(super) fn set_speed(&mut self, block: &Block) -> Result<()> {
        let (speed, mode) = (block.size(b'S')?, block.code(Group::Speed));
        if speed.is_none() && mode.is_none() {
            return Ok(());
        }
        if let Some(value) = speed {
            self.emit(Action::Aux(Aux { letter: 'S', value }, Timing::Passing));
        }
        // An S on a cutting move, as a laser's power is, must not stop the path.
        let is_cutting = block.has_axes()
            && block.code(Group::Motion).or(self.modes.code(Group::Motion)) != Some(G::Rapid);
        for index in self.spindle_words(block)? {
            let before = self.modes.spindles[index];
            let spindle = self.with_speed(before, block, speed)?;
            self.modes.spindles[index] = spindle;
            if spindle != before && spindle.is_turning() && block.m_code(&[3, 4, 5, 19, 29]).is_none() {
                self.drive_spindle(index, false)?;
                self.unsettled_spindles |=
                    u32::from(!is_cutting && self.family != Family::Grbl) << index.min(31);
            }
        }
        Ok(())
    }

    fn with_speed(&self, mut spindle: Spindle, block: &Block, speed: Option<f64>) -> Result<Spindle> {
        match (block.code(Group::Speed), spindle.surface) {
            (Some(G::SurfaceSpeed), _) if speed.is_none() => refuse!("G96 needs the cutting speed, as S"),
            (Some(G::SurfaceSpeed), _) => {
                let limit = block.size(b'D')?.filter(|&limit| limit > 0.0).unwrap_or(f64::INFINITY);
                spindle.surface = Some(Surface { speed: 0.0, limit });
            }
            (Some(_), Some(surface)) => {
                // Without a new S the spindle keeps the speed that it has got to.
                let turns = surface.speed * 60.0 / (TAU * self.program_position()[0].abs());
                spindle.speed =
                    Some(turns.min(surface.limit)).filter(|turns| turns.is_finite()).unwrap_or(0.0);
                spindle.surface = None;
            }
            _ => {}
        }
        if let (Some(speed), Some(surface)) = (speed, &mut spindle.surface) {
            surface.speed = speed * if self.modes.is(G::Inches) { 12.0 * INCH } else { 1000.0 } / 60.0;
        }
        Ok(Spindle { speed: speed.unwrap_or(spindle.speed), ..spindle })
    }

    /// Carries out `M3`, `M4` or `M5`. Rapids need not wait for the speed, but the next cut does.
    pub(super) fn turn_spindle(&mut self, index: usize, direction: f64) -> Result<()> {
        self.modes.spindles[index].direction = direction;
        self.unsettled_spindles |= u32::from(direction != 0.0) << index.min(31);
        self.drive_spindle(index, direction == 0.0)
    }

    /// Stops every spindle that turns.
    pub(super) fn stop_spindles(&mut self) -> Result<()> {
        for index in 0..self.modes.spindles.len() {
            if self.modes.spindles[index].is_turning() {
                self.turn_spindle(index, 0.0)?;
            }
        }
        Ok(())
    }

    /// Turns a spindle for a cycle and waits for it. A spindle that is no axis hears of it by its M code.
    pub(super) fn switch_spindle(&mut self, index: usize, direction: f64) -> Result<()> {
        self.modes.spindles[index].direction = direction;
        if self.spindle_axis(index).is_none() {
            self.announce(self.modes.spindles[index].m_code());
        }
        self.drive_spindle(index, true)
    }

    /// Brings back the saved state of a spindle.
    pub(super) fn restore_spindle(&mut self, index: usize, saved: Spindle) -> Result<()> {
        let before = std::mem::replace(&mut self.modes.spindles[index], saved);
        if saved.speed != before.speed {
            self.emit(Action::Aux(Aux { letter: 'S', value: saved.speed }, Timing::Passing));
        }
        if saved.direction != before.direction {
            self.announce(saved.m_code());
        }
        if saved == before { Ok(()) } else { self.turn_spindle(index, saved.direction) }
    }

    /// Waits for the spindles whose speed has changed since the last cut.
    pub(super) fn settle_spindles(&mut self) -> Result<()> {
        let unsettled = std::mem::take(&mut self.unsettled_spindles);
        (0..self.modes.spindles.len())
            .filter(|index| unsettled >> index.min(&31) & 1 != 0)
            .try_for_each(|index| self.drive_spindle(index, true))
    }

    /// Tells the spindles under `G96` where the centre of the part lies now.
    pub(super) fn recenter_spindles(&mut self) -> Result<()> {
        for index in 0..self.modes.spindles.len() {
            if self.modes.spindles[index].surface.is_some() && self.modes.spindles[index].is_turning() {
                self.drive_spindle(index, false)?;
            }
        }
        Ok(())
    }

    fn drive_spindle(&mut self, index: usize, wait: bool) -> Result<()> {
        let Spindle { direction, speed, surface } = self.modes.spindles[index];
        self.unsettled_spindles &= !(u32::from(wait) << index.min(31));
        let Some(spindle) = self.spindle_axis(index) else { return Ok(()) };
        let mode = match surface.filter(|_| direction != 0.0) {
            None => SpindleMode::Turn(direction * speed * RPM + 0.0),
            Some(surface) => SpindleMode::SurfaceSpeed {
                speed: direction * surface.speed,
                axis: self.axes.layout.axes[self.axes.slot(0)?].axis,
                center: self.mapping.space().point([0.0; 3])[0],
                max_speed: self.highest_speed(index, spindle),
            },
        };
        self.emit(Action::Spindle(SpindleChange { spindle, mode, wait }));
        Ok(())
    }

    /// Degrees per second: the programmed speed, or its limit under `G96`.
    fn highest_speed(&self, index: usize, axis: AxisId) -> f64 {
        let Spindle { speed, surface, .. } = self.modes.spindles[index];
        (surface.map_or(speed, |surface| surface.limit) * RPM).min(self.context.cell[axis].max_velocity)
    }

    /// Stops a spindle at an angle. A spindle that is no axis hears of it by `M19`.
    pub(super) fn orient_spindle(&mut self, index: usize, angle: f64) {
        self.modes.spindles[index].direction = 0.0;
        self.unsettled_spindles &= !(1 << index.min(31));
        if let Some(spindle) = self.spindle_axis(index) {
            self.emit(Action::Spindle(SpindleChange {
                spindle,
                mode: SpindleMode::Orient(angle),
                wait: true,
            }));
        }
    }

    /// Carries out `M19`.
    pub(super) fn orient(&mut self, block: &Block) -> Result<()> {
        let letter = if self.family == Family::Haas && block.has(b'P') { b'P' } else { b'R' };
        let angle = block.get(letter).unwrap_or(0.0);
        if !(0.0..=360.0).contains(&angle) {
            return Err(block.fault(letter, "must lie between 0 and 360"));
        }
        if letter != b'P' && block.count(b'P')?.is_some_and(|way| way != 0) {
            return Err(block.fault(b'P', "of M19 can only be 0: the spindle takes the shorter way"));
        }
        // Q bounds the wait for a drive that orients by itself. Here the servo does, and supervises it.
        block.size(b'Q')?;
        self.orient_spindle(self.spindle_word(block)?, angle % 360.0);
        Ok(())
    }

    /// Checks that a spindle turns.
    pub(super) fn check_turning(&self, index: usize, what: impl std::fmt::Display) -> Result<()> {
        match self.modes.spindles[index] {
            spindle if spindle.is_turning() && spindle.speed > 0.0 => Ok(()),
            _ => Err(Fault::new(format!("{what} needs a turning spindle")).help("give S, and M3 or M4")),
        }
    }

    /// A feed that is tied to a spindle axis.
    pub(super) fn spindle_feed(&self, index: usize, per_turn: f64) -> Result<SpindleFeed> {
        let Some(spindle) = self.spindle_axis(index) else {
            let fault = Fault::new("the move follows a spindle, but the channel has none");
            return Err(fault.help("name one under `spindles` in the cell file"));
        };
        Ok(SpindleFeed { spindle, per_turn, spindle_speed: self.highest_speed(index, spindle) })
    }

    /// The feed under `G95`.
    pub(super) fn feed_per_turn(&self, per_turn: f64) -> Result<Feed> {
        let index = self.modes.feed_spindle;
        self.check_turning(index, "a feed per turn")?;
        match self.modes.spindles[index] {
            Spindle { speed, surface: None, .. } if self.spindle_axis(index).is_none() => {
                Ok(Feed::Speed(per_turn * speed / 60.0))
            }
            _ => self.spindle_feed(index, per_turn).map(Feed::PerTurn),
        }
    }
}
