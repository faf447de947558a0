//! Where the time of a cell goes: how long each channel waits, and the chain that sets the cycle time.
//!
//! Each channel carries the chain that has led to its present moment. When another channel ends its
//! wait, it takes over that one's chain, since nothing that it did before has mattered. Legs that a
//! loop repeats are added up, so memory does not grow with the length of the run.

use std::sync::Arc;
use std::time::Duration;

use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::service::CellTime;
use tactus_model::source::Place;
use tactus_model::status::{ChannelState, ChannelStatus};
use tactus_model::wait::{Cause, Need};

const MAX_LEGS: usize = 128;

/// How the channels of a run have depended on each other.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Flow {
    /// From the start until the last program ended, or the simulation did.
    pub cycle_time: Duration,
    /// By channel: how long its axes stood for something that was missing.
    pub waiting: Vec<Duration>,
    /// What has filled the cycle time.
    pub chain: Chain,
}

/// Legs that follow each other without a gap.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chain {
    /// In the order in which each first came.
    pub legs: Vec<Leg>,
    /// The time of the legs for which there was no room.
    pub rest: Duration,
}

/// A stretch of one program, with all the times that it has been on a chain.
#[derive(Clone, Debug, PartialEq)]
pub struct Leg {
    /// Its channel.
    pub channel: ChannelId,
    /// Its first line; line 0 is the program's start.
    pub from: Place,
    /// Its last line.
    pub to: Place,
    /// What it waits for, where that is no other channel. `None` for moves and dwells.
    pub waits_for: Option<Arc<str>>,
    /// How often it came.
    pub count: u64,
    /// The sum of its times.
    pub time: Duration,
}

impl Chain {
    fn add(
        &mut self,
        channel: ChannelId,
        [from, to]: [&Place; 2],
        waits_for: Option<Arc<str>>,
        time: Duration,
    ) {
        if time.is_zero() {
            return;
        }
        let is_same = |leg: &&mut Leg| {
            (leg.channel, &leg.from, &leg.to, &leg.waits_for) == (channel, from, to, &waits_for)
        };
        if let Some(leg) = self.legs.iter_mut().find(is_same) {
            (leg.count, leg.time) = (leg.count + 1, leg.time + time);
        } else if self.legs.len() < MAX_LEGS {
            self.legs.push(Leg { channel, from: from.clone(), to: to.clone(), waits_for, count: 1, time });
        } else {
            self.rest += time;
        }
    }
}

/// Follows the channels of a run.
pub(crate) struct FlowWatch<'a> {
    cell: &'a Cell,
    /// By channel; `None` without a program.
    tracks: Vec<Option<Track>>,
}

struct Track {
    channel: ChannelId,
    /// Up to `since`.
    chain: Chain,
    /// When and where the present phase began.
    since: CellTime,
    from: Place,
    /// The line that it has got to.
    place: Place,
    phase: Phase,
    /// The chain of the channel that has granted a wait, and when. It counts if the path goes on at once.
    inherited: Option<(CellTime, Chain)>,
    waited: Duration,
}

#[derive(PartialEq)]
enum Phase {
    Working,
    Waiting(Need),
    Held,
    Ended,
}

impl Track {
    /// The chain that leads to `place` at `now`.
    fn chain_to(&self, cell: &Cell, place: &Place, now: CellTime) -> Chain {
        if let Some((_, chain)) = self.inherited.as_ref().filter(|(time, _)| *time == now) {
            return chain.clone();
        }
        let (to, waits_for) = match &self.phase {
            Phase::Ended => return self.chain.clone(),
            Phase::Working => (place, None),
            Phase::Waiting(need) => (&self.from, Some(need.describe(cell).into())),
            Phase::Held => (&self.from, Some("the operator to resume".into())),
        };
        let mut chain = self.chain.clone();
        chain.add(self.channel, [&self.from, to], waits_for, now - self.since);
        chain
    }

    fn waited_until(&self, now: CellTime) -> Duration {
        self.waited + if matches!(self.phase, Phase::Waiting(_)) { now - self.since } else { Duration::ZERO }
    }
}

impl<'a> FlowWatch<'a> {
    pub fn new(cell: &'a Cell) -> Self {
        Self { cell, tracks: cell.channel_ids().map(|_| None).collect() }
    }

    pub fn start(&mut self, channel: ChannelId, program: &str) {
        let place = Place::new(program, 0);
        self.tracks[channel.index()] = Some(Track {
            channel,
            chain: Chain::default(),
            since: CellTime::ZERO,
            from: place.clone(),
            place,
            phase: Phase::Working,
            inherited: None,
            waited: Duration::ZERO,
        });
    }

    /// Takes the line of an op that the path has reached.
    pub fn reach(&mut self, channel: ChannelId, place: &Place) {
        if let Some(track) = &mut self.tracks[channel.index()] {
            track.place.clone_from(place);
        }
    }

    /// Takes a cause of a grant, before the statuses that follow from it. One that has lain on the board
    /// has kept nobody waiting.
    pub fn grant(&mut self, now: CellTime, channel: ChannelId, cause: &Cause) {
        let is_released = |track: &Track| {
            let is_first = track.inherited.as_ref().is_none_or(|(time, _)| *time < now);
            matches!(track.phase, Phase::Waiting(_)) && track.since < now && cause.time == now && is_first
        };
        if self.tracks[channel.index()].as_ref().is_some_and(is_released)
            && let Some(source) = &self.tracks[cause.channel.index()]
        {
            let inherited = Some((now, source.chain_to(self.cell, &cause.place, now)));
            self.tracks[channel.index()].iter_mut().for_each(|track| track.inherited.clone_from(&inherited));
        }
    }

    pub fn status(&mut self, now: CellTime, channel: ChannelId, status: &ChannelStatus) {
        let phase = match (&status.waiting, status.state) {
            (Some(waiting), _) => Phase::Waiting(waiting.need.clone()),
            (None, ChannelState::Held) => Phase::Held,
            (None, ChannelState::Idle | ChannelState::Fault) if status.run.is_some() => Phase::Ended,
            (None, _) => Phase::Working,
        };
        let Some(track) = self.tracks[channel.index()].as_ref().filter(|track| track.phase != phase) else {
            return;
        };
        let place = match track.phase {
            Phase::Working => status.place.as_ref().unwrap_or(&track.place).clone(),
            _ if matches!(phase, Phase::Waiting(_)) => status.place.as_ref().unwrap_or(&track.from).clone(),
            _ => track.from.clone(),
        };
        let (chain, waited) = (track.chain_to(self.cell, &place, now), track.waited_until(now));
        self.tracks[channel.index()] = Some(Track {
            channel,
            chain,
            since: now,
            from: place.clone(),
            place,
            phase,
            inherited: None,
            waited,
        });
    }

    pub fn finish(&self, now: CellTime) -> Flow {
        let end = |track: &Track| if track.phase == Phase::Ended { track.since } else { now };
        // Of those that were cut short, one that works has led up to the end, and else the last to stop.
        let last = self
            .tracks
            .iter()
            .flatten()
            .max_by_key(|track| (end(track), track.phase == Phase::Working, track.since));
        let waiting = self.tracks.iter().map(|track| track.as_ref().map(|track| track.waited_until(now)));
        Flow {
            cycle_time: last.map(end).unwrap_or_default(),
            waiting: waiting.map(Option::unwrap_or_default).collect(),
            chain: last.map(|track| track.chain_to(self.cell, &track.place, now)).unwrap_or_default(),
        }
    }
}
