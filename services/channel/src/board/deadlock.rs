//! Finds the channels that can never go on.
//!
//! A channel counts as parked only on its own word, which comes behind all that it has posted, and
//! only while every wait that it names still lies here. So nothing in flight can prove this wrong.

use std::collections::{BTreeMap, BTreeSet};

use tactus_model::cell::Cell;
use tactus_model::id::{ChannelId, JobId};
use tactus_model::message::Activity;
use tactus_model::wait::Need;

use super::waits::Waiter;

/// The parked channels for which no hope has been found yet, each with its job and its waits.
type Suspects<'a> = BTreeMap<ChannelId, (JobId, Vec<&'a Waiter>)>;

/// Suspects every parked channel, then clears those that a channel which is not suspected can help.
pub(super) fn find<'a>(
    cell: &Cell,
    activities: &[Activity],
    waiters: impl Iterator<Item = &'a Waiter>,
) -> BTreeSet<ChannelId> {
    let mut suspects = parked(activities, waiters);
    // Who is worth another look once a channel is cleared. Under `None` are those whom any channel can help.
    let mut dependents = BTreeMap::<Option<ChannelId>, Vec<ChannelId>>::new();
    for waiter in suspects.values().flat_map(|(_, waits)| waits) {
        for helper in waiter.from.iter().copied().map(Some).chain(waiter.from.is_empty().then_some(None)) {
            dependents.entry(helper).or_default().push(waiter.channel);
        }
    }
    let mut unexamined: Vec<_> = suspects.keys().copied().collect();
    while let Some(channel) = unexamined.pop() {
        let Some((job, waits)) = suspects.get(&channel) else { continue };
        // A channel that is named may yet be started by another job. Any other must be running, or about to.
        let can_help = |helper: ChannelId| {
            !suspects.contains_key(&helper) && activities.get(helper.index()) != Some(&Activity::Ended(*job))
        };
        let runs = |helper: ChannelId| {
            !suspects.contains_key(&helper)
                && matches!(activities[helper.index()], Activity::Free | Activity::Parked(..))
        };
        let has_hope = |waiter: &&Waiter| match &waiter.need {
            need if need.is_external(cell) => true,
            Need::Change(watch) if watch.names.is_empty() => false,
            _ if waiter.from.is_empty() => cell.channel_ids().any(runs) || is_starting(*job, activities),
            _ => waiter.from.iter().copied().all(can_help),
        };
        if waits.iter().any(has_hope) {
            suspects.remove(&channel);
            unexamined
                .extend([Some(channel), None].iter().filter_map(|key| dependents.remove(key)).flatten());
        }
    }
    suspects.into_keys().collect()
}

/// Whether some channel of a job has not been heard of yet.
fn is_starting(job: JobId, activities: &[Activity]) -> bool {
    let is_member = |activity: &&Activity| matches!(activity, Activity::Parked(own, _) | Activity::Ended(own) if *own == job);
    activities.iter().filter(is_member).count() < job.size.into()
}

fn parked<'a>(activities: &[Activity], waiters: impl Iterator<Item = &'a Waiter>) -> Suspects<'a> {
    let mut suspects = Suspects::new();
    for waiter in waiters {
        if let Activity::Parked(job, tickets) = &activities[waiter.channel.index()]
            && tickets.contains(&waiter.ticket)
        {
            suspects.entry(waiter.channel).or_insert((*job, Vec::new())).1.push(waiter);
        }
    }
    suspects.retain(|channel, (_, waits)| {
        matches!(&activities[channel.index()], Activity::Parked(_, tickets) if tickets.len() == waits.len())
    });
    suspects
}
