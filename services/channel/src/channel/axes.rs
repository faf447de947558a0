//! The axes and spindles that the channel holds, and their exchange.
//!
//! The board hears of a release only when the servos have let go, and the servos hear of a lease only
//! when the board has issued it. So an axis never has two owners.

use std::collections::BTreeMap;

use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::lease::Lease;
use tactus_model::message::{ToBoard, ToGroup};
use tactus_model::op::Answer;
use tactus_model::service::{Address, Outbox};
use tactus_model::source::{Diagnostic, Place};
use tactus_model::wait::Need;

use super::Channel;
use super::run::Question;

#[derive(Debug)]
pub(super) struct Holdings {
    /// The number of each lease.
    held: BTreeMap<AxisId, u64>,
    /// Given up, and not yet let go of by the servos.
    leaving: Vec<Lease>,
    /// The ticket of the `Leases` that the group has yet to answer.
    pub pending: Option<u64>,
    /// Whether a servo has refused them, so that the next start asks the board for new ones.
    are_doubtful: bool,
}

impl Holdings {
    /// What the cell file gives a channel.
    pub fn assigned(cell: &Cell, channel: ChannelId) -> Self {
        let held = cell[channel].cell_axes().map(|axis| (axis, 0)).collect();
        Self { held, leaving: Vec::new(), pending: None, are_doubtful: false }
    }

    fn leases(&self) -> Vec<Lease> {
        self.held.iter().map(|(&axis, &number)| Lease { axis, number }).collect()
    }

    /// Gives up all but these axes, and says whether there were any.
    fn keep_only(&mut self, axes: &[AxisId]) -> bool {
        let before = self.leaving.len();
        let others = self.held.extract_if(.., |axis, _| !axes.contains(axis));
        self.leaving.extend(others.map(|(axis, number)| Lease { axis, number }));
        self.leaving.len() > before
    }

    fn lacking(&self, axes: &[AxisId]) -> Vec<AxisId> {
        axes.iter().copied().filter(|axis| self.are_doubtful || !self.held.contains_key(axis)).collect()
    }
}

impl Channel {
    /// Begins the run once the channel holds what the cell file gives it, and nothing else.
    pub(super) fn restore_axes(&mut self, outbox: &mut Outbox) {
        let assigned = self.assigned_axes();
        let Some(run) = &self.run else { return };
        let Holdings { held, pending, .. } = &self.holdings;
        if pending.is_none() && held.len() == assigned.len() && self.holdings.lacking(&assigned).is_empty() {
            self.begin(outbox);
        } else {
            self.exchange(run.place.clone(), assigned, outbox);
        }
    }

    /// Releases first and waits then, so that two channels can swap axes.
    pub(super) fn exchange(&mut self, place: Place, axes: Vec<AxisId>, outbox: &mut Outbox) {
        let releases = self.holdings.keep_only(&axes);
        let lacking = self.holdings.lacking(&axes);
        if releases || lacking.is_empty() {
            self.ask(place, Question::Leased(lacking));
            self.tell_leases(outbox);
        } else {
            self.acquire(place, lacking, outbox);
        }
    }

    fn acquire(&mut self, place: Place, axes: Vec<AxisId>, outbox: &mut Outbox) {
        if let Some(wait) = self.wait_on_board(&place, Need::Axes(axes), true, outbox) {
            self.ask(place, Question::Board(wait));
        }
    }

    pub(super) fn take_leases(&mut self, leases: Vec<Lease>, outbox: &mut Outbox) {
        self.holdings.held.extend(leases.into_iter().map(|lease| (lease.axis, lease.number)));
        self.holdings.are_doubtful = false;
        if let Some((_, question)) = self.run.as_mut().and_then(|run| run.question.as_mut()) {
            *question = Question::Leased(Vec::new());
        }
        self.tell_leases(outbox);
    }

    pub(super) fn take_leased(
        &mut self,
        ticket: u64,
        positions: Result<Vec<(AxisId, f64)>, String>,
        outbox: &mut Outbox,
    ) {
        self.holdings.are_doubtful |= positions.is_err();
        if self.holdings.pending.take_if(|pending| *pending == ticket).is_none() {
            return;
        }
        let is_leasing = |(_, question): &mut (Place, Question)| matches!(question, Question::Leased(_));
        let question = self.run.as_mut().and_then(|run| run.question.take_if(is_leasing));
        // After a refusal too: the axes stand, and the next lease evicts this one.
        let leaving = std::mem::take(&mut self.holdings.leaving);
        if !leaving.is_empty() {
            let place = question.as_ref().map(|(place, _)| place).or(self.run.as_ref().map(|run| &run.place));
            self.tell_board(ToBoard::Release(place.cloned(), leaving), outbox);
        }
        let Some((place, Question::Leased(lacking))) = question else { return };
        match positions {
            Err(cause) => self.fail(Diagnostic::error(place, cause), outbox),
            Ok(_) if !lacking.is_empty() => self.acquire(place, lacking, outbox),
            Ok(_) if self.run.as_ref().is_some_and(|run| !run.has_begun) => self.begin(outbox),
            Ok(positions) => self.answer(Answer::Exchanged(positions), outbox),
        }
    }

    /// Frees the axes that the cell file does not give to this channel. They must stand.
    pub(super) fn return_borrowed_axes(&mut self, outbox: &mut Outbox) {
        if self.holdings.keep_only(&self.assigned_axes()) {
            self.tell_leases(outbox);
        }
    }

    pub(super) fn take_revocation(&mut self, leases: &[Lease], outbox: &mut Outbox) {
        for lease in leases {
            if self.holdings.held.get(&lease.axis) != Some(&lease.number) {
                continue;
            }
            self.holdings.held.remove(&lease.axis);
            match &self.run {
                Some(run) => {
                    let cause = format!("axis {} has passed to another channel", self.cell[lease.axis].name);
                    self.fail(Diagnostic::error(run.place.clone(), cause), outbox);
                }
                None => self.tell_leases(outbox),
            }
        }
    }

    pub(super) fn report_leases(&self, outbox: &mut Outbox) {
        let leases = self.holdings.leases().into_iter().chain(self.holdings.leaving.iter().copied());
        self.tell_board(ToBoard::Holds(leases.collect()), outbox);
    }

    /// A new group starts from the cell's assignment. So does a new channel, while its group or a servo
    /// may still go by the leases of its last life. No start waits for the answer to that alone.
    pub(super) fn remind_group_of_leases(&mut self, outbox: &mut Outbox) {
        self.tell_leases(outbox);
        if self.holds_its_assignment() {
            self.holdings.pending = None;
        }
    }

    pub(super) fn holds_its_assignment(&self) -> bool {
        self.holdings.held == Holdings::assigned(&self.cell, self.id).held && self.holdings.leaving.is_empty()
    }

    fn tell_leases(&mut self, outbox: &mut Outbox) {
        if !self.out_of_reach.contains(&Address::Group(self.id)) {
            let ticket = self.new_ticket();
            self.holdings.pending = Some(ticket);
            self.tell_group(ToGroup::Leases(ticket, self.holdings.leases()), outbox);
        }
    }

    fn begin(&mut self, outbox: &mut Outbox) {
        let Some(run) = &mut self.run else { return };
        run.has_begun = true;
        let id = run.id;
        self.tell_group(ToGroup::Begin(id), outbox);
    }

    fn assigned_axes(&self) -> Vec<AxisId> {
        self.cell[self.id].cell_axes().collect()
    }
}
