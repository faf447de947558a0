//! Zenoh, between the processes of a cell.
//!
//! Zenoh's callbacks run on its own threads and only hand things on. Opening and closing a session
//! panics on an actix thread, so both belong to the thread that owns the host.

mod config;
mod keys;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use keys::Keys;
use prost::Message;
use tactus_link::Envelope;
use tactus_model::id::NodeId;
use tactus_proto::link::BundleChunk;
use zenoh::liveliness::LivelinessToken;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::query::Query;
use zenoh::sample::{Sample, SampleKind};
use zenoh::{Session, Wait};

use crate::actor::Router;
use crate::codec;
use crate::error::Error;
use crate::program::Reception;
use crate::site::Site;

const CHUNK_TIMEOUT: Duration = Duration::from_secs(30);
/// Chunks beyond this get no reply, which fails their transfer.
const WAITING_CHUNKS: usize = 64;

/// This process's session. Dropping it closes the session, which the others see at once.
pub(crate) struct Network {
    courier: Courier,
    _token: LivelinessToken,
}

/// Sends chunks of bundles to nodes.
#[derive(Clone)]
pub(crate) struct Courier {
    session: Session,
    keys: Arc<Keys>,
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
        let session = zenoh::open(config::config(cell, site)?).wait();
        let session =
            session.map_err(|cause| Error::network(format!("start {}", site.describe(cell)), cause))?;
        let courier = Courier { session, keys: Arc::new(Keys::new(cell)) };
        let token = courier.connect(site, router, outlets, reception);
        Ok(Self { courier, _token: token.map_err(|cause| Error::network("join the cell", cause))? })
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
        let query = self.session.get(self.keys.programs(Site::Node(node))).payload(chunk.encode_to_vec());
        let replies = query.priority(Priority::Background).timeout(CHUNK_TIMEOUT).wait();
        // A query that nobody serves ends at once, with neither a reply nor an error.
        let reply = replies.and_then(|replies| replies.recv()).map_err(|_| "it does not answer")?;
        reply.result().map(drop).map_err(|error| String::from_utf8_lossy(&error.payload().to_bytes()).into())
    }

    /// The token comes last, so that whoever sees it finds everything else in place.
    fn connect(
        &self,
        site: Site,
        router: &Arc<Router>,
        outlets: Vec<(Site, Receiver<Envelope>)>,
        reception: Reception,
    ) -> zenoh::Result<LivelinessToken> {
        for (remote, envelopes) in outlets {
            self.publish(remote, envelopes)?;
        }
        let inbox = Inbox { router: Arc::clone(router), dropped: AtomicU64::new(0) };
        let subscriber = self.session.declare_subscriber(self.keys.inbox(site));
        subscriber.callback(move |sample| inbox.take(&sample.payload().to_bytes())).background().wait()?;
        self.receive_programs(site, reception)?;
        let (keys, router, liveliness) =
            (Arc::clone(&self.keys), Arc::clone(router), self.session.liveliness());
        let watcher = liveliness.declare_subscriber(keys::ANY_TOKEN).history(true);
        watcher.callback(move |token| note_presence(&keys, &router, site, &token)).background().wait()?;
        liveliness.declare_token(self.keys.token(site)).wait()
    }

    /// A congested link blocks its sender for seconds, so each has a thread that nobody waits for.
    fn publish(&self, remote: Site, envelopes: Receiver<Envelope>) -> zenoh::Result<()> {
        let publisher = self.session.declare_publisher(self.keys.inbox(remote));
        let publisher = publisher.congestion_control(CongestionControl::Block).express(true).wait()?;
        thread::Builder::new().name("sender".into()).spawn(move || {
            for envelope in envelopes {
                // Success would prove nothing either: only the link's acknowledgement does.
                let _ = publisher.put(codec::encode(&envelope)).wait();
            }
        })?;
        Ok(())
    }

    fn receive_programs(&self, site: Site, mut reception: Reception) -> zenoh::Result<()> {
        let (sender, queries) = mpsc::sync_channel::<Query>(WAITING_CHUNKS);
        let queryable = self.session.declare_queryable(self.keys.programs(site));
        queryable.callback(move |query| drop(sender.try_send(query))).background().wait()?;
        thread::Builder::new().name("reception".into()).spawn(move || {
            for query in queries {
                let chunk =
                    BundleChunk::decode(&*query.payload().map(|bytes| bytes.to_bytes()).unwrap_or_default());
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

fn note_presence(keys: &Keys, router: &Router, own: Site, token: &Sample) {
    let is_online = token.kind() == SampleKind::Put;
    match Site::all(router.cell()).find(|&site| keys.token(site) == token.key_expr().as_str()) {
        Some(site) if site == own => {}
        Some(site) => {
            router.set_online(site, is_online);
            tracing::info!(
                "{} is {}",
                site.describe(router.cell()),
                if is_online { "online" } else { "offline" }
            );
        }
        None if is_online => {
            tracing::warn!(
                "a process with another cell file or protocol version has connected, and is ignored"
            );
        }
        None => {}
    }
}

/// Checks what comes from the network.
struct Inbox {
    router: Arc<Router>,
    dropped: AtomicU64,
}

impl Inbox {
    fn take(&self, bytes: &[u8]) {
        let envelope = match codec::decode(self.router.cell(), bytes) {
            Ok(envelope) if self.router.expects(&envelope) => Some(envelope),
            Ok(_) => return self.count(&"its sender has no link with its receiver"),
            Err(rejection) => {
                self.count(&rejection.cause);
                rejection.remains.map(|remains| *remains).filter(|remains| self.router.expects(remains))
            }
        };
        if let Some(envelope) = envelope {
            self.router.send(envelope);
        }
    }

    fn count(&self, cause: &dyn std::fmt::Display) {
        let count = self.dropped.fetch_add(1, Ordering::Relaxed) + 1;
        // Ever more rarely, so that a flood of them cannot fill the log.
        if count.is_power_of_two() {
            tracing::warn!("dropped a malformed message ({count} so far): {cause}");
        }
    }
}
