//! The waits that lie on the board: granting them, and telling their channels what is missing.

use tactus_model::id::ChannelId;
use tactus_model::message::{Grant, ToChannel};
use tactus_model::service::{CellTime, Outbox};
use tactus_model::source::Place;
use tactus_model::wait::{Cause, Meeting, Need};

use super::{Board, deadlock, tell};

/// Waits that the same deed may end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    Signal(u32),
    Meeting(u32),
    Axes,
    Variables,
}

#[derive(Debug)]
pub(super) struct Waiter {
    pub channel: ChannelId,
    pub ticket: u64,
    pub need: Need,
    /// The channels that have yet to do their part, as its channel was last told.
    pub from: Vec<ChannelId>,
    place: Place,
    is_deadlock: bool,
}

impl Waiter {
    pub fn new(channel: ChannelId, ticket: u64, place: Place, need: Need) -> Self {
        Self { channel, ticket, need, from: Vec::new(), place, is_deadlock: false }
    }

    fn grant(&self, grant: Grant, mut causes: Vec<Cause>, outbox: &mut Outbox) {
        causes.retain(|cause| cause.channel != self.channel);
        causes.dedup();
        tell(self.channel, ToChannel::Granted { ticket: self.ticket, grant, causes }, outbox);
    }

    fn tell_missing(&self, outbox: &mut Outbox) {
        let (ticket, from, is_deadlock) = (self.ticket, self.from.clone(), self.is_deadlock);
        tell(self.channel, ToChannel::Missing { ticket, from, is_deadlock }, outbox);
    }

    fn is_at(&self, meeting: &Meeting) -> bool {
        matches!(&self.need, Need::Meeting(own) if own == meeting)
    }
}

impl Board {
    pub(super) fn take_wait(&mut self, mut waiter: Waiter, stay: bool, now: CellTime, outbox: &mut Outbox) {
        let topic = match &waiter.need {
            Need::Change(watch) if !stay => {
                return waiter.grant(Grant::Changes(self.variables.since(watch.since)), Vec::new(), outbox);
            }
            Need::Change(_) => Topic::Variables,
            Need::Signals(wait) => Topic::Signal(wait.id),
            Need::Meeting(meeting) => Topic::Meeting(meeting.code),
            Need::Axes(_) => Topic::Axes,
            Need::Input { .. } | Need::Acknowledgement(_) => return,
        };
        if !self.try_to_grant(&waiter, now, outbox) {
            waiter.from = self.missing_from(&waiter);
            waiter.tell_missing(outbox);
            if stay {
                self.waiters.entry(topic).or_default().push(waiter);
            }
        }
    }

    pub(super) fn serve(&mut self, topic: Topic, now: CellTime, outbox: &mut Outbox) {
        let Some(mut waiters) = self.waiters.remove(&topic) else { return };
        waiters.retain(|waiter| !self.try_to_grant(waiter, now, outbox));
        if !waiters.is_empty() {
            self.waiters.insert(topic, waiters);
        }
    }

    pub(super) fn withdraw(&mut self, channel: ChannelId, ticket: Option<u64>) {
        self.waiters.retain(|_, waiters| {
            waiters
                .retain(|waiter| waiter.channel != channel || ticket.is_some_and(|one| one != waiter.ticket));
            !waiters.is_empty()
        });
    }

    /// Tells each waiting channel what has changed about its wait.
    pub(super) fn review(&mut self, outbox: &mut Outbox) {
        let missing: Vec<_> =
            self.waiters.values().flatten().map(|waiter| self.missing_from(waiter)).collect();
        let mut have_changed = Vec::with_capacity(missing.len());
        for (waiter, from) in self.waiters.values_mut().flatten().zip(missing) {
            have_changed.push(waiter.from != from);
            waiter.from = from;
        }
        let stuck = deadlock::find(&self.cell, &self.activities, self.waiters.values().flatten());
        for (waiter, has_changed) in self.waiters.values_mut().flatten().zip(have_changed) {
            let is_deadlock = stuck.contains(&waiter.channel);
            if std::mem::replace(&mut waiter.is_deadlock, is_deadlock) != is_deadlock || has_changed {
                waiter.tell_missing(outbox);
            }
        }
    }

    fn try_to_grant(&mut self, waiter: &Waiter, now: CellTime, outbox: &mut Outbox) -> bool {
        let channel = waiter.channel;
        let granted = match &waiter.need {
            Need::Signals(wait) => self
                .store
                .take(channel, wait)
                .map(|(parameters, causes)| (Grant::Signals(parameters), causes)),
            Need::Axes(axes) => {
                self.leases.take(channel, axes, now).map(|(leases, causes)| (Grant::Leases(leases), causes))
            }
            Need::Change(watch) => {
                let causes = self.variables.causes_of_change(watch);
                causes.map(|causes| (Grant::Changes(self.variables.since(watch.since)), causes))
            }
            Need::Meeting(meeting) if self.missing_from(waiter).is_empty() => {
                self.dismiss(meeting, &Cause { channel, place: waiter.place.clone(), time: now }, outbox);
                Some((Grant::Signals(Vec::new()), Vec::new()))
            }
            _ => None,
        };
        granted.map(|(grant, causes)| waiter.grant(grant, causes, outbox)).is_some()
    }

    /// Lets those go who have waited at a meeting for its last member.
    fn dismiss(&mut self, meeting: &Meeting, last: &Cause, outbox: &mut Outbox) {
        let topic = Topic::Meeting(meeting.code);
        let waiters = self.waiters.remove(&topic).unwrap_or_default();
        let (party, others): (Vec<_>, Vec<_>) = waiters.into_iter().partition(|waiter| waiter.is_at(meeting));
        for waiter in party {
            waiter.grant(Grant::Signals(Vec::new()), vec![last.clone()], outbox);
        }
        if !others.is_empty() {
            self.waiters.insert(topic, others);
        }
    }

    fn missing_from(&self, waiter: &Waiter) -> Vec<ChannelId> {
        match &waiter.need {
            Need::Signals(wait) => self.store.missing_senders(waiter.channel, wait),
            Need::Axes(axes) => self.leases.holders(waiter.channel, axes),
            Need::Meeting(meeting) => {
                let others = self.waiters.get(&Topic::Meeting(meeting.code)).into_iter().flatten();
                let present = others.filter(|other| other.is_at(meeting)).chain([waiter]);
                let mut present: Vec<_> = present.map(|member| member.channel).collect();
                present.sort_unstable();
                meeting
                    .party
                    .iter()
                    .copied()
                    .filter(|member| present.binary_search(member).is_err())
                    .collect()
            }
            Need::Change(_) | Need::Input { .. } | Need::Acknowledgement(_) => Vec::new(),
        }
    }
}
