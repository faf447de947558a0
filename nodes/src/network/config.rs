//! The one place where Zenoh is configured. Its defaults listen everywhere and scout by multicast.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tactus_model::cell::{Cell, Node};
use zenoh::Config;

use super::certificates::Identity;
use super::tunnel::Tunnels;
use crate::error::Error;
use crate::site::Site;

/// A process that has been silent for this long is lost. One that ends is noticed at once.
const LEASE: Duration = Duration::from_secs(3);

/// How the sessions of one process reach the nodes. It must outlive them.
pub(super) struct Transport<'a> {
    cell: &'a Cell,
    site: Site,
    /// `None` where the nodes talk plain TCP.
    pub tunnels: Option<Tunnels>,
}

impl<'a> Transport<'a> {
    pub fn new(cell: &'a Cell, site: Site) -> Result<Self, Error> {
        let tunnels = || Tunnels::new(Identity::load(cell, site)?).map_err(Error::Thread);
        Ok(Self { cell, site, tunnels: cell.nodes.iter().any(Node::uses_tls).then(tunnels).transpose()? })
    }

    /// A node listens on its endpoint and connects to the nodes before it, and the orchestrator connects
    /// to all. So each pair has one connection, which is tried until it stands, whoever starts first.
    pub fn member(&self) -> Result<Config, Error> {
        let nodes = &self.cell.nodes;
        let (listen, connect) = match self.site {
            Site::Node(node) => (&nodes[node.index()..=node.index()], &nodes[..node.index()]),
            Site::Orchestrator => (&[][..], &nodes[..]),
        };
        build(&[
            ("mode", r#""peer""#),
            ("listen/endpoints", &self.endpoints(listen, Tunnels::receive_at)?),
            ("connect/endpoints", &self.endpoints(connect, Tunnels::lead_to)?),
            ("connect/retry", "{ period_init_ms: 50, period_max_ms: 500, period_increase_factor: 2 }"),
            ("open/return_conditions", "{ connect_scouted: false, declares: false }"),
        ])
    }

    /// For a short call at one node: a client, whose session opens only if its one attempt succeeds.
    pub fn visitor(&self, node: &Node) -> Result<Config, Error> {
        let endpoints = self.endpoints(std::slice::from_ref(node), Tunnels::lead_to)?;
        build(&[("mode", r#""client""#), ("listen/endpoints", "[]"), ("connect/endpoints", &endpoints)])
    }

    fn endpoints(
        &self,
        nodes: &[Node],
        dig: fn(&Tunnels, &Node) -> io::Result<SocketAddr>,
    ) -> Result<String, Error> {
        let endpoint = |node: &Node| {
            let plain = node.listen.clone().ok_or(Error::NoPlacement)?;
            let Some(tunnels) = &self.tunnels else { return Ok(plain) };
            let mouth = dig(tunnels, node).map_err(|cause| Error::network(format!("use {plain}"), cause))?;
            Ok(format!("tcp/{mouth}"))
        };
        Ok(format!("{:?}", nodes.iter().map(endpoint).collect::<Result<Vec<_>, Error>>()?))
    }
}

fn build(settings: &[(&str, &str)]) -> Result<Config, Error> {
    let common = [
        ("scouting/multicast/enabled", "false"),
        ("scouting/gossip/enabled", "false"),
        ("transport/link/tx/lease", &LEASE.as_millis().to_string()),
        ("transport/link/rx/max_message_size", &(2 * crate::codec::MAX_ENVELOPE_BYTES).to_string()),
    ];
    let mut config = Config::default();
    for (key, value) in common.iter().chain(settings) {
        config
            .insert_json5(key, value)
            .map_err(|cause| Error::network(format!("set {key} to {value}"), cause))?;
    }
    Ok(config)
}

#[cfg(test)]
mod tests {
    use tactus_model::id::NodeId;

    use super::*;

    #[test]
    fn a_process_neither_scouts_nor_listens_beyond_its_endpoint() {
        let mut cell = Cell::builtin(&["1"]);
        assert!(matches!(
            Transport::new(&cell, Site::Orchestrator).unwrap().member(),
            Err(Error::NoPlacement)
        ));
        let node = |port| Node { name: format!("{port}"), listen: Some(format!("tcp/127.0.0.1:{port}")) };
        cell.nodes = [1, 2, 3].map(node).into();
        let transport = |site| Transport::new(&cell, site).unwrap();
        let second = transport(Site::Node(NodeId(1))).member().unwrap();
        assert_eq!(second.get_json("listen/endpoints").unwrap(), r#"["tcp/127.0.0.1:2"]"#);
        assert_eq!(second.get_json("connect/endpoints").unwrap(), r#"["tcp/127.0.0.1:1"]"#);
        for config in
            [transport(Site::Orchestrator).member(), transport(Site::Node(NodeId(1))).visitor(&node(3))]
        {
            let setting = |key| config.as_ref().unwrap().get_json(key).unwrap();
            assert_eq!(setting("listen/endpoints"), "[]");
            assert_eq!(setting("scouting/multicast/enabled"), "false");
            assert_eq!(setting("scouting/gossip/enabled"), "false");
        }
    }
}
