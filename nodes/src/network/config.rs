//! The one place where Zenoh is configured. Its defaults listen everywhere and scout by multicast.

use tactus_model::cell::Cell;
use zenoh::Config;

use crate::error::Error;
use crate::site::Site;

/// A process that has been silent for this long is lost. One that ends is noticed at once.
const LEASE_MILLISECONDS: u32 = 3000;

/// A node listens on its endpoint and connects to the nodes before it, and the orchestrator connects
/// to all. So each pair has one connection, which is tried until it stands, whoever starts first.
pub(super) fn config(cell: &Cell, site: Site) -> Result<Config, Error> {
    let endpoints: Option<Vec<_>> = cell.nodes.iter().map(|node| node.listen.as_deref()).collect();
    let endpoints = endpoints.ok_or(Error::NoPlacement)?;
    let (listen, connect) = match site {
        Site::Node(node) => (&endpoints[node.index()..=node.index()], &endpoints[..node.index()]),
        Site::Orchestrator => (&[][..], &endpoints[..]),
    };
    let settings = [
        ("mode", r#""peer""#),
        ("scouting/multicast/enabled", "false"),
        ("scouting/gossip/enabled", "false"),
        ("listen/endpoints", &format!("{listen:?}")),
        ("connect/endpoints", &format!("{connect:?}")),
        ("connect/retry", "{ period_init_ms: 50, period_max_ms: 500, period_increase_factor: 2 }"),
        ("open/return_conditions", "{ connect_scouted: false, declares: false }"),
        ("transport/link/tx/lease", &LEASE_MILLISECONDS.to_string()),
        ("transport/link/rx/max_message_size", &(2 * crate::codec::MAX_ENVELOPE_BYTES).to_string()),
    ];
    let mut config = Config::default();
    for (key, value) in settings {
        config
            .insert_json5(key, value)
            .map_err(|cause| Error::network(format!("set {key} to {value}"), cause))?;
    }
    Ok(config)
}

#[cfg(test)]
mod tests {
    use tactus_model::cell::Node;
    use tactus_model::id::NodeId;

    use super::*;

    #[test]
    fn a_process_neither_scouts_nor_listens_beyond_its_endpoint() {
        let mut cell = Cell::builtin(&["1"]);
        assert!(matches!(config(&cell, Site::Orchestrator), Err(Error::NoPlacement)));
        let node = |port| Node { name: format!("{port}"), listen: Some(format!("tcp/127.0.0.1:{port}")) };
        cell.nodes = [1, 2, 3].map(node).into();
        let setting = |site, key| config(&cell, site).unwrap().get_json(key).unwrap();
        assert_eq!(setting(Site::Node(NodeId(1)), "listen/endpoints"), r#"["tcp/127.0.0.1:2"]"#);
        assert_eq!(setting(Site::Node(NodeId(1)), "connect/endpoints"), r#"["tcp/127.0.0.1:1"]"#);
        assert_eq!(setting(Site::Orchestrator, "listen/endpoints"), "[]");
        assert_eq!(setting(Site::Orchestrator, "scouting/multicast/enabled"), "false");
        assert_eq!(setting(Site::Orchestrator, "scouting/gossip/enabled"), "false");
    }
}
