//! Turns the words that the cell file binds into outputs, signals and waits, for every dialect.

use std::sync::Arc;

use tactus_model::cell::{Acknowledger, Binding, Cell, MeetingPoints, Synchronisation};
use tactus_model::id::ChannelId;
use tactus_model::op::{Action, Aux, Feed, InputCondition, Op, Timing};
use tactus_model::port::Port;
use tactus_model::signal::Posting;
use tactus_model::source::{Diagnostic, Place};
use tactus_model::wait::{Meeting, Need};

/// Rewrites the ops of one channel, a block at a time.
pub(crate) struct Bindings {
    cell: Arc<Cell>,
    channel: ChannelId,
    /// Due once the block's move is over.
    after_move: Vec<Op>,
    /// Due before the next move at feed, with the word that they close.
    before_cut: Vec<(Aux, Op)>,
    /// Nothing may wait inside a threading or tapping pass.
    is_in_pass: bool,
}

impl Bindings {
    /// `None` for a channel that binds nothing, whose blocks then cost nothing extra.
    pub fn new(cell: &Arc<Cell>, channel: ChannelId) -> Option<Self> {
        let binds = !(cell[channel].codes.is_empty() && cell[channel].meetings.is_empty());
        let (cell, after_move, before_cut) = (Arc::clone(cell), Vec::new(), Vec::new());
        binds.then_some(Self { cell, channel, after_move, before_cut, is_in_pass: false })
    }

    /// Expands the ops of a block, which are those from `first` on. It `goes_on` in the next call if it
    /// has stopped for a request.
    pub fn expand(&mut self, ops: &mut Vec<Op>, first: usize, goes_on: bool) -> Result<(), Diagnostic> {
        let mut party_word = None;
        for op in ops.split_off(first) {
            match &op.action {
                Action::Aux(Aux { letter: 'P', value }, _) => party_word = Some(*value),
                &Action::Aux(word, timing) => {
                    self.expand_word(word, timing, party_word, &op.place, ops)?;
                    continue;
                }
                Action::Move(motion) if motion.feed != Feed::Rapid && !self.is_in_pass => {
                    self.close_words(ops)
                }
                Action::BeginPass => {
                    self.close_words(ops);
                    self.is_in_pass = true;
                }
                Action::EndPass => self.is_in_pass = false,
                Action::Pause | Action::End => {
                    ops.append(&mut self.after_move);
                    self.close_words(ops);
                }
                _ => {}
            }
            ops.push(op);
        }
        if !goes_on && !self.is_in_pass {
            ops.append(&mut self.after_move);
        }
        Ok(())
    }

    fn close_words(&mut self, ops: &mut Vec<Op>) {
        ops.extend(self.before_cut.drain(..).map(|(_, op)| op));
    }

    fn expand_word(
        &mut self,
        word: Aux,
        timing: Timing,
        party_word: Option<f64>,
        place: &Place,
        ops: &mut Vec<Op>,
    ) -> Result<(), Diagnostic> {
        let cell = Arc::clone(&self.cell);
        let channel = &cell[self.channel];
        let op = |action| Op { place: place.clone(), action };
        let number = Some(word.value as u32).filter(|&number| f64::from(number) == word.value);
        if let Some(code) = number.filter(|_| word.letter == 'M')
            && let Some(points) = channel.meeting_points(code)
        {
            let party =
                self.party(points, party_word).map_err(|cause| Diagnostic::error(place.clone(), cause))?;
            let meeting = Action::Await(Box::new(Need::Meeting(Meeting { code, party })));
            let ops = if self.is_in_pass { &mut self.after_move } else { ops };
            ops.extend([Action::Aux(word, Timing::AtRest), meeting].map(op));
            return Ok(());
        }
        let binding = [number, None].iter().find_map(|&number| channel.codes.get(&(word.letter, number)));
        let Some(binding) = binding else {
            ops.push(op(Action::Aux(word, timing)));
            return Ok(());
        };
        let kind =
            binding.synchronisation.or((timing == Timing::Handshake).then_some(Synchronisation::BeforeMove));
        let (kind, timing) = match kind {
            None => (Synchronisation::Passing, timing),
            Some(Synchronisation::Passing) => (Synchronisation::Passing, Timing::Passing),
            Some(kind) => {
                // The wait that follows at once brings the path to rest, where there is one.
                let by_operator = binding.acknowledger == Acknowledger::Operator;
                let timing = if by_operator { Timing::Announced } else { Timing::Passing };
                (if self.is_in_pass { Synchronisation::AfterMove } else { kind }, timing)
            }
        };
        // A word that is still open is closed before it goes out again.
        if !self.is_in_pass {
            let is_same = |(open, _): &mut (Aux, Op)| {
                *open == word || binding.strobe.is_some() && open.letter == word.letter
            };
            ops.extend(self.before_cut.extract_if(.., is_same).map(|(_, op)| op));
        }
        let out = opening(binding, word, timing).into_iter().map(op);
        let close = closing(binding, word).into_iter().map(op);
        match kind {
            Synchronisation::Passing => ops.extend(out),
            Synchronisation::BeforeMove => ops.extend(out.chain(close)),
            Synchronisation::AfterMove => self.after_move.extend(out.chain(close)),
            Synchronisation::DuringMove => {
                ops.extend(out);
                self.after_move.extend(close);
            }
            Synchronisation::BeforeCut => {
                ops.extend(out);
                self.before_cut.extend(close.map(|op| (word, op)));
            }
        }
        Ok(())
    }

    /// The channels that are to meet.
    fn party(&self, points: &MeetingPoints, party_word: Option<f64>) -> Result<Vec<ChannelId>, String> {
        let Some(word) = party_word else { return Ok(points.channels.clone()) };
        if word < 1.0 || word.fract() != 0.0 {
            return Err(format!("P{word} names no channels for the meeting"));
        }
        let member = |number| {
            let found = points.channels.iter().copied().find(|&channel| self.cell[channel].number == number);
            found.ok_or_else(|| {
                format!("P{word} names channel number {number}, which does not know this meeting point")
            })
        };
        let mut party =
            points.party_word.numbers(word as u64).into_iter().map(member).collect::<Result<Vec<_>, _>>()?;
        party.sort_unstable();
        party.dedup();
        if !party.contains(&self.channel) || party.len() < 2 {
            let own = self.cell[self.channel].number;
            return Err(format!("P{word} must name this channel, number {own}, and at least one other"));
        }
        Ok(party)
    }
}

/// What hands a word to the outside.
fn opening(binding: &Binding, word: Aux, timing: Timing) -> Vec<Action> {
    let mut actions = Vec::new();
    // An input that is still on from the word before must not count for this one.
    if let (Some(strobe), &Acknowledger::Input(port)) = (binding.strobe, &binding.acknowledger) {
        actions.extend([Action::Output(strobe, 0.0), input(port, InputCondition::Low)]);
    }
    actions.push(Action::Aux(word, timing));
    let value = binding.value_output.map(|port| (port, word.value));
    let outputs = binding.outputs.iter().copied().chain(value).chain(binding.strobe.map(|port| (port, 1.0)));
    actions.extend(outputs.map(|(port, value)| Action::Output(port, value)));
    actions.extend(binding.signal.clone().map(|signal| Action::Post(Box::new(Posting::Send(signal)))));
    actions
}

/// What waits for a word's acknowledgement.
fn closing(binding: &Binding, word: Aux) -> Vec<Action> {
    let wait = match &binding.acknowledger {
        Acknowledger::Operator => Action::Await(Box::new(Need::Acknowledgement(word))),
        Acknowledger::Input(port) => input(*port, InputCondition::High),
        Acknowledger::Channels(wait) => Action::Wait(Box::new(wait.clone())),
    };
    std::iter::once(wait).chain(binding.strobe.map(|port| Action::Output(port, 0.0))).collect()
}

fn input(port: Port, until: InputCondition) -> Action {
    Action::Await(Box::new(Need::Input { port, until, has_timeout: false }))
}
