//! M, H, S and T words (5), and the main spindle (15.2).

use tactus_model::cell::Synchronisation;
use tactus_model::id::AxisId;
use tactus_model::op::{Action, Aux, SpindleChange, SpindleFeed, SpindleMode, Timing};

use super::Machine;
use crate::fault::{Result, refuse};
use crate::twincat_cnc::syntax::words::{Block, Dwell, MAX_FIGURE};

const DEGREES_PER_SECOND_AT_ONE_RPM: f64 = 6.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Spindle {
    rpm: f64,
    /// 1 after `M03`, -1 after `M04`, and else 0.
    direction: f64,
}

impl Machine {
    pub fn main_spindle(&self) -> Option<&(String, AxisId)> {
        self.settings().spindles.first()
    }

    pub(super) fn seconds_of(&self, dwell: Dwell) -> Result<f64> {
        let rpm = self.spindle.rpm * self.spindle.direction.abs();
        match dwell {
            Dwell::Seconds(seconds) => Ok(seconds),
            Dwell::Turns(turns) if 60.0 * turns / rpm <= MAX_FIGURE => Ok(60.0 * turns / rpm),
            Dwell::Turns(_) => refuse!("a dwell in turns needs a turning spindle"),
        }
    }

    /// The feed of `G95`.
    pub(super) fn spindle_feed(&self, per_turn: f64) -> Result<SpindleFeed> {
        let spindle_speed = self.spindle.rpm * self.spindle.direction.abs() * DEGREES_PER_SECOND_AT_ONE_RPM;
        match self.main_spindle() {
            Some(&(_, spindle)) if spindle_speed > 0.0 => {
                Ok(SpindleFeed { spindle, per_turn, spindle_speed })
            }
            _ => refuse!("a feed per turn needs a turning spindle"),
        }
    }

    pub(super) fn functions_before_move(&mut self, block: &Block) -> Result<()> {
        let before = self.spindle;
        for &aux in &block.functions {
            match (aux.letter, aux.value as u32) {
                ('M', 0 | 1 | 5) => continue,
                ('M', 3) => self.spindle.direction = 1.0,
                ('M', 4) => self.spindle.direction = -1.0,
                ('S', _) => self.spindle.rpm = aux.value,
                _ => {}
            }
            self.announce(aux);
        }
        if let Some((name, spindle)) = self.main_spindle().filter(|_| block.has_m(&[3, 4, 5])) {
            if !self.spindles.contains(spindle) {
                refuse!("the spindle `{name}` has released its axis: fetch it with `{name}[CALLAX]`");
            }
            if self.links.is_slave(*spindle) {
                refuse!("the spindle `{name}` is linked as a slave, and cannot be programmed");
            }
        }
        // Beside `M05` a speed is only stored (15.2.2).
        let changes_speed = self.spindle.rpm != before.rpm && self.spindle.direction != 0.0;
        if block.has_m(&[3, 4]) || changes_speed && !block.has_m(&[5]) {
            self.turn_spindle(block.has_m(&[3, 4]) || before.rpm == 0.0);
        }
        Ok(())
    }

    pub(super) fn functions_after_move(&mut self, block: &Block) -> Result<()> {
        if block.has_m(&[5]) {
            self.spindle.direction = 0.0;
            self.announce(Aux { letter: 'M', value: 5.0 });
            self.turn_spindle(true);
        }
        for (number, stops) in [(0, true), (1, self.settings().optional_stop)] {
            if block.has_m(&[number]) {
                self.announce(Aux { letter: 'M', value: number.into() });
                if stops {
                    self.output.push(Action::Pause);
                }
            }
        }
        // Such a word is placed by the end of the step that has it, so its move cannot be kept back.
        let outlasts_move = |aux: &&Aux| {
            let kind = self.synchronisation(aux.letter, aux.value as u32);
            matches!(kind, Synchronisation::DuringMove | Synchronisation::AfterMove)
        };
        if let Some(aux) = block.functions.iter().find(outlasts_move) {
            if self.output.awaited.is_some() {
                refuse!("`{aux}` waits for the end of its move, which depends on the next block");
            }
            self.output.close();
        }
        Ok(())
    }

    /// The kind that the cell file gives a word.
    pub fn synchronisation(&self, letter: char, number: u32) -> Synchronisation {
        let settings = self.settings();
        let binding = [Some(number), None].iter().find_map(|&number| settings.codes.get(&(letter, number)));
        let shakes_hands = letter == 'M' && settings.handshake.contains(&number);
        let otherwise = if shakes_hands { Synchronisation::BeforeMove } else { Synchronisation::Passing };
        binding.and_then(|binding| binding.synchronisation).unwrap_or(otherwise)
    }

    fn announce(&mut self, aux: Aux) {
        let timing = match (aux.letter, aux.value as u32) {
            ('M', number) if self.settings().handshake.contains(&number) => Timing::Handshake,
            ('M', 6) => Timing::AtRest,
            _ => Timing::Passing,
        };
        self.output.push_aside(Action::Aux(aux, timing));
    }

    /// A channel without a spindle leaves the words to whoever hears them.
    fn turn_spindle(&mut self, wait: bool) {
        if let Some(&(_, spindle)) = self.main_spindle() {
            let speed = self.spindle.direction * self.spindle.rpm * DEGREES_PER_SECOND_AT_ONE_RPM;
            self.output.push_aside(Action::Spindle(SpindleChange {
                spindle,
                mode: SpindleMode::Turn(speed),
                wait,
            }));
        }
    }

    /// Brings a spindle to rest, before it is released or made a slave.
    pub(super) fn stop_spindle(&mut self, spindle: AxisId) {
        if self.main_spindle().is_some_and(|(_, main)| *main == spindle) {
            self.spindle.direction = 0.0;
        }
        self.output.push(Action::Spindle(SpindleChange {
            spindle,
            mode: SpindleMode::Turn(0.0),
            wait: true,
        }));
    }
}
