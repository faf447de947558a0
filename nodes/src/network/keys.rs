//! Zenoh's keys: `tactus/VERSION/FINGERPRINT/SITE/TOPIC`.
//!
//! Messages name axes and channels by their position in the cell file. The fingerprint keeps
//! processes apart whose files would give those positions another meaning.

use tactus_model::cell::Cell;
use tactus_proto::link::PROTOCOL_VERSION;

use crate::site::Site;

/// The tokens of all processes, those of other versions and cells too.
pub(super) const ANY_TOKEN: &str = "tactus/*/*/*/alive";

pub(super) struct Keys {
    prefix: String,
}

impl Keys {
    pub fn new(cell: &Cell) -> Self {
        Self { prefix: format!("tactus/{PROTOCOL_VERSION}/{:016x}", fingerprint(cell)) }
    }

    /// Held for as long as the process lives.
    pub fn token(&self, site: Site) -> String {
        self.key(site, "alive")
    }

    /// Envelopes are published here.
    pub fn inbox(&self, site: Site) -> String {
        self.key(site, "inbox")
    }

    /// Chunks of bundles are sent here, as queries.
    pub fn programs(&self, site: Site) -> String {
        self.key(site, "programs")
    }

    fn key(&self, site: Site, topic: &str) -> String {
        match site {
            Site::Node(node) => format!("{}/{}/{topic}", self.prefix, node.0),
            Site::Orchestrator => format!("{}/orchestrator/{topic}", self.prefix),
        }
    }
}

/// FNV-1a over all that two processes must agree on: names, numbers, limits and placement.
fn fingerprint(cell: &Cell) -> u64 {
    let mut facts = format!("{:?}", (&cell.name, cell.cycle, cell.board.0));
    facts.extend(cell.nodes.iter().map(|node| format!("{:?}", node.name)));
    facts.extend(cell.buses.iter().map(|bus| format!("{:?}", (&bus.name, bus.node.0))));
    facts.extend(cell.axes.iter().map(|axis| {
        let limits = [axis.min, axis.max, axis.max_velocity, axis.max_acceleration, axis.max_jerk];
        format!("{:?}", (&axis.name, axis.number, axis.kind, axis.bus.0, limits))
    }));
    facts.extend(cell.channels.iter().map(|channel| {
        let nodes = [channel.node.0, channel.interpreter_node.0, channel.group_node.0];
        let letters: Vec<_> = channel.layout.axes.iter().map(|axis| &axis.name).collect();
        let axes: Vec<_> = channel.cell_axes().map(|axis| axis.0).collect();
        format!("{:?}", (&channel.name, channel.number, nodes, letters, axes))
    }));
    facts
        .bytes()
        .fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_limits_or_another_order_make_another_cell_and_other_folders_do_not() {
        let changed = |change: fn(&mut Cell)| {
            let mut cell = Cell::builtin(&["a", "b"]);
            change(&mut cell);
            fingerprint(&cell)
        };
        let original = changed(|_| {});
        assert_ne!(changed(|cell| cell.axes[3].max_velocity = 1.0), original);
        assert_ne!(changed(|cell| cell.channels.reverse()), original);
        assert_eq!(changed(|cell| cell.channels[0].library = vec!["subs".into()]), original);
    }
}
