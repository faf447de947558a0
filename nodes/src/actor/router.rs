//! Takes each envelope to a mailbox in this process, or to the queue for another.
//!
//! It never waits. What finds no room is dropped, and its link sends it again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, OnceLock};

use actix::Recipient;
use tactus_link::{Envelope, actors, may_borrow, peers};
use tactus_model::cell::Cell;
use tactus_model::service::Address;

use super::shell::Mail;
use crate::site::{Instance, Scope, Site};

/// How many envelopes may wait for the network to one other process.
const OUTLET: usize = 8192;

pub(crate) struct Router {
    cell: Arc<Cell>,
    residents: BTreeMap<Address, Resident>,
    remotes: BTreeMap<Site, Remote>,
}

/// An actor of this process.
struct Resident {
    /// Empty until the actor has started.
    mailbox: OnceLock<Recipient<Mail>>,
    peers: BTreeSet<Address>,
}

/// Another process.
struct Remote {
    outlet: SyncSender<Envelope>,
    /// The life of it that this process talks to, or 0.
    instance: AtomicU64,
}

impl Router {
    /// Also returns, for each site outside `scope`, the envelopes that are to go there.
    pub fn new(cell: &Arc<Cell>, scope: Scope) -> (Arc<Self>, Vec<(Site, Receiver<Envelope>)>) {
        let residents = actors(cell)
            .chain([Address::Orchestrator])
            .filter(|&actor| scope.covers(Site::of(cell, actor)))
            .map(|actor| (actor, Resident { mailbox: OnceLock::new(), peers: peers(cell, actor) }));
        let (remotes, outlets) = Site::all(cell)
            .filter(|&site| !scope.covers(site))
            .map(|site| {
                let (outlet, envelopes) = mpsc::sync_channel(OUTLET);
                ((site, Remote { outlet, instance: AtomicU64::new(0) }), (site, envelopes))
            })
            .unzip();
        (Arc::new(Self { cell: Arc::clone(cell), residents: residents.collect(), remotes }), outlets)
    }

    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    pub(super) fn register(&self, actor: Address, mailbox: Recipient<Mail>) {
        if let Some(resident) = self.residents.get(&actor) {
            resident.mailbox.get_or_init(|| mailbox);
        }
    }

    /// Whether an envelope from the network is for an actor here, and from one of its peers elsewhere.
    pub fn expects(&self, envelope: &Envelope) -> bool {
        !self.residents.contains_key(&envelope.from)
            && self.residents.get(&envelope.to).is_some_and(|resident| {
                resident.peers.contains(&envelope.from) || may_borrow(envelope.from, envelope.to)
            })
    }

    pub fn send(&self, envelope: Envelope) {
        if let Some(resident) = self.residents.get(&envelope.to) {
            let _ = resident.mailbox.get().map(|mailbox| mailbox.try_send(Mail::Envelope(envelope.into())));
        } else if let Some(remote) = self.remotes.get(&Site::of(&self.cell, envelope.to)) {
            let _ = remote.outlet.try_send(envelope);
        }
    }

    pub fn is_online(&self, site: Site) -> bool {
        !self.remotes.contains_key(&site) || self.instance(site).is_some()
    }

    /// The process that stands for another site now.
    pub fn instance(&self, site: Site) -> Option<Instance> {
        Instance::new(self.remotes.get(&site)?.instance.load(Ordering::Relaxed))
    }

    /// Tells each actor here that its peers at `site` have come or gone.
    pub fn set_instance(&self, site: Site, instance: Option<Instance>) {
        let Some(remote) = self.remotes.get(&site) else { return };
        remote.instance.store(instance.map_or(0, Instance::get), Ordering::Relaxed);
        let is_online = instance.is_some();
        let there: Vec<Address> = (actors(&self.cell).chain([Address::Orchestrator]))
            .filter(|&actor| Site::of(&self.cell, actor) == site)
            .collect();
        for (&actor, resident) in &self.residents {
            let Some(mailbox) = resident.mailbox.get() else { continue };
            for &peer in
                there.iter().filter(|&&peer| resident.peers.contains(&peer) || may_borrow(actor, peer))
            {
                // Nothing would repeat this news, so it passes a full mailbox.
                mailbox.do_send(if is_online { Mail::Appeared(peer) } else { Mail::Vanished(peer) });
            }
        }
    }
}
