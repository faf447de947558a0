//! The signals that have been sent and not yet used up.

use std::collections::{BTreeMap, VecDeque};
use std::ops::RangeInclusive;

use tactus_model::id::ChannelId;
use tactus_model::signal::{Parameters, Removal, Signal, Wait};
use tactus_model::wait::Cause;

/// How many unused signals one channel may have on the board. A runaway sender fails alone.
pub const MAX_SIGNALS_PER_SENDER: usize = 65_536;

const ANY_SENDER: RangeInclusive<ChannelId> = ChannelId(0)..=ChannelId(u16::MAX);

/// Signals that are alike to a wait. The order of the fields is the order of look-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Route {
    /// `None` for a broadcast.
    receiver: Option<ChannelId>,
    id: u32,
    sender: ChannelId,
}

#[derive(Debug)]
struct Stored {
    /// Rises with each signal sent.
    serial: u64,
    /// How many more waits it ends; `None` for any number.
    uses: Option<u32>,
    parameters: Parameters,
    keep_at_reset: bool,
    cause: Option<Cause>,
}

#[derive(Debug, Default)]
pub(super) struct Store {
    /// Oldest first, and never empty.
    routes: BTreeMap<Route, VecDeque<Stored>>,
    held: BTreeMap<ChannelId, usize>,
    serial: u64,
}

/// The sender has no room left for a signal.
pub(super) struct Full;

impl Store {
    /// Puts a signal up for all of its receivers, or for none.
    pub fn add(&mut self, sender: ChannelId, signal: &Signal, cause: Option<Cause>) -> Result<(), Full> {
        if signal.count == Some(0) {
            return Ok(());
        }
        let held = self.held.entry(sender).or_default();
        let copies = signal.receivers.len().max(1);
        if *held + copies > MAX_SIGNALS_PER_SENDER {
            return Err(Full);
        }
        *held += copies;
        for receiver in addressees(&signal.receivers) {
            self.serial += 1;
            self.routes.entry(Route { receiver, id: signal.id, sender }).or_default().push_back(Stored {
                serial: self.serial,
                uses: signal.count.or(receiver.map(|_| 1)),
                parameters: signal.parameters.clone(),
                keep_at_reset: signal.keep_at_reset,
                cause: cause.clone(),
            });
        }
        Ok(())
    }

    /// Uses every signal that a wait needs, or none while one is missing.
    pub fn take(&mut self, receiver: ChannelId, wait: &Wait) -> Option<(Parameters, Vec<Cause>)> {
        let (id, mut causes) = (wait.id, Vec::new());
        if wait.senders.is_empty() {
            let route = self.oldest(None, &(id..=id))?;
            return Some((self.use_once(route, &mut causes), causes));
        }
        if !self.missing_senders(receiver, wait).is_empty() {
            return None;
        }
        let mut parameters = BTreeMap::new();
        for &sender in &wait.senders {
            let route =
                routes(receiver, id, sender).into_iter().find(|route| self.routes.contains_key(route))?;
            parameters.extend(self.use_once(route, &mut causes));
        }
        Some((parameters.into_iter().collect(), causes))
    }

    /// The senders of whom a wait has not got all that it needs.
    pub fn missing_senders(&self, receiver: ChannelId, wait: &Wait) -> Vec<ChannelId> {
        let mut needs = BTreeMap::<ChannelId, usize>::new();
        for &sender in &wait.senders {
            *needs.entry(sender).or_default() += 1;
        }
        needs.retain(|&sender, need| !self.covers(routes(receiver, wait.id, sender), *need));
        needs.into_keys().collect()
    }

    pub fn remove(&mut self, removal: &Removal) {
        for receiver in addressees(&removal.receivers) {
            if removal.all {
                self.retain(receiver, &removal.ids, |_| false);
            } else if let Some(route) = self.oldest(receiver, &removal.ids) {
                self.change(route, |queue| drop(queue.pop_front()));
            }
        }
    }

    /// Drops what is addressed to a channel and not marked to outlive its reset.
    pub fn reset(&mut self, receiver: ChannelId) {
        self.retain(Some(receiver), &(0..=u32::MAX), |signal| signal.keep_at_reset);
    }

    fn covers(&self, routes: [Route; 2], need: usize) -> bool {
        let signals = routes.iter().filter_map(|route| self.routes.get(route)).flatten();
        let uses = signals.take(need).map(|signal| signal.uses.map_or(need, |uses| uses as usize));
        uses.fold(0, usize::saturating_add) >= need
    }

    fn matching(
        &self,
        receiver: Option<ChannelId>,
        ids: &RangeInclusive<u32>,
    ) -> impl Iterator<Item = (&Route, &VecDeque<Stored>)> {
        let first = Route { receiver, id: *ids.start(), sender: *ANY_SENDER.start() };
        let last = Route { receiver, id: *ids.end(), sender: *ANY_SENDER.end() };
        self.routes.range(first..).take_while(move |(route, _)| **route <= last)
    }

    fn oldest(&self, receiver: Option<ChannelId>, ids: &RangeInclusive<u32>) -> Option<Route> {
        let age = |queue: &VecDeque<Stored>| queue.front().map(|signal| signal.serial);
        self.matching(receiver, ids).min_by_key(|(_, queue)| age(queue)).map(|(route, _)| *route)
    }

    fn retain(&mut self, receiver: Option<ChannelId>, ids: &RangeInclusive<u32>, keep: fn(&Stored) -> bool) {
        let routes: Vec<Route> = self.matching(receiver, ids).map(|(route, _)| *route).collect();
        for route in routes {
            self.change(route, |queue| queue.retain(keep));
        }
    }

    fn use_once(&mut self, route: Route, causes: &mut Vec<Cause>) -> Parameters {
        let mut parameters = Parameters::new();
        self.change(route, |queue| {
            let Some(signal) = queue.front_mut() else { return };
            parameters.clone_from(&signal.parameters);
            causes.extend(signal.cause.clone());
            signal.uses = signal.uses.map(|uses| uses - 1);
            if signal.uses == Some(0) {
                queue.pop_front();
            }
        });
        parameters
    }

    /// Lets a route lose signals, and gives their room back to the sender.
    fn change(&mut self, route: Route, change: impl FnOnce(&mut VecDeque<Stored>)) {
        let Some(queue) = self.routes.get_mut(&route) else { return };
        let before = queue.len();
        change(queue);
        *self.held.entry(route.sender).or_default() -= before - queue.len();
        if queue.is_empty() {
            self.routes.remove(&route);
        }
    }
}

/// A sender's broadcast serves too, but only once its addressed signals are used up.
fn routes(receiver: ChannelId, id: u32, sender: ChannelId) -> [Route; 2] {
    [Some(receiver), None].map(|receiver| Route { receiver, id, sender })
}

/// Each receiver, or the one `None` of a broadcast.
fn addressees(receivers: &[ChannelId]) -> impl Iterator<Item = Option<ChannelId>> {
    receivers.iter().copied().map(Some).chain(receivers.is_empty().then_some(None))
}
