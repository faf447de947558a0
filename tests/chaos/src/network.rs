//! Connections between processes, which come and go as Zenoh's do, and carry worse than it does.
//!
//! A killed peer is reported within milliseconds, and a silent one after three quarters of a lease or
//! more. A connection comes back by itself. What is sent while it is down is lost without a word.

use crate::Time;
use crate::dice::Dice;
use crate::faults::{Fault, Weather};
use crate::plant::Site;

/// Between faults envelopes are still doubled and reordered.
const FAIR: Weather = Weather { loss: 0.0, duplication: 0.02, longest_delay: 0.002 };
const WITHIN_A_PROCESS: Weather = Weather { loss: 0.0, duplication: 0.0, longest_delay: 0.0003 };

/// How things stand between two sites, or within one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Fair,
    /// Messages are late, but nothing has been lost for good.
    Rough,
    /// No answer can come, but the connection may yet survive.
    Cut,
    Broken,
}

/// What liveliness tells a site about another.
pub struct Notice {
    pub to: Site,
    pub about: Site,
    pub is_online: bool,
}

pub struct Network {
    dice: Dice,
    /// Seconds.
    lease: f64,
    connections: Vec<Connection>,
}

struct Connection {
    ends: [Site; 2],
    is_up: bool,
    /// One of the processes that opened it has ended.
    is_stale: bool,
    has_been_up: bool,
    /// When it goes down if it stays silent, or comes up if the way stays open.
    changes_at: Option<Time>,
}

impl Network {
    pub fn new(sites: usize, mut dice: Dice) -> Self {
        let pairs = (0..sites).flat_map(|high| (0..high).map(move |low| [low, high]));
        let down =
            |ends| Connection { ends, is_up: false, is_stale: false, has_been_up: false, changes_at: None };
        Self { lease: dice.pick(&[0.2, 1.0, 3.0]), connections: pairs.map(down).collect(), dice }
    }

    /// The delay of each copy of an envelope that arrives.
    pub fn carry(&mut self, from: Site, to: Site, faults: &[Fault]) -> [Option<Time>; 2] {
        let weather = match self.connection(from, to) {
            None => WITHIN_A_PROCESS,
            Some(connection) if !connection.is_up || connection.is_stale => return [None; 2],
            Some(_) if faults.iter().any(|fault| fault.blocks(from, to)) => return [None; 2],
            Some(_) => faults.iter().find_map(|fault| fault.weather(from, to)).unwrap_or(FAIR),
        };
        [1.0 - weather.loss, weather.duplication].map(|chance| {
            self.dice.chance(chance).then(|| self.dice.seconds(0.00005..=weather.longest_delay))
        })
    }

    pub fn condition(&self, one: Site, other: Site, faults: &[Fault]) -> Condition {
        let cuts = |fault: &Fault| {
            fault.blocks(one, other) || fault.blocks(other, one) || fault.freezes(one) || fault.freezes(other)
        };
        match self.connection(one, other) {
            _ if faults.iter().any(|fault| fault.ends(one) || fault.ends(other)) => Condition::Broken,
            Some(link) if link.is_stale || !link.is_up && link.has_been_up => Condition::Broken,
            Some(link) if !link.is_up => Condition::Cut,
            _ if faults.iter().any(cuts) => Condition::Cut,
            _ if faults.iter().any(|fault| fault.weather(one, other).is_some()) => Condition::Rough,
            _ => Condition::Fair,
        }
    }

    /// A process has ended. If it was killed, its system closes its sockets.
    pub fn orphan(&mut self, now: Time, site: Site, was_killed: bool, faults: &[Fault]) {
        for connection in self.connections.iter_mut().filter(|link| link.is_up && link.ends.contains(&site)) {
            connection.is_stale = true;
            let peer = connection.ends[0] + connection.ends[1] - site;
            if was_killed && !faults.iter().any(|fault| fault.blocks(site, peer)) {
                connection.changes_at = Some(now);
            }
        }
    }

    /// Lets leases run out and connections come back.
    pub fn advance(&mut self, now: Time, faults: &[Fault], runs: impl Fn(Site) -> bool) -> Vec<Notice> {
        let mut notices = Vec::new();
        for connection in &mut self.connections {
            let [one, other] = connection.ends;
            let is_blocked = faults.iter().any(|fault| fault.blocks(one, other) || fault.blocks(other, one));
            let is_open = runs(one) && runs(other) && !is_blocked;
            // A process may be back, and connected, before the lease of its last life has run out.
            let is_overtaken = connection.is_stale && is_open;
            if connection.is_up == is_open && !is_overtaken {
                connection.changes_at = None;
                continue;
            }
            let delay = if connection.is_up { 0.75 * self.lease..=self.lease } else { 0.0..=0.5 };
            if now < *connection.changes_at.get_or_insert_with(|| now + self.dice.seconds(delay))
                && !is_overtaken
            {
                continue;
            }
            let is_online = !connection.is_up || is_overtaken && self.dice.chance(0.5);
            (connection.is_up, connection.is_stale, connection.has_been_up) = (is_online, false, true);
            connection.changes_at = None;
            notices.extend([[one, other], [other, one]].map(|[to, about]| Notice { to, about, is_online }));
        }
        notices
    }

    fn connection(&self, one: Site, other: Site) -> Option<&Connection> {
        let (low, high) = (one.min(other), one.max(other));
        (low != high).then(|| &self.connections[high * (high - 1) / 2 + low])
    }
}
