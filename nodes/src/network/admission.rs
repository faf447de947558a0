//! A starting process calls at every node's endpoint, its own too, and asks who is there.
//!
//! It is the newcomer that gives up, so a mistake in starting one never stops a cell that runs. Where
//! nobody answers it goes ahead; the [roster](super::roster) keeps out what meets only later.

use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use prost::Message;
use tactus_model::cell::{Cell, Node};
use tactus_proto::link::{Introduction, PROTOCOL_VERSION};
use zenoh::query::{ConsolidationMode, QueryTarget};
use zenoh::{Config, Wait};

use super::config::Transport;
use super::facts::{difference, facts};
use super::keys;
use crate::error::Error;
use crate::site::Site;

/// A host that is off, or cut off, holds a start up for this long.
const CONNECT_PATIENCE: Duration = Duration::from_secs(1);
/// And a frozen process for this long.
const PATIENCE: Duration = Duration::from_secs(5);
/// A node that ends during a call fails it too, so one failure proves nothing.
const ATTEMPTS: u32 = 3;

/// What a call has found.
enum Finding {
    Member(Introduction),
    /// Something takes connections at the endpoint of this node, and drops them.
    Rebuff(Node),
}

/// What the process at `site` says of itself.
pub(super) fn introduction(cell: &Cell, site: Site) -> Introduction {
    Introduction { protocol_version: PROTOCOL_VERSION, speaker: site.describe(cell), facts: facts(cell) }
}

/// Fails with the reason if the process at `site` does not go with those that run.
pub(crate) fn ask_admission(cell: &Cell, site: Site) -> Result<(), Error> {
    let (own, transport) = (introduction(cell, site), Transport::new(cell, site)?);
    let reason = call_at(&transport, &cell.nodes)?.find_map(|finding| match finding {
        Finding::Member(other) => objection(&own, &other),
        Finding::Rebuff(node) => {
            let endpoint = node.listen.as_deref().unwrap_or_default();
            let question = match node.uses_tls() {
                true => "do both use `tls/`, with certificates from the same run of `tactus certificates`?",
                false => "does it use `tls/`, or is it no node at all?",
            };
            Some(format!(
                "what listens at {endpoint}, the endpoint of node {}, turns it away; {question}",
                node.name
            ))
        }
    });
    reason.map_or(Ok(()), |reason| Err(Error::Refused { who: own.speaker, reason }))
}

fn objection(own: &Introduction, other: &Introduction) -> Option<String> {
    let (speaker, version) = (&other.speaker, other.protocol_version);
    if version != own.protocol_version {
        return Some(format!(
            "{speaker} speaks protocol version {version}, and this one {}",
            own.protocol_version
        ));
    }
    difference(&own.facts, &other.facts)
        .map(|difference| format!("{speaker} runs with another cell file: {difference}"))
        .or_else(|| (*speaker == own.speaker).then(|| format!("{speaker} runs already")))
}

/// Calls at all of `nodes` at once. A call that hangs is left behind.
fn call_at(transport: &Transport, nodes: &[Node]) -> Result<impl Iterator<Item = Finding> + use<>, Error> {
    let (sender, findings) = mpsc::sync_channel(nodes.len());
    let deadline = Instant::now() + PATIENCE;
    for node in nodes {
        let (config, node, sender) = (transport.visitor(node)?, node.clone(), sender.clone());
        let call = move || call(&config, node, |finding| sender.send(finding).is_ok());
        thread::Builder::new().name("visitor".into()).spawn(call).map_err(Error::Thread)?;
    }
    Ok(std::iter::from_fn(move || {
        findings.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok()
    }))
}

/// The node passes the query on to its peers, so the orchestrator answers too, which has no endpoint.
fn call(config: &Config, node: Node, report: impl Fn(Finding) -> bool) {
    for _ in 0..ATTEMPTS {
        if !is_listening(&node) {
            return;
        }
        let Ok(session) = zenoh::open(config.clone()).wait() else { continue };
        let query = session.get(keys::DOOR).target(QueryTarget::All).consolidation(ConsolidationMode::None);
        let replies = query.timeout(PATIENCE).wait().into_iter().flatten();
        let answers = replies
            .filter_map(|reply| Introduction::decode(&*reply.result().ok()?.payload().to_bytes()).ok());
        answers.map(Finding::Member).all(report);
        return;
    }
    if is_listening(&node) {
        report(Finding::Rebuff(node));
    }
}

/// Zenoh gives one error for an endpoint where nobody is and for one that turns it away.
fn is_listening(node: &Node) -> bool {
    let mut addresses =
        node.address().and_then(|address| address.to_socket_addrs().ok()).into_iter().flatten();
    addresses.any(|address| TcpStream::connect_timeout(&address, CONNECT_PATIENCE).is_ok())
}
