//! Zenoh's keys: `tactus/VERSION/FINGERPRINT/SITE/TOPIC`.
//!
//! The version and the fingerprint keep apart the processes that would misread each other.

use tactus_model::cell::Cell;
use tactus_model::id::NodeId;
use tactus_proto::link::PROTOCOL_VERSION;

use super::facts::{facts, fingerprint};
use crate::site::{Instance, Site};

/// Every process of any version and any cell introduces itself to a query here.
pub(super) const DOOR: &str = "tactus/door";
/// The tokens of all processes, those of other versions and cells too.
pub(super) const ANY_TOKEN: &str = "tactus/*/*/*/alive/*";

pub(super) struct Keys {
    prefix: String,
}

impl Keys {
    pub fn new(cell: &Cell) -> Self {
        Self { prefix: format!("tactus/{PROTOCOL_VERSION}/{:016x}", fingerprint(&facts(cell))) }
    }

    /// Held for as long as the process lives.
    pub fn token(&self, site: Site, instance: Instance) -> String {
        self.key(site, &format!("alive/{instance}"))
    }

    /// Who holds a token, or what makes it a stranger.
    pub fn holder(&self, token: &str) -> Result<(Site, Instance), &'static str> {
        if !token.starts_with(&format!("tactus/{PROTOCOL_VERSION}/")) {
            return Err("another protocol version");
        }
        let parse = || {
            let (site, instance) =
                token.strip_prefix(&self.prefix)?.strip_prefix('/')?.split_once("/alive/")?;
            let site = if site == "orchestrator" {
                Site::Orchestrator
            } else {
                Site::Node(NodeId(site.parse().ok()?))
            };
            Some((site, instance.parse().ok()?))
        };
        parse().ok_or("another cell file")
    }

    /// Envelopes are published here.
    pub fn inbox(&self, site: Site) -> String {
        self.key(site, "inbox")
    }

    /// Chunks of bundles are sent here, as queries.
    pub fn programs(&self, site: Site, instance: Instance) -> String {
        self.key(site, &format!("programs/{instance}"))
    }

    /// Nodes publish their `Health` here.
    pub fn health(&self) -> String {
        self.key(Site::Orchestrator, "health")
    }

    fn key(&self, site: Site, topic: &str) -> String {
        match site {
            Site::Node(node) => format!("{}/{}/{topic}", self.prefix, node.0),
            Site::Orchestrator => format!("{}/orchestrator/{topic}", self.prefix),
        }
    }
}
