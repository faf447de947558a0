//! Promise 2, at the servo's door: it never grants an axis under a lease that a later one has overtaken.
//!
//! Whether the axes then obey their one owner is judged from the set points.

use std::collections::BTreeMap;

use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::lease::Lease;

/// Of one life of one master.
#[derive(Default)]
pub struct Ownership {
    /// What each channel has last asked for, with its ticket.
    claims: BTreeMap<ChannelId, (u64, Vec<Lease>)>,
    /// The last grant of each axis.
    grants: BTreeMap<AxisId, (ChannelId, u64)>,
}

impl Ownership {
    /// Returns how many of the leases are stale.
    pub fn claim(&mut self, channel: ChannelId, ticket: u64, leases: &[Lease]) -> u64 {
        let is_stale =
            |lease: &&Lease| self.grants.get(&lease.axis).is_some_and(|grant| lease.number < grant.1);
        self.claims.insert(channel, (ticket, leases.to_vec()));
        leases.iter().filter(is_stale).count() as u64
    }

    pub fn grant(&mut self, bus: BusId, channel: ChannelId, ticket: u64, axis: AxisId) -> Result<(), String> {
        let claim = self.claims.get(&channel).filter(|(asked, _)| *asked == ticket);
        let Some(lease) = claim.and_then(|(_, leases)| leases.iter().find(|lease| lease.axis == axis)) else {
            return Ok(());
        };
        match self.grants.insert(axis, (channel, lease.number)) {
            Some((owner, number)) if owner != channel && number >= lease.number => Err(format!(
                "master{} grants axis {} to channel{} under lease {}, after lease {number} of channel{}",
                bus.0 + 1,
                axis.0 + 1,
                channel.0 + 1,
                lease.number,
                owner.0 + 1
            )),
            _ => Ok(()),
        }
    }
}
