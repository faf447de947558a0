//! The channel's dealings with the board, for its decoder and its path alike.

use tactus_model::cell::Cell;
use tactus_model::message::ToBoard;
use tactus_model::op::Answer;
use tactus_model::service::{Address, Outbox};
use tactus_model::signal::{Parameters, Posting, Wait};
use tactus_model::source::{Diagnostic, Place};

use super::Channel;
use super::run::{Gate, Question};

/// Which of a channel's two clocks a posting keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clock {
    Decoder,
    Path,
}

#[derive(Debug)]
pub(super) struct SignalWait {
    pub ticket: u64,
    pub wait: Wait,
    /// Whether the board has said that the signals are not there yet.
    pub missing: bool,
}

impl SignalWait {
    pub fn describe(&self, cell: &Cell) -> String {
        let senders = self.wait.senders.iter().filter_map(|sender| cell.channels.get(sender.index()));
        let names: Vec<&str> = senders.map(|sender| sender.name.as_str()).collect();
        let id = self.wait.id;
        match names.as_slice() {
            [] => format!("broadcast signal {id}"),
            [name] => format!("signal {id} from channel {name}"),
            [others @ .., last] => format!("signal {id} from channels {} and {last}", others.join(", ")),
        }
    }
}

impl Channel {
    pub(super) fn post(&mut self, place: &Place, posting: Posting, clock: Clock, outbox: &mut Outbox) {
        if self.ask_board(place, ToBoard::Post(posting), outbox) {
            self.unconfirmed.push_back((place.clone(), clock));
        }
    }

    /// Returns `None` where the run has failed for want of the board.
    pub(super) fn await_signals(
        &mut self,
        place: &Place,
        wait: &Wait,
        stay: bool,
        outbox: &mut Outbox,
    ) -> Option<SignalWait> {
        self.last_ticket += 1;
        let ticket = self.last_ticket;
        self.ask_board(place, ToBoard::Wait { ticket, wait: wait.clone(), stay }, outbox)
            .then(|| SignalWait { ticket, wait: wait.clone(), missing: false })
    }

    pub(super) fn take_confirmation(&mut self, refusal: Option<String>, outbox: &mut Outbox) {
        match (self.unconfirmed.pop_front(), refusal) {
            (Some((place, _)), Some(refusal)) => self.fail(Diagnostic::error(place, refusal), outbox),
            (Some((_, Clock::Decoder)), None) => self.answer(Answer::Done, outbox),
            _ => {}
        }
    }

    pub(super) fn take_grant(&mut self, ticket: u64, parameters: Parameters, outbox: &mut Outbox) {
        let Some(run) = self.active_run() else { return };
        match (&run.gate, &run.question) {
            (Some(Gate::Signals(wait)), _) if wait.ticket == ticket => {
                run.gate = Some(Gate::Open);
                self.pass_open_gate(outbox);
            }
            (_, Some((_, Question::Signals(SignalWait { ticket: asked, .. }) | Question::Read(asked))))
                if *asked == ticket =>
            {
                self.answer(Answer::Signals(parameters), outbox);
            }
            _ => {}
        }
    }

    pub(super) fn take_missing(&mut self, ticket: u64, outbox: &mut Outbox) {
        let Some(run) = self.active_run() else { return };
        match (&mut run.gate, &mut run.question) {
            (Some(Gate::Signals(wait)), _) if wait.ticket == ticket => wait.missing = true,
            (_, Some((place, Question::Signals(wait)))) if wait.ticket == ticket => {
                wait.missing = true;
                let place = place.clone();
                self.announce_block(place, outbox);
            }
            (_, Some((_, Question::Read(asked)))) if *asked == ticket => self.answer(Answer::Absent, outbox),
            _ => {}
        }
    }

    /// A run that has seen the board go cannot know which signals went with it, and so fails here.
    fn ask_board(&mut self, place: &Place, message: ToBoard, outbox: &mut Outbox) -> bool {
        let lost = self.run.as_ref().is_some_and(|run| run.lost_board);
        if lost || self.out_of_reach.contains(&Address::Board) {
            self.fail(board_lost(place.clone()), outbox);
            return false;
        }
        outbox.push((Address::Board, message.into()));
        true
    }

    /// Fails the run if it has business with the board; any other run may yet end without it.
    pub(super) fn lose_board(&mut self, outbox: &mut Outbox) {
        let posted = self.unconfirmed.drain(..).next().map(|(place, _)| place);
        let Some(run) = &mut self.run else { return };
        run.lost_board = true;
        if let Some(place) = posted.or_else(|| run.place_of_board_wait().cloned()) {
            self.fail(board_lost(place), outbox);
        }
    }
}

fn board_lost(place: Place) -> Diagnostic {
    Diagnostic::error(place, "the connection to the board was lost, and signals may have been lost with it")
        .with_help("reset the channels that exchange signals and start them again")
}
