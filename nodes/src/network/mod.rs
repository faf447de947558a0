//! Zenoh, between the processes of a cell.
//!
//! Zenoh's callbacks run on its own threads and only hand things on. Opening and closing a session
//! panics on an actix thread, so both belong to the thread that owns the host.

mod admission;
mod certificates;
mod config;
mod facts;
mod inbox;
mod keys;
mod roster;
#[cfg(test)]
mod tests;
mod tunnel;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

pub(crate) use admission::ask_admission;
pub use certificates::make_certificates;
use config::Transport;
use inbox::{Drops, stamp};
use keys::Keys;
use prost::Message;
use roster::Roster;
use tactus_link::Envelope;
use tactus_model::id::NodeId;
use tactus_proto::link::{BundleChunk, Health};
use tunnel::Tunnels;
use zenoh::liveliness::LivelinessToken;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::query::Query;
use zenoh::sample::SampleKind;
use zenoh::{Session, Wait};

use crate::actor::Router;
use crate::codec;
use crate::error::Error;
use crate::program::Reception;
use crate::site::{Instance, Site};

const CHUNK_TIMEOUT: Duration = Duration::from_secs(30);
/// Chunks beyond this get no reply, which fails their transfer.
const WAITING_CHUNKS: usize = 64;
const HEALTH_INTERVAL: Duration = Duration::from_millis(500);

/// This process's session. Dropping it closes the session, which the others see at once.
pub(crate) struct Network {
    courier: Courier,
    _token: LivelinessToken,
    _tunnels: Option<Tunnels>,
}

/// Sends chunks of bundles to nodes.
#[derive(Clone)]
pub(crate) struct Courier {
    session: Session,
    member: Arc<Member>,
}

/// This process as one of its cell.
struct Member {
    site: Site,
    instance: Instance,
    keys: Keys,
    router: Arc<Router>,
    drops: Drops,
}

impl Network {
    /// Connects the router of the process at `site` to the others, whether or not they are there yet.
    pub fn open(
        site: Site,
        router: &Arc<Router>,
        outlets: Vec<(Site, Receiver<Envelope>)>,
        reception: Reception,
    ) -> Result<Self, Error> {
        let cell = router.cell();
        let transport = Transport::new(cell, site)?;
        let session = zenoh::open(transport.member()?).wait();
        let session =
            session.map_err(|cause| Error::network(format!("start {}", site.describe(cell)), cause))?;
        // The clock is in it because a computer that has just booted may draw the same number each time.
        let instance =
            Instance::new(fastrand::u64(..) ^ crate::now().as_nanos() as u64).unwrap_or(Instance::MIN);
        let member = Member {
            site,
            instance,
            keys: Keys::new(cell),
            router: Arc::clone(router),
            drops: Drops::new(cell),
        };
        let courier = Courier { session, member: Arc::new(member) };
        let token = courier.connect(outlets, reception);
        let token = token.map_err(|cause| Error::network("join the cell", cause))?;
        Ok(Self { courier, _token: token, _tunnels: transport.tunnels })
    }

    pub fn courier(&self) -> Courier {
        self.courier.clone()
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        if let Err(cause) = self.courier.session.close().wait() {
            tracing::warn!("{}", Error::network("leave the cell in good order", cause));
        }
    }
}

impl Courier {
    /// Waits until the node has taken the chunk, or says why it has not.
    pub fn send(&self, node: NodeId, chunk: &BundleChunk) -> Result<(), String> {
        let (site, Member { keys, router, .. }) = (Site::Node(node), &*self.member);
        let key = keys.programs(site, router.instance(site).ok_or("it is offline")?);
        let query = self.session.get(key).payload(chunk.encode_to_vec());
        let replies = query.priority(Priority::Background).timeout(CHUNK_TIMEOUT).wait();
        // A query that nobody serves ends at once, with neither a reply nor an error.
        let reply = replies.and_then(|replies| replies.recv()).map_err(|_| "it does not answer")?;
        reply.result().map(drop).map_err(|error| String::from_utf8_lossy(&error.payload().to_bytes()).into())
    }

    pub fn dropped_messages(&self, site: Site) -> u64 {
        self.member.drops.get(site)
    }

    /// The token comes last, so that whoever sees it finds everything else in place.
    fn connect(
        &self,
        outlets: Vec<(Site, Receiver<Envelope>)>,
        reception: Reception,
    ) -> zenoh::Result<LivelinessToken> {
        let Member { site, instance, keys, router, .. } = &*self.member;
        let introduction = admission::introduction(router.cell(), *site).encode_to_vec();
        let door = self.session.declare_queryable(keys::DOOR);
        door.callback(move |query| drop(query.reply(keys::DOOR, &*introduction).wait()))
            .background()
            .wait()?;
        for (remote, envelopes) in outlets {
            self.publish(remote, envelopes)?;
        }
        let (inbox, member) = (self.session.declare_subscriber(keys.inbox(*site)), Arc::clone(&self.member));
        inbox.callback(move |sample| member.take_envelope(&sample)).background().wait()?;
        self.receive_programs(reception)?;
        self.share_health()?;
        let (mut roster, liveliness) = (Roster::new(Arc::clone(&self.member)), self.session.liveliness());
        let watcher = liveliness.declare_subscriber(keys::ANY_TOKEN).history(true);
        watcher
            .callback_mut(move |token| roster.note(token.key_expr(), token.kind() == SampleKind::Put))
            .background()
            .wait()?;
        liveliness.declare_token(keys.token(*site, *instance)).wait()
    }

    /// A congested link blocks its sender for seconds, so each has a thread that nobody waits for.
    fn publish(&self, remote: Site, envelopes: Receiver<Envelope>) -> zenoh::Result<()> {
        let publisher = self.session.declare_publisher(self.member.keys.inbox(remote));
        let publisher = publisher.congestion_control(CongestionControl::Block).express(true).wait()?;
        // Weak, because the thread ends as the router goes.
        let (own, router) = (self.member.instance, Arc::downgrade(&self.member.router));
        thread::Builder::new().name("sender".into()).spawn(move || {
            for envelope in envelopes {
                if let Some(receiver) = router.upgrade().and_then(|router| router.instance(remote)) {
                    // Success would prove nothing either: only the link's acknowledgement does.
                    let _ = publisher.put(codec::encode(&envelope)).attachment(stamp(own, receiver)).wait();
                }
            }
        })?;
        Ok(())
    }

    /// A node repeats its report, so that a new orchestrator hears it too.
    fn share_health(&self) -> zenoh::Result<()> {
        let (session, member) = (self.session.clone(), Arc::clone(&self.member));
        let Site::Node(node) = member.site else {
            let reports = session.declare_subscriber(member.keys.health());
            return reports.callback(move |sample| member.take_health(&sample)).background().wait();
        };
        thread::Builder::new().name("health".into()).spawn(move || {
            while !session.is_closed() {
                if let Some(orchestrator) = member.router.instance(Site::Orchestrator) {
                    let health =
                        Health { node: node.0.into(), dropped_messages: member.drops.get(member.site) };
                    let report = session.put(member.keys.health(), health.encode_to_vec());
                    let _ = report.attachment(stamp(member.instance, orchestrator)).wait();
                }
                thread::sleep(HEALTH_INTERVAL);
            }
        })?;
        Ok(())
    }

    fn receive_programs(&self, mut reception: Reception) -> zenoh::Result<()> {
        let (sender, queries) = mpsc::sync_channel::<Query>(WAITING_CHUNKS);
        let member = Arc::clone(&self.member);
        let queryable = self.session.declare_queryable(member.keys.programs(member.site, member.instance));
        queryable.callback(move |query| drop(sender.try_send(query))).background().wait()?;
        thread::Builder::new().name("reception".into()).spawn(move || {
            for query in queries {
                let bytes = query.payload().map(|bytes| bytes.to_bytes()).unwrap_or_default();
                let chunk = BundleChunk::decode(&*bytes).inspect_err(|cause| member.count(cause));
                // A reply that is lost shows as a timeout at the other end.
                let _ = match chunk.map_err(Into::into).and_then(|chunk| reception.take(&chunk)) {
                    Ok(()) => query.reply(query.key_expr().clone(), "").wait(),
                    Err(cause) => query.reply_err(cause.to_string()).wait(),
                };
            }
        })?;
        Ok(())
    }
}
