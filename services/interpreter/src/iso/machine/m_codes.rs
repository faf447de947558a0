//! M codes. All but those that end, call and return are handed to the outside as well.

use tactus_model::op::{Action, Aux, Permissions, Timing};
use tactus_model::port::{ANALOG_PORTS, DIGITAL_PORTS, Port};

use super::{Machine, Outcome};
use crate::fault::{Result, refuse};
use crate::iso::syntax::{Block, Group};

/// The codes that act after the move of their block.
const STOPS: [u32; 8] = [0, 1, 2, 30, 60, 97, 98, 99];

/// Where a code comes among those that act before the move.
fn rank(code: u32) -> u8 {
    match code {
        62..=68 => 0,
        6 | 61 => 1,
        3..=5 | 19 | 29 => 2,
        70..=73 => 3,
        7..=9 => 4,
        48..=53 => 5,
        _ => 6,
    }
}

/// The digital port that `P` names, or the analogue one that `E` names.
pub(super) fn port_word(block: &Block, letter: u8, code: u32) -> Result<Port> {
    let Some(number) = block.count(letter)? else {
        refuse!("M{code} needs the port, as {}", char::from(letter))
    };
    let (port, count): (fn(u16) -> Port, _) =
        if letter == b'P' { (Port::Digital, DIGITAL_PORTS) } else { (Port::Analog, ANALOG_PORTS) };
    match u16::try_from(number) {
        Ok(number) if number < count => Ok(port(number)),
        _ => Err(block.fault(letter, &format!("names a port, from 0 to {}", count - 1))),
    }
}

impl Machine {
    /// Carries out the block's M codes, but for those that stop, call and return.
    pub(super) fn m_codes_before_motion(&mut self, block: &Block) -> Result<()> {
        let mut codes: smallvec::SmallVec<[u32; 8]> =
            block.m_codes.iter().copied().filter(|code| !STOPS.contains(code)).collect();
        codes.sort_by_key(|&code| rank(code));
        codes.into_iter().try_for_each(|code| self.m_code(block, code))
    }

    /// Whether a code is one of LinuxCNC's own, whose numbers other machines leave to their builder.
    fn is_linuxcnc_code(&self, code: u32) -> bool {
        matches!(code, 48..=53 | 61..=68 | 70..=73)
            && !self.is_fanuc_or_haas()
            && !self.settings().claims(code)
    }

    fn m_code(&mut self, block: &Block, code: u32) -> Result<()> {
        match code {
            6 => self.change_tool()?,
            3..=5 | 7..=9 | 19 | 29 => {}
            _ if self.is_linuxcnc_code(code) => {}
            _ => self.hand_on_arguments(block),
        }
        self.announce(code);
        match code {
            3..=5 => {
                let direction = [1.0, -1.0, 0.0][code as usize - 3];
                self.spindle_words(block)?.try_for_each(|index| self.turn_spindle(index, direction))?;
            }
            7 => self.modes.mist = true,
            8 => self.modes.flood = true,
            9 => (self.modes.mist, self.modes.flood) = (false, false),
            19 => self.orient(block)?,
            29 => {
                self.series.taps_rigidly = true;
                self.turn_spindle(0, 0.0)?;
            }
            _ if !self.is_linuxcnc_code(code) => {}
            48..=53 => self.set_override(block, code)?,
            61 => match block.count(b'Q')? {
                Some(number) => self.tools.loaded = number,
                None => refuse!("M61 needs the number of a tool, as Q"),
            },
            66 => self.read_input(block)?,
            62..=68 => self.set_output(block, code)?,
            _ => self.save_or_restore(code)?,
        }
        Ok(())
    }

    /// The `P` and `Q` of a builder's code go before it, where nothing else in the block can mean them.
    fn hand_on_arguments(&mut self, block: &Block) {
        let is_claimed = block.has_axes()
            || block.m_code(&[97, 98, 99]).is_some()
            || [Group::OneBlock, Group::Path, Group::Work]
                .into_iter()
                .any(|group| block.code(group).is_some());
        for letter in b"PQ".iter().copied().filter(|&letter| !is_claimed && block.has_unused(&[letter])) {
            let value = block.get(letter).unwrap_or(0.0);
            self.emit(Action::Aux(Aux { letter: letter.into(), value }, Timing::Passing));
        }
    }

    /// Hands an M code to the outside.
    pub(super) fn announce(&mut self, code: u32) {
        let timing = match code {
            _ if self.settings().handshake.contains(&code) => Timing::Handshake,
            1 | 7..=9 => Timing::Passing,
            64 | 65 | 68 => Timing::AtRest,
            _ if self.is_linuxcnc_code(code) => Timing::Passing,
            _ => Timing::AtRest,
        };
        self.emit(Action::Aux(Aux { letter: 'M', value: code.into() }, timing));
    }

    /// Brings the coolant into a state, by the codes that it takes.
    pub(super) fn set_coolant(&mut self, mist: bool, flood: bool) {
        if self.modes.mist && !mist || self.modes.flood && !flood {
            self.announce(9);
            (self.modes.mist, self.modes.flood) = (false, false);
        }
        if !std::mem::replace(&mut self.modes.mist, mist) && mist {
            self.announce(7);
        }
        if !std::mem::replace(&mut self.modes.flood, flood) && flood {
            self.announce(8);
        }
    }

    fn set_override(&mut self, block: &Block, code: u32) -> Result<()> {
        let is_on = if code < 50 { code == 48 } else { block.get(b'P') != Some(0.0) };
        if matches!(code, 48 | 49 | 51) {
            self.spindle_words(block)?;
            self.modes.allows_speed_override = is_on;
        }
        match code {
            48..=50 => self.permit(Permissions { feed_override: is_on, ..self.modes.permissions }),
            52 if is_on => refuse!("M52 (adaptive feed) is not supported"),
            53 => self.permit(Permissions { hold: is_on, ..self.modes.permissions }),
            _ => {}
        }
        Ok(())
    }

    fn set_output(&mut self, block: &Block, code: u32) -> Result<()> {
        let (port, value) = match (code, block.has(b'Q')) {
            (62..=65, _) => (port_word(block, b'P', code)?, f64::from(matches!(code, 62 | 64))),
            (_, true) => (port_word(block, b'E', code)?, block.get(b'Q').unwrap_or(0.0)),
            (_, false) => refuse!("M{code} needs the value, as Q"),
        };
        if matches!(code, 62 | 63 | 67) {
            self.queued_outputs.retain(|(other, _)| *other != port);
            self.queued_outputs.push((port, value));
        } else {
            self.emit(Action::Output(port, value));
        }
        Ok(())
    }

    /// Carries out the M code that acts after the move, and says what follows if not the next line.
    pub(super) fn stop_or_call(&mut self, block: &Block) -> Result<Option<Outcome>> {
        Ok(match block.m_code(&STOPS) {
            None => None,
            Some(2 | 30) => Some(Outcome::End),
            Some(99) => Some(Outcome::Return(block.count(b'P')?)),
            Some(code @ (97 | 98)) => Some(self.subprogram_call(block, code)?),
            Some(code) => {
                self.announce(code);
                if code != 1 || self.settings().optional_stop {
                    self.emit(Action::Pause);
                }
                None
            }
        })
    }
}
