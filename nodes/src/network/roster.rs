//! Which process stands for each site.
//!
//! The first to appear does, for as long as it lives. A second of the same name is not heard and gets
//! nothing. It takes over when the first is gone, since a restart can outrun the news of the end.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use super::Member;
use crate::site::{Instance, Site};

/// How many processes of one name are remembered.
const CLAIMANTS: usize = 8;

pub(super) struct Roster {
    member: Arc<Member>,
    /// In the order of their appearance.
    claimants: BTreeMap<Site, VecDeque<Instance>>,
}

impl Roster {
    pub fn new(member: Arc<Member>) -> Self {
        Self {
            claimants: Site::all(member.router.cell()).map(|site| (site, VecDeque::new())).collect(),
            member,
        }
    }

    /// A liveliness token has appeared or gone.
    pub fn note(&mut self, token: &str, is_alive: bool) {
        match self.member.keys.holder(token) {
            Ok((site, _)) if site == self.member.site => {}
            Ok((site, instance)) => self.note_claim(site, instance, is_alive),
            Err(flaw) if is_alive => tracing::warn!("a process with {flaw} has connected, and is ignored"),
            Err(_) => {}
        }
    }

    fn note_claim(&mut self, site: Site, instance: Instance, is_alive: bool) {
        let Some(claimants) = self.claimants.get_mut(&site) else { return };
        let router = &self.member.router;
        let name = site.describe(router.cell());
        if !is_alive {
            claimants.retain(|&claimant| claimant != instance);
        } else if !claimants.contains(&instance) {
            if claimants.len() == CLAIMANTS {
                claimants.remove(1);
            }
            if !claimants.is_empty() {
                tracing::warn!(
                    "a second process has come as {name}, and is ignored while the first is there"
                );
            }
            claimants.push_back(instance);
        }
        let (before, now) = (router.instance(site), claimants.front().copied());
        if before.is_some() && before != now {
            router.set_instance(site, None);
            tracing::info!("{name} is offline");
        }
        if now.is_some() && before != now {
            self.member.drops.set(site, 0);
            router.set_instance(site, now);
            tracing::info!("{name} is online");
        }
    }
}
