//! What lasts from block to block, and can be saved by `M70` and brought back by `M72`.

use smallvec::{SmallVec, smallvec};
use tactus_model::cell::{Channel, Family};
use tactus_model::op::{Action, Blending, Cutter, Permissions};

use super::Machine;
use super::coordinates::Position;
use super::offsets::Work;
use super::spindle::Spindle;
use crate::fault::{Result, refuse};
use crate::iso::syntax::{Block, G, Group};
use crate::plane::Plane;

/// Millimetres.
pub(super) const INCH: f64 = 25.4;

/// The modal state.
#[derive(Clone)]
pub(super) struct Modes {
    codes: [Option<G>; Group::COUNT],
    /// The motion code that holds again once a cycle has ended.
    pub motion_before_cycle: Option<G>,
    /// The last `F` as written, which is what rotary axes and inverse time go by.
    pub feed_word: f64,
    /// The last `F` in millimetres.
    pub feed: f64,
    /// The spindle that a feed per turn follows.
    pub feed_spindle: usize,
    /// How moves end.
    pub blending: Blending,
    /// The work frame.
    pub work: Work,
    /// The tool offsets in force.
    pub tool_offset: Position,
    /// The cutter compensation in force, unless it shifts nothing.
    pub cutter: Option<Cutter>,
    /// One for each spindle of the channel, and one even if it has none.
    pub spindles: SmallVec<[Spindle; 2]>,
    /// `M7`.
    pub mist: bool,
    /// `M8`.
    pub flood: bool,
    /// `M50` and `M53`.
    pub permissions: Permissions,
    /// `M51`.
    pub allows_speed_override: bool,
}

impl Modes {
    /// The modes at the start of a program.
    pub fn new(family: Family, settings: &Channel) -> Self {
        let mut modes = Self {
            codes: [None; Group::COUNT],
            motion_before_cycle: None,
            feed_word: 0.0,
            feed: 0.0,
            feed_spindle: 0,
            blending: Blending::Tolerance(settings.tolerance),
            work: Work::FIRST,
            tool_offset: Position::default(),
            cutter: None,
            spindles: smallvec![Spindle::default(); settings.spindles.len().max(1)],
            mist: false,
            flood: false,
            permissions: Permissions::ALL,
            allows_speed_override: true,
        };
        let shared = [
            G::Radii,
            G::Cartesian,
            G::Xy,
            G::Millimetres,
            G::NoCutter,
            G::NoLength,
            G::NoScaling,
            G::NoMirror,
            G::Blend,
            G::NoRotation,
            G::Absolute,
            G::RelativeCenters,
            G::PerMinute,
        ];
        let own: &[G] = if family == Family::Linuxcnc { &[G::ToR] } else { &[G::ToStart, G::Rapid] };
        shared.iter().chain(own).for_each(|&code| modes.set(code));
        modes
    }

    /// The code in force of a group.
    #[inline]
    pub fn code(&self, group: Group) -> Option<G> {
        self.codes[group as usize]
    }

    /// Whether a code is in force.
    #[inline]
    pub fn is(&self, code: G) -> bool {
        self.code(code.group()) == Some(code)
    }

    /// Puts a code in force.
    #[inline]
    pub fn set(&mut self, code: G) {
        self.codes[code.group() as usize] = Some(code);
    }

    /// Replaces the motion code, which may be none.
    pub fn set_motion(&mut self, code: Option<G>) {
        self.codes[Group::Motion as usize] = code;
    }

    /// The millimetres in a unit of the program.
    #[inline]
    pub fn unit(&self) -> f64 {
        if self.is(G::Inches) { INCH } else { 1.0 }
    }

    /// The plane, unless it is one of U, V and W.
    #[inline]
    pub fn plane(&self) -> Option<Plane> {
        match self.code(Group::Plane)? {
            G::Xy => Some(Plane::Xy),
            G::Zx => Some(Plane::Zx),
            G::Yz => Some(Plane::Yz),
            _ => None,
        }
    }

    /// The first, the second and the normal axis of the plane.
    pub fn plane_axes(&self) -> [usize; 3] {
        match self.code(Group::Plane) {
            Some(G::Uv) => [6, 7, 8],
            Some(G::Wu) => [8, 6, 7],
            Some(G::Vw) => [7, 8, 6],
            _ => self.plane().unwrap_or_default().directions(),
        }
    }
}

impl Machine {
    /// Carries out `F`.
    #[inline]
    pub(super) fn set_feed(&mut self, block: &Block) -> Result<()> {
        if let Some(feed) = block.size(b'F')? {
            (self.modes.feed_word, self.modes.feed) = (feed, feed * self.modes.unit());
        }
        Ok(())
    }

    /// Carries out `G93` to `G95`, `F`, `G20` and `G21`.
    pub(super) fn set_feed_and_unit(&mut self, block: &Block) -> Result<()> {
        if let Some(mode) = self.new_code(block, Group::Feed) {
            self.modes.set(mode);
            (self.modes.feed_word, self.modes.feed) = (0.0, 0.0);
        }
        if block.is(G::PerTurn) {
            self.modes.feed_spindle = self.spindle_word(block)?;
        }
        self.set_feed(block)?;
        let Some(unit) = self.new_code(block, Group::Unit) else { return Ok(()) };
        self.check_uncompensated("a change of unit")?;
        self.modes.set(unit);
        if self.family != Family::Linuxcnc {
            return self.set_feed(block);
        }
        if block.has(b'F') {
            self.doubt(&format!(
                "F is read in the unit from before the {unit} of its block, as LinuxCNC does"
            ));
        }
        Ok(())
    }

    /// The block's code of a group, if that is not in force already.
    pub(super) fn new_code(&self, block: &Block, group: Group) -> Option<G> {
        block.code(group).filter(|&code| !self.modes.is(code))
    }

    /// Carries out the codes that only say how later words are read.
    pub(super) fn set_modes(&mut self, block: &Block) -> Result<()> {
        if self.new_code(block, Group::Plane).is_some() {
            self.check_uncompensated("a change of plane")?;
        }
        let groups =
            [Group::Plane, Group::Diameter, Group::Polar, Group::Distance, Group::Center, Group::Return];
        groups.into_iter().filter_map(|group| block.code(group)).for_each(|code| self.modes.set(code));
        if block.is(G::EndCycle) {
            self.end_cycle();
        }
        if block.is(G::EndModalCall) {
            self.calls.end_modal_call();
        }
        Ok(())
    }

    /// Carries out `G61`, `G61.1`, `G64` and `G187`.
    pub(super) fn set_path_mode(&mut self, block: &Block) -> Result<()> {
        let tolerance = |machine: &Self, letter| -> Result<Blending> {
            let given =
                block.size(letter)?.filter(|&size| size > 0.0).map(|size| size * machine.modes.unit());
            Ok(Blending::Tolerance(given.unwrap_or(machine.settings().tolerance)))
        };
        if let Some(code) = block.code(Group::Path) {
            self.modes.set(code);
            let blending = match code {
                G::Blend => {
                    // Q lets short lines be merged. The planner does so anyway, within P.
                    block.size(b'Q')?;
                    tolerance(self, b'P')?
                }
                G::ExactPath if !self.is_fanuc_or_haas() => Blending::ExactPath,
                _ => Blending::ExactStop,
            };
            self.set_blending(blending);
        }
        if block.is(G::LimitLookAhead) {
            // Haas needs it to keep a macro in step with the path. Here whatever needs the path waits for it.
            block.count(b'P')?;
        }
        if block.is(G::Smoothness) {
            if block.count(b'P')?.is_some_and(|level| !(1..=3).contains(&level)) {
                return Err(block.fault(b'P', "must be 1, 2 or 3"));
            }
            let blending = tolerance(self, b'E')?;
            if self.modes.is(G::Blend) {
                self.set_blending(blending);
            }
        }
        Ok(())
    }

    fn set_blending(&mut self, blending: Blending) {
        if std::mem::replace(&mut self.modes.blending, blending) != blending {
            self.push(Action::Blend(blending));
        }
    }

    /// Makes moves that end at least as exactly as `blending` says.
    pub(super) fn with_blending<T>(
        &mut self,
        blending: Blending,
        moves: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let before = self.modes.blending;
        if before != Blending::ExactStop {
            self.set_blending(blending);
        }
        let result = moves(self);
        self.set_blending(before);
        result
    }

    /// Says which of the operator's controls act from here on.
    pub(super) fn permit(&mut self, permissions: Permissions) {
        if std::mem::replace(&mut self.modes.permissions, permissions) != permissions {
            self.emit(Action::Permit(permissions));
        }
    }

    /// Brings back saved modes, all but the motion code and the transforms that are not part of them.
    pub(super) fn restore(&mut self, mut saved: Modes) -> Result<()> {
        for group in [Group::Motion, Group::Scaling, Group::Mirror, Group::Rotation] {
            saved.codes[group as usize] = self.modes.code(group);
        }
        saved.motion_before_cycle = self.modes.motion_before_cycle;
        if saved.cutter.is_some() && self.modes.cutter.is_some() && saved.work != self.modes.work {
            refuse!("a change of frame is not possible while cutter compensation is on");
        }
        self.set_cutter(saved.cutter);
        self.set_blending(saved.blending);
        self.permit(saved.permissions);
        self.set_coolant(saved.mist, saved.flood);
        let spindles = std::mem::replace(&mut saved.spindles, self.modes.spindles.clone());
        self.modes = saved;
        self.refresh_frames()?;
        spindles.into_iter().enumerate().try_for_each(|(index, spindle)| self.restore_spindle(index, spindle))
    }
}
