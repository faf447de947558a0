//! What has happened in one run, for any number of followers at their own pace.
//!
//! The record is bounded and its writer never waits. A follower that falls behind gets a gap.

use std::collections::VecDeque;

use tactus_model::event::Event;
use tactus_model::source::Diagnostic;
use tactus_model::status::Outcome;
use tokio::sync::watch;

const KEPT_ENTRIES: usize = 16_384;
const ENTRIES_PER_READ: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Entry {
    Event(Event),
    Warning(Box<Diagnostic>),
    /// With the count of missing entries, where that is known.
    Gap(Option<u64>),
    Outcome(Box<Outcome>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Phase {
    #[default]
    Open,
    /// Its last entry is the outcome.
    Closed,
    /// The channel has forgotten the run, so no outcome will come.
    Abandoned,
}

#[derive(Default)]
struct Log {
    /// How many entries came before those that are kept.
    dropped: u64,
    entries: VecDeque<Entry>,
    phase: Phase,
}

#[derive(Clone, Default)]
pub(crate) struct Record(watch::Sender<Log>);

impl Record {
    /// Does nothing once the record has ended: a channel repeats its last outcome whenever it joins.
    pub fn append(&self, entries: impl IntoIterator<Item = Entry>) {
        self.change_if_open(|log| {
            for entry in entries {
                if log.entries.len() == KEPT_ENTRIES {
                    log.entries.pop_front();
                    log.dropped += 1;
                }
                if let Entry::Outcome(_) = entry {
                    log.phase = Phase::Closed;
                }
                log.entries.push_back(entry);
            }
        });
    }

    pub fn abandon(&self) {
        self.change_if_open(|log| log.phase = Phase::Abandoned);
    }

    pub fn follow(&self) -> Follower {
        Follower { log: self.0.subscribe(), _record: self.clone(), next: 0 }
    }

    fn change_if_open(&self, change: impl FnOnce(&mut Log)) {
        self.0.send_if_modified(|log| (log.phase == Phase::Open).then(|| change(log)).is_some());
    }
}

/// A place in a [`Record`].
pub(crate) struct Follower {
    log: watch::Receiver<Log>,
    /// Keeps the log open for waiting on.
    _record: Record,
    next: u64,
}

impl Follower {
    /// The next entries, or why there are none.
    pub fn read(&mut self) -> Result<Vec<Entry>, Phase> {
        let log = self.log.borrow_and_update();
        let missed = log.dropped.saturating_sub(self.next);
        let kept = log.entries.range((self.next + missed - log.dropped) as usize..).take(ENTRIES_PER_READ);
        self.next += missed + kept.len() as u64;
        let entries: Vec<_> =
            (missed > 0).then_some(Entry::Gap(Some(missed))).into_iter().chain(kept.cloned()).collect();
        if entries.is_empty() { Err(log.phase) } else { Ok(entries) }
    }

    /// How many entries it has passed.
    pub fn position(&self) -> u64 {
        self.next
    }

    /// A position beyond the end is the end.
    pub fn skip_to(&mut self, position: u64) {
        let log = self.log.borrow();
        self.next = position.min(log.dropped + log.entries.len() as u64);
    }

    /// Waits until the record has changed since the last read.
    pub async fn changed(&mut self) {
        // It fails only without a sender, and `_record` is one.
        let _ = self.log.changed().await;
    }
}

#[cfg(test)]
mod tests {
    use tactus_model::source::Place;

    use super::*;

    fn numbered(line: usize) -> Entry {
        Entry::Warning(Diagnostic::warning(Place::new("part.nc", line as u32), "").into())
    }

    fn read_all(follower: &mut Follower) -> Vec<Entry> {
        std::iter::from_fn(|| follower.read().ok()).flatten().collect()
    }

    #[test]
    fn a_slow_follower_learns_how_much_it_missed_and_costs_a_fast_one_nothing() {
        let record = Record::default();
        let (mut slow, mut fast) = (record.follow(), record.follow());
        for line in 0..KEPT_ENTRIES + 10 {
            record.append([numbered(line)]);
            assert_eq!(fast.read(), Ok(vec![numbered(line)]));
        }
        let expected = std::iter::once(Entry::Gap(Some(10))).chain((10..KEPT_ENTRIES + 10).map(numbered));
        assert!(read_all(&mut slow).into_iter().eq(expected));
        assert_eq!(slow.read(), Err(Phase::Open));
    }

    #[test]
    fn a_new_follower_goes_on_where_an_old_one_left_off() {
        let record = Record::default();
        let (mut old, mut new) = (record.follow(), record.follow());
        record.append([numbered(1), numbered(2)]);
        read_all(&mut old);
        record.append([numbered(3)]);
        new.skip_to(old.position());
        assert_eq!(read_all(&mut new), [numbered(3)]);
        new.skip_to(u64::MAX);
        assert_eq!(new.read(), Err(Phase::Open));
    }
}
