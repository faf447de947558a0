//! Checks what comes from the network, and counts what fails.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::{AtomicU64, Ordering};

use prost::Message;
use tactus_model::cell::Cell;
use tactus_model::id::NodeId;
use tactus_proto::link::Health;
use zenoh::sample::Sample;

use super::Member;
use crate::codec;
use crate::site::{Instance, Site};

/// How many messages each site has dropped. Only the orchestrator hears the counts of the others.
pub(super) struct Drops(BTreeMap<Site, AtomicU64>);

impl Drops {
    pub fn new(cell: &Cell) -> Self {
        Self(Site::all(cell).map(|site| (site, AtomicU64::new(0))).collect())
    }

    pub fn get(&self, site: Site) -> u64 {
        self.0[&site].load(Ordering::Relaxed)
    }

    pub fn set(&self, site: Site, count: u64) {
        self.0[&site].store(count, Ordering::Relaxed);
    }
}

/// The attachment of every sample: the instances of its sender and its receiver.
pub(super) fn stamp(from: Instance, to: Instance) -> [u8; 16] {
    (u128::from(from.get()) << 64 | u128::from(to.get())).to_be_bytes()
}

impl Member {
    pub(super) fn take_envelope(&self, sample: &Sample) {
        let Some(sender) = self.sender(sample) else { return };
        let envelope = match codec::decode(self.router.cell(), &sample.payload().to_bytes()) {
            Ok(envelope) if self.router.expects(&envelope) => Some(envelope),
            Ok(_) => return self.count("its sender has no link with its receiver"),
            Err(rejection) => {
                self.count(rejection.cause);
                rejection.remains.map(|remains| *remains).filter(|remains| self.router.expects(remains))
            }
        };
        if let Some(envelope) = envelope
            && self.router.instance(Site::of(self.router.cell(), envelope.from)) == Some(sender)
        {
            self.router.send(envelope);
        }
    }

    pub(super) fn take_health(&self, sample: &Sample) {
        let Some(sender) = self.sender(sample) else { return };
        let health = Health::decode(&*sample.payload().to_bytes()).ok();
        match health.and_then(|health| Some((Site::Node(NodeId(health.node.try_into().ok()?)), health))) {
            Some((site, health)) if self.router.instance(site) == Some(sender) => {
                self.drops.set(site, health.dropped_messages);
            }
            Some(_) => {}
            None => self.count("it is no report of a node's health"),
        }
    }

    /// `None` also where the sample is for another process of this name.
    fn sender(&self, sample: &Sample) -> Option<Instance> {
        let stamp = sample.attachment().and_then(|stamp| <[u8; 16]>::try_from(&*stamp.to_bytes()).ok());
        let Some(stamp) = stamp.map(u128::from_be_bytes) else {
            self.count("it does not say which process it is from");
            return None;
        };
        Instance::new((stamp >> 64) as u64).filter(|_| stamp as u64 == self.instance.get())
    }

    pub(super) fn count(&self, cause: impl Display) {
        let count = self.drops.0[&self.site].fetch_add(1, Ordering::Relaxed) + 1;
        // Ever more rarely, so that a flood of them cannot fill the log.
        if count.is_power_of_two() {
            tracing::warn!("dropped a malformed message ({count} so far): {cause}");
        }
    }
}
