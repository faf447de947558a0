//! The channel's dealings with the board, for its decoder and its path alike.

use tactus_model::id::ChannelId;
use tactus_model::message::{Activity, Grant, ToBoard, ToInterpreter};
use tactus_model::op::Answer;
use tactus_model::service::{Address, Outbox};
use tactus_model::signal::Posting;
use tactus_model::source::{Diagnostic, Place};
use tactus_model::variable::Version;
use tactus_model::wait::{Need, Waiting};

use super::Channel;
use super::run::{Gate, Question, Run};

/// Who has made a posting that the board has yet to confirm.
#[derive(Debug)]
pub(super) enum Poster {
    Decoder(Place),
    Path(Place),
    /// By the command with this ticket.
    Operator(u64),
}

impl Poster {
    fn place(&self) -> Option<&Place> {
        match self {
            Self::Decoder(place) | Self::Path(place) => Some(place),
            Self::Operator(_) => None,
        }
    }
}

#[derive(Debug)]
pub(super) struct BoardWait {
    pub ticket: u64,
    need: Need,
    /// Once the board has said that it cannot be granted yet.
    pub missing: Option<Waiting>,
}

impl BoardWait {
    /// Takes the board's word, and says whether it is the first.
    fn miss(&mut self, from: Vec<ChannelId>, is_deadlock: bool) -> bool {
        self.missing.replace(Waiting { need: self.need.clone(), from, is_deadlock }).is_none()
    }

    pub fn watched_since(&self) -> Option<Version> {
        if let Need::Change(watch) = &self.need { Some(watch.since) } else { None }
    }
}

impl Channel {
    pub(super) fn post(&mut self, poster: Poster, posting: Posting, outbox: &mut Outbox) {
        let place = poster.place().cloned();
        if place.as_ref().is_none_or(|place| self.check_board(place, outbox)) {
            self.tell_board(ToBoard::Post(place, posting), outbox);
            self.unconfirmed.push_back(poster);
        }
    }

    /// Returns `None` where the run has failed for want of the board.
    pub(super) fn wait_on_board(
        &mut self,
        place: &Place,
        need: Need,
        stay: bool,
        outbox: &mut Outbox,
    ) -> Option<BoardWait> {
        self.check_board(place, outbox).then(|| {
            let ticket = self.new_ticket();
            self.tell_board(ToBoard::Wait { ticket, place: place.clone(), need: need.clone(), stay }, outbox);
            BoardWait { ticket, need, missing: None }
        })
    }

    pub(super) fn take_confirmation(&mut self, refusal: Option<String>, outbox: &mut Outbox) {
        match (self.unconfirmed.pop_front(), refusal) {
            (Some(Poster::Operator(ticket)), refusal) => self.reply(ticket, refusal),
            (Some(Poster::Decoder(place) | Poster::Path(place)), Some(refusal)) => {
                self.fail(Diagnostic::error(place, refusal), outbox);
            }
            (Some(Poster::Decoder(_)), None) => self.answer(Answer::Done, outbox),
            _ => {}
        }
    }

    pub(super) fn take_grant(&mut self, ticket: u64, grant: Grant, outbox: &mut Outbox) {
        let run = self.active_run();
        let is_asked = run.as_ref().is_some_and(|run| run.question_ticket() == Some(ticket));
        match (grant, run) {
            (Grant::Leases(leases), _) if is_asked => self.take_leases(leases, outbox),
            // The grant has crossed the withdrawal of its wait.
            (Grant::Leases(leases), _) => self.tell_board(ToBoard::Release(None, leases), outbox),
            (Grant::Signals(parameters), _) if is_asked => self.answer(Answer::Signals(parameters), outbox),
            (Grant::Changes(changes), _) if is_asked => self.answer(Answer::Changes(changes), outbox),
            (_, Some(run)) => {
                let gate =
                    run.gate.take_if(|gate| matches!(gate, Gate::Board(wait) if wait.ticket == ticket));
                let (Some(Gate::Board(wait)), id) = (gate, run.id) else { return };
                run.gate = Some(Gate::Open);
                self.pass_open_gate(outbox);
                if wait.missing.is_some() {
                    self.tell_interpreter(ToInterpreter::PathWaits(id, None), outbox);
                }
            }
            (_, None) => {}
        }
    }

    pub(super) fn take_missing(
        &mut self,
        ticket: u64,
        from: Vec<ChannelId>,
        is_deadlock: bool,
        outbox: &mut Outbox,
    ) {
        let Some(run) = self.active_run() else { return };
        let id = run.id;
        match (&mut run.gate, &mut run.question) {
            (Some(Gate::Board(wait)), _) if wait.ticket == ticket => {
                let is_news = wait.miss(from, is_deadlock);
                if is_news {
                    self.tell_interpreter(ToInterpreter::PathWaits(id, Some(ticket)), outbox);
                }
            }
            (_, Some((place, Question::Board(wait)))) if wait.ticket == ticket => {
                let is_news = wait.miss(from, is_deadlock);
                // At an exchange the path has run out already.
                if is_news && !matches!(wait.need, Need::Axes(_)) {
                    let place = place.clone();
                    self.announce_block(place, outbox);
                }
            }
            (_, Some((_, Question::Look(asked)))) if *asked == ticket => self.answer(Answer::Absent, outbox),
            _ => {}
        }
    }

    /// Tells the board, which finds deadlocks, whether this channel can still do anything.
    pub(super) fn report_activity(&mut self, outbox: &mut Outbox) {
        let activity = match &self.run {
            Some(run) => parked_on(run).map_or(Activity::Free, |tickets| Activity::Parked(run.job, tickets)),
            None => self.last_job.map_or(Activity::Idle, Activity::Ended),
        };
        if self.told_activity != activity {
            self.told_activity = activity.clone();
            self.tell_board(ToBoard::Activity(activity), outbox);
        }
    }

    /// A run that has seen the board go cannot know which signals went with it, and so fails here.
    fn check_board(&mut self, place: &Place, outbox: &mut Outbox) -> bool {
        let lost = self.run.as_ref().is_some_and(|run| run.lost_board) || !self.reaches_board();
        if lost {
            self.fail(board_lost(place.clone()), outbox);
        }
        !lost
    }

    pub(super) fn reaches_board(&self) -> bool {
        !self.out_of_reach.contains(&Address::Board)
    }

    /// Fails the run if it has business with the board; any other run may yet end without it.
    pub(super) fn lose_board(&mut self, outbox: &mut Outbox) {
        let posted = self.unconfirmed.iter().find_map(Poster::place).cloned();
        for poster in std::mem::take(&mut self.unconfirmed) {
            if let Poster::Operator(ticket) = poster {
                self.reply(ticket, Some("the connection to the board was lost before it answered".into()));
            }
        }
        let Some(run) = &mut self.run else { return };
        run.lost_board = true;
        if let Some(place) = posted.or_else(|| run.place_of_board_wait().cloned()) {
            self.fail(board_lost(place), outbox);
        }
    }
}

/// The waits on the board that alone can set a run going again; `None` if anything else can.
fn parked_on(run: &Run) -> Option<Vec<u64>> {
    let missed = |wait: &BoardWait| wait.missing.as_ref().map(|_| wait.ticket);
    match (&run.gate, run.question.as_ref().map(|(_, question)| question)) {
        (None, Some(Question::Board(decoder))) if run.flushes.is_empty() => Some(vec![missed(decoder)?]),
        (Some(Gate::Board(path)), Some(Question::Board(decoder))) => {
            Some(vec![missed(path)?, missed(decoder)?])
        }
        // The `Sync` lies behind the wait.
        (Some(Gate::Board(path)), Some(Question::Standing)) => Some(vec![missed(path)?]),
        (Some(Gate::Board(path)), None) if run.decoder_rests_for == Some(path.ticket) => {
            Some(vec![path.ticket])
        }
        _ => None,
    }
}

fn board_lost(place: Place) -> Diagnostic {
    Diagnostic::error(place, "the connection to the board was lost, and signals may have been lost with it")
        .with_help("reset the channels that exchange signals and start them again")
}
