//! The end of a run. Done, reset or failed, it takes one way: cancel, and wait until the axes stand.

use tactus_model::geometry::Point;
use tactus_model::id::RunId;
use tactus_model::memory::Variables;
use tactus_model::message::{HaltScope, ToBoard, ToGroup, ToInterpreter, ToOrchestrator};
use tactus_model::piece::Control;
use tactus_model::service::{Address, CellTime, Outbox};
use tactus_model::signal::Posting;
use tactus_model::source::Diagnostic;
use tactus_model::status::{Ending, Outcome};

use super::Channel;
use super::board::Poster;

#[derive(Debug)]
pub(super) struct Stopping {
    /// The name under which the cancels went out.
    run: RunId,
    ending: Ending,
    /// `None` until the interpreter has answered or is lost.
    variables: Option<Variables>,
    /// `None` until the group has answered or is lost.
    position: Option<Point>,
    /// That of the last cancel to the group.
    scope: HaltScope,
    /// The tickets of the resets to answer at the end.
    resets: Vec<u64>,
}

impl Stopping {
    pub fn give_up_on(&mut self, peer: Address) {
        match peer {
            Address::Interpreter(_) => drop(self.variables.get_or_insert_default()),
            Address::Group(_) => drop(self.position.get_or_insert_default()),
            _ => {}
        }
    }

    fn wanted_scope(&self) -> HaltScope {
        if self.resets.is_empty() { scope_of(&self.ending) } else { HaltScope::Reset }
    }
}

fn scope_of(ending: &Ending) -> HaltScope {
    match ending {
        Ending::Done => HaltScope::Run,
        Ending::Failed(_) => HaltScope::Fault,
        Ending::Reset => HaltScope::Reset,
    }
}

impl Channel {
    pub(super) fn reset(&mut self, ticket: u64, outbox: &mut Outbox) {
        self.tell_board(ToBoard::Reset, outbox);
        self.stop(Ending::Reset, outbox);
        if let Some(stopping) = &mut self.stopping {
            stopping.resets.push(ticket);
        }
        self.widen_halt(outbox);
    }

    /// Ends the run with an error. The first one is the cause, and the rest its consequences.
    pub(super) fn fail(&mut self, error: Diagnostic, outbox: &mut Outbox) {
        match &mut self.stopping {
            None => self.stop(Ending::Failed(error), outbox),
            Some(Stopping { ending: Ending::Failed(_), .. }) => {}
            Some(stopping) => {
                stopping.ending = Ending::Failed(error);
                self.widen_halt(outbox);
            }
        }
    }

    pub(super) fn stop(&mut self, ending: Ending, outbox: &mut Outbox) {
        if self.stopping.is_some() {
            return;
        }
        self.storing.try_again();
        let id = self.latest_run().unwrap_or_default();
        let scope = scope_of(&ending);
        self.tell_group(ToGroup::Cancel { run: id, scope }, outbox);
        let mut variables = Some(Variables::new());
        if let Some(run) = &mut self.run {
            if run.place_of_board_wait().is_some() {
                outbox.push((Address::Board, ToBoard::Withdraw(None).into()));
            }
            (run.gate, run.question, variables) = (None, None, None);
            self.tell_interpreter(ToInterpreter::Cancel(id), outbox);
        }
        let mut stopping = Stopping { run: id, ending, variables, position: None, scope, resets: Vec::new() };
        self.out_of_reach.iter().for_each(|&peer| stopping.give_up_on(peer));
        self.stopping = Some(stopping);
    }

    pub(super) fn take_variables(&mut self, run: RunId, variables: Variables) {
        if let Some(stopping) = self.stopping.as_mut().filter(|stopping| stopping.run == run) {
            stopping.variables = Some(variables);
        }
    }

    pub(super) fn take_halt(&mut self, run: RunId, position: Point, outbox: &mut Outbox) {
        if let Some(stopping) = self.stopping.as_mut().filter(|stopping| stopping.run == run) {
            stopping.position = Some(position);
            self.widen_halt(outbox);
        }
    }

    /// Cancels once more where a reset or a fault came on the heels of the program's end.
    /// One cancel is out at a time, so that each `Halted` has one meaning.
    fn widen_halt(&mut self, outbox: &mut Outbox) {
        let Some(stopping) = &mut self.stopping else { return };
        if stopping.wanted_scope() > stopping.scope && stopping.position.is_some() {
            stopping.scope = stopping.wanted_scope();
            if !self.out_of_reach.contains(&Address::Group(self.id)) {
                stopping.position = None;
            }
            let (run, scope) = (stopping.run, stopping.scope);
            self.tell_group(ToGroup::Cancel { run, scope }, outbox);
        }
    }

    /// Closes the run once nobody owes an answer. That includes the board, or a signal could
    /// be lost by a run that says it is done, and it includes the disk.
    pub(super) fn finish_stopping(&mut self, now: CellTime, outbox: &mut Outbox) {
        let is_at_rest = |stopping: &&Stopping| stopping.variables.is_some() && stopping.position.is_some();
        let Some(stopping) = self.stopping.as_ref().filter(is_at_rest) else { return };
        // No other machine may move an axis that was left in the middle of a fault, until its reset.
        if !matches!(stopping.ending, Ending::Failed(_)) && self.unconfirmed.is_empty()
            || !stopping.resets.is_empty()
        {
            self.return_borrowed_axes(outbox);
        }
        let Some(Stopping { ending, variables: Some(variables), position: Some(position), resets, .. }) =
            self.stopping.take_if(|_| {
                self.unconfirmed.is_empty() && self.holdings.pending.is_none() && self.storing.is_settled()
            })
        else {
            return;
        };
        self.set_control(Control { hold: false, ..self.control }, outbox);
        self.fault = match &ending {
            Ending::Failed(error) if resets.is_empty() => Some(error.clone()),
            _ => None,
        };
        if self.fault.is_some() && self.holds_its_assignment() {
            // A servo may have passed one of them on, under a lease that no board remembers.
            self.remind_group_of_leases(outbox);
        }
        if let Some(run) = self.run.take() {
            // Before it has begun, the group speaks of the axes of the run before.
            let axes = run.layout.axes.iter().zip(position).filter(|_| run.has_begun);
            let (axes, position) =
                axes.map(|(axis, at)| (axis.axis, (axis.name.clone(), axis.kind.reported(at)))).unzip();
            let outcome = Outcome { run: run.id, time: now, ending, position, axes, variables };
            self.notices.push(ToOrchestrator::Outcome(Box::new(outcome.clone())));
            self.last_outcome = Some(outcome);
            if !resets.is_empty() {
                // Channels that are reset together may have signalled to each other in between.
                self.tell_board(ToBoard::Reset, outbox);
            }
        }
        for ticket in std::mem::take(&mut self.variable_tickets) {
            self.reply(ticket, Some("the program has ended".into()));
        }
        for ticket in resets {
            self.answer_reset(ticket, outbox);
        }
    }

    /// A reset that the board has not had could leave an old signal to the next job, or drop a new one.
    /// The board answers in order, so the answer to an empty posting shows that it has.
    fn answer_reset(&mut self, ticket: u64, outbox: &mut Outbox) {
        if !self.reaches_board() {
            let refusal = "the channel is reset, but its signals are not, as the board is out of reach";
            self.reply(ticket, Some(refusal.into()));
        } else if self.has_met_board {
            self.post(Poster::Operator(ticket), Posting::Write(Vec::new()), outbox);
        } else {
            self.reply(ticket, None);
        }
    }
}
