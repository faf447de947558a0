//! The order in which the words of a block act, whatever their order on the line.

use tactus_model::cell::Family;
use tactus_model::op::{Action, Blending};

use super::{Machine, Outcome};
use crate::fault::{Fault, Result, refuse};
use crate::iso::syntax::{Block, G, Group};

/// From this many on, seconds without a decimal point are more likely meant as milliseconds.
const SUSPECT_DWELL: f64 = 50.0;

impl Machine {
    /// Carries out a block, whose text is `line`.
    #[inline]
    pub fn execute(&mut self, block: &Block, line: &[u8]) -> Result<Outcome> {
        if self.turning.is_some() {
            return self.note_profile(block);
        }
        if !block.is_bare_motion() {
            return self.execute_in_full(block, line);
        }
        self.set_feed(block)?;
        let has_moved = self.motion(block)?;
        block.check_used()?;
        match self.awaited.is_some() {
            true => Ok(self.await_standstill()),
            false => Ok(self.modal_call(has_moved)),
        }
    }

    fn execute_in_full(&mut self, block: &Block, line: &[u8]) -> Result<Outcome> {
        self.has_begun |= !block.is_empty();
        if !block.has_axes() && (!block.m_codes.is_empty() || block.has_any(b"PST")) {
            self.check_no_open_corner()?;
        }
        let comment = block.comment.clone().map(|span| &line[span]);
        self.assign_all(block, comment)?;
        if let Some(comment) = comment {
            self.active_comment(comment)?;
        }
        if block.calls_macro() {
            return self.macro_call(block);
        }
        refuse_fanuc_lathe(block)?;
        if block.is(G::NoCutter) {
            self.end_compensation();
        }
        self.set_feed_and_unit(block)?;
        self.set_speed(block)?;
        self.select_tool(block)?;
        self.m_codes_before_motion(block)?;
        if block.is(G::Dwell) {
            self.dwell(block)?;
        }
        self.set_modes(block)?;
        self.set_length(block)?;
        self.select_work(block)?;
        self.set_transforms(block)?;
        self.set_compensation(block)?;
        self.set_path_mode(block)?;
        self.one_block_code(block)?;
        if let Some(code) = block.code(Group::Motion).filter(|code| code.is_turning_cycle()) {
            return self.begin_turning(block, code);
        }
        let has_moved = match block.is(G::StopOnce) {
            true => self.with_blending(Blending::ExactStop, |machine| machine.motion(block))?,
            false => self.motion(block)?,
        };
        self.read_position_after_tool_change(block);
        if self.awaited.is_some() {
            self.check_may_wait(block)?;
            return Ok(self.await_standstill());
        }
        self.finish(block, has_moved)
    }

    /// The part of a block that follows its move.
    pub(super) fn finish(&mut self, block: &Block, has_moved: bool) -> Result<Outcome> {
        let outcome = self.stop_or_call(block)?;
        block.check_used()?;
        Ok(outcome.unwrap_or_else(|| self.modal_call(has_moved)))
    }

    fn one_block_code(&mut self, block: &Block) -> Result<()> {
        let Some(code) = block.code(Group::OneBlock) else { return Ok(()) };
        let takes_axes = matches!(code, G::SetData | G::Home | G::SecondHome | G::LocalShift | G::Shift);
        let stays =
            matches!(code, G::SetHome | G::SetSecondHome | G::ClearShift | G::SuspendShift | G::RestoreShift);
        if stays && block.has_axes() && block.code(Group::Motion).is_none() {
            // Other controllers home or preset the named axes here, which must not turn into a move.
            refuse!("{code} takes no axis words");
        }
        if takes_axes {
            check_no_move(block, code)?;
        }
        match code {
            G::SetData => self.set_data(block),
            G::Home | G::SecondHome => self.go_home(block, code),
            G::SetHome | G::SetSecondHome => {
                self.set_home(code);
                Ok(())
            }
            G::LocalShift | G::Shift | G::ClearShift | G::SuspendShift | G::RestoreShift => {
                self.set_shift(block, code)
            }
            G::EndNurbs => self.end_nurbs(block),
            _ => Ok(()),
        }
    }

    fn dwell(&mut self, block: &Block) -> Result<()> {
        let seconds = match b"XU".iter().find(|&&letter| block.has(letter) && !block.has(b'P')) {
            Some(&letter) if block.is_pointless(letter) => {
                block.size(letter)?.map(|count| count * self.settings().integer_unit)
            }
            Some(&letter) => block.size(letter)?,
            None => self.dwell_word(block)?,
        };
        if block.has_axes() && !block.has(b'P') {
            refuse!("a G4 without P cannot share a block with a move");
        }
        match seconds {
            Some(seconds) => self.emit(Action::Dwell(seconds)),
            // A bare G4 is Fanuc's exact stop.
            None if self.is_fanuc_or_haas() => self.emit(Action::Dwell(0.0)),
            None => refuse!("G4 needs its time, as P"),
        }
        Ok(())
    }

    /// The seconds that the block's `P` stands for.
    pub(super) fn dwell_word(&mut self, block: &Block) -> Result<Option<f64>> {
        let Some(time) = block.size(b'P')? else { return Ok(None) };
        let is_pointless = block.is_pointless(b'P');
        if self.family == Family::Fanuc || self.family == Family::Haas && is_pointless {
            return Ok(Some(time / 1000.0));
        }
        if is_pointless && time >= SUSPECT_DWELL {
            self.doubt(&format!("P{time} dwells for {time} seconds; Fanuc and Haas read it as milliseconds"));
        }
        Ok(Some(time))
    }
}

/// A Fanuc lathe gives G90, G98, U and W other meanings, so its programs must not get past their G50.
fn refuse_fanuc_lathe(block: &Block) -> Result<()> {
    let sets_position = block.has_axes() && block.code(Group::Motion).is_none();
    let limits_speed = block.has(b'S') && block.m_codes.is_empty();
    if block.is(G::NoScaling) && (sets_position || limits_speed) {
        let fault =
            Fault::new("G50 with S or axis words belongs to Fanuc's lathe codes, which are not supported");
        return Err(fault.help("post the program for a LinuxCNC lathe: G7, G18, G95, and G96 with D"));
    }
    Ok(())
}

/// Checks that no move claims the axis words of `code`. Posts write `G0 G28 Z0`, where G0 only sets the mode.
pub(super) fn check_no_move(block: &Block, code: G) -> Result<()> {
    match block.code(Group::Motion).filter(|&motion| motion != G::Rapid && block.has_axes()) {
        Some(motion) => refuse!("{code} and {motion} cannot share a block, since both use its axis words"),
        None => Ok(()),
    }
}
