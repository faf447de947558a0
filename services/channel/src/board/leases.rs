//! Who holds which axis.

use std::collections::BTreeSet;

use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::lease::Lease;
use tactus_model::service::CellTime;
use tactus_model::wait::Cause;

/// A day of the clock that lease numbers follow.
const LEAP: u64 = 24 * 3600 * 1_000_000;

#[derive(Debug)]
pub(super) struct Leases {
    /// By axis.
    titles: Vec<Title>,
    /// The channels that this board has not heard from. Each of them may hold any axis.
    unreported: BTreeSet<ChannelId>,
    /// The highest number that it has issued or heard of.
    last_number: u64,
}

#[derive(Clone, Debug, Default)]
struct Title {
    holder: Option<ChannelId>,
    /// That of the latest lease, also after its release.
    number: u64,
    release: Option<Cause>,
}

impl Leases {
    pub fn new(cell: &Cell) -> Self {
        let titles = vec![Title::default(); cell.axes.len()];
        Self { titles, unreported: cell.channel_ids().collect(), last_number: 0 }
    }

    /// Takes a channel's word for all that it holds. Where two claim an axis the later lease wins, as
    /// it does at the servo. Returns the losers.
    pub fn report(&mut self, channel: ChannelId, leases: &[Lease]) -> Vec<(ChannelId, Lease)> {
        if !self.unreported.remove(&channel) {
            self.titles
                .iter_mut()
                .filter(|title| title.holder == Some(channel))
                .for_each(|title| title.holder = None);
        }
        let mut losers = Vec::new();
        for &lease in leases {
            let title = &mut self.titles[lease.axis.index()];
            if lease.number < title.number {
                losers.push((channel, lease));
                continue;
            }
            losers.extend(title.holder.map(|holder| (holder, Lease { number: title.number, ..lease })));
            *title = Title { holder: Some(channel), number: lease.number, release: None };
            self.last_number = self.last_number.max(lease.number);
        }
        losers
    }

    pub fn release(&mut self, channel: ChannelId, leases: &[Lease], cause: Option<&Cause>) {
        for lease in leases {
            let title = &mut self.titles[lease.axis.index()];
            if title.holder == Some(channel) && title.number == lease.number {
                (title.holder, title.release) = (None, cause.cloned());
            }
        }
    }

    /// The other channels that hold, or may hold, one of these axes.
    pub fn holders(&self, asker: ChannelId, axes: &[AxisId]) -> Vec<ChannelId> {
        let holders = axes.iter().filter_map(|axis| self.titles[axis.index()].holder);
        let holders: BTreeSet<_> = holders.filter(|&holder| holder != asker).collect();
        holders.union(&self.unreported).copied().collect()
    }

    /// Leases all of these axes, or none while one is held by another channel.
    pub fn take(
        &mut self,
        asker: ChannelId,
        axes: &[AxisId],
        now: CellTime,
    ) -> Option<(Vec<Lease>, Vec<Cause>)> {
        if !self.holders(asker, axes).is_empty() {
            return None;
        }
        // The clock keeps it above the numbers of an earlier board that nobody remembers but a servo.
        self.last_number = (self.last_number + 1).max(now.as_micros() as u64);
        // A holder asks again only if a servo has refused its lease, so that clock has been set back.
        if axes.iter().any(|axis| self.titles[axis.index()].holder == Some(asker)) {
            self.last_number += LEAP;
        }
        let number = self.last_number;
        let lease = |axis: &AxisId| {
            let title = Title { holder: Some(asker), number, release: None };
            std::mem::replace(&mut self.titles[axis.index()], title).release
        };
        let causes = axes.iter().filter_map(lease).collect();
        Some((axes.iter().map(|&axis| Lease { axis, number }).collect(), causes))
    }
}
