//! The cell as the orchestrator last heard of it. The dispatcher writes it, and every call reads it.

use std::collections::VecDeque;

use dashmap::DashMap;
use tactus_model::id::{BusId, ChannelId, RunId};
use tactus_model::status::{BusStatus, ChannelStatus};

use crate::record::{Entry, Record};

/// How many runs of each channel can still be followed.
const KEPT_RUNS: usize = 4;

#[derive(Default)]
pub(crate) struct View {
    /// Only those that are online.
    pub channels: DashMap<ChannelId, ChannelStatus>,
    /// Only those that have ever been heard from.
    pub buses: DashMap<BusId, BusView>,
    /// Oldest first.
    runs: DashMap<ChannelId, VecDeque<(RunId, Record)>>,
}

pub(crate) struct BusView {
    pub is_online: bool,
    pub status: BusStatus,
}

impl View {
    /// Opens the record of a run that is about to start.
    pub fn open_record(&self, channel: ChannelId, run: RunId) -> Record {
        let mut runs = self.runs.entry(channel).or_default();
        if runs.len() == KEPT_RUNS {
            runs.pop_front();
        }
        let record = Record::default();
        runs.push_back((run, record.clone()));
        record
    }

    /// The record of a run that a channel speaks of. If another orchestrator started it, it opens with a gap.
    pub fn record(&self, channel: ChannelId, run: RunId) -> Record {
        let known = self.runs.get(&channel).and_then(|runs| find(&runs, run));
        known.unwrap_or_else(|| {
            let record = self.open_record(channel, run);
            record.append([Entry::Gap(None)]);
            record
        })
    }

    pub fn find_record(&self, run: RunId) -> Option<(ChannelId, Record)> {
        self.runs.iter().find_map(|runs| Some((*runs.key(), find(&runs, run)?)))
    }

    pub fn records(&self, channel: ChannelId) -> VecDeque<(RunId, Record)> {
        self.runs.get(&channel).map(|runs| runs.clone()).unwrap_or_default()
    }

    /// Drops the record of a run that did not start.
    pub fn drop_record(&self, channel: ChannelId, run: RunId) {
        self.runs.entry(channel).or_default().retain(|(kept, _)| *kept != run);
    }
}

fn find(runs: &VecDeque<(RunId, Record)>, run: RunId) -> Option<Record> {
    runs.iter().find(|(kept, _)| *kept == run).map(|(_, record)| record.clone())
}
