//! All that the processes of a cell must agree on: names, numbers, limits and placement.
//!
//! Messages name axes and channels by their position in the cell file, and each process trusts the
//! others to keep its limits. Folders and endpoints may differ from one computer to the next.

use std::fmt::Debug;

use tactus_model::cell::Cell;
use tactus_model::id::NodeId;
use tactus_proto::link::introduction::Fact;

#[derive(Default)]
struct Facts(Vec<Fact>);

impl Facts {
    fn add(&mut self, subject: impl Into<String>, value: impl Debug) {
        self.0.push(Fact { subject: subject.into(), value: format!("{value:?}") });
    }

    fn add_names<'a>(&mut self, table: &str, names: impl ExactSizeIterator<Item = &'a String>) {
        self.add(format!("the count of `[[{table}]]`"), names.len());
        names.zip(1..).for_each(|(name, place)| self.add(format!("`name` of {table} {place}"), name));
    }
}

/// Counts and names come first, so that two lists have the same subjects up to their first difference.
pub(super) fn facts(cell: &Cell) -> Vec<Fact> {
    let node = |node: NodeId| &cell[node].name;
    let mut facts = Facts::default();
    facts.add("the cell's `name`", &cell.name);
    facts.add("`cycle`", cell.cycle);
    facts.add("`watchdog`", cell.watchdog);
    facts.add_names("node", cell.nodes.iter().map(|node| &node.name));
    facts.add_names("bus", cell.buses.iter().map(|bus| &bus.name));
    facts.add_names("axis", cell.axes.iter().map(|axis| &axis.name));
    facts.add_names("channel", cell.channels.iter().map(|channel| &channel.name));
    facts.add_names("variable", cell.variables.keys());
    facts.add("`board`", node(cell.board));
    facts.add("the list of external signals", &cell.external_signals);
    cell.variables.iter().for_each(|(name, variable)| facts.add(format!("variable {name}"), variable));
    cell.buses.iter().for_each(|bus| facts.add(format!("`node` of bus {}", bus.name), node(bus.node)));
    for axis in &cell.axes {
        let values: [(_, &dyn Debug); _] = [
            ("number", &axis.number),
            ("kind", &axis.kind),
            ("bus", &cell[axis.bus].name),
            ("min", &axis.min),
            ("max", &axis.max),
            ("max_velocity", &axis.max_velocity),
            ("max_acceleration", &axis.max_acceleration),
            ("max_jerk", &axis.max_jerk),
            ("counts_per_unit", &axis.counts_per_unit),
            ("on_hold`, `on_fault` or `on_loss", &axis.stops),
        ];
        values.iter().for_each(|(key, value)| facts.add(format!("`{key}` of axis {}", axis.name), value));
    }
    for channel in &cell.channels {
        let axes: Vec<_> = channel.layout.axes.iter().map(|it| (&it.name, &cell[it.axis].name)).collect();
        let spindles: Vec<_> =
            channel.spindles.iter().map(|(name, axis)| (name, &cell[*axis].name)).collect();
        let values: [(_, &dyn Debug); _] = [
            ("number", &channel.number),
            ("node", node(channel.node)),
            ("interpreter_node", node(channel.interpreter_node)),
            ("group_node", node(channel.group_node)),
            ("axes", &axes),
            ("spindles", &spindles),
            ("tolerance", &channel.tolerance),
            ("outputs", &channel.outputs),
        ];
        values
            .iter()
            .for_each(|(key, value)| facts.add(format!("`{key}` of channel {}", channel.name), value));
    }
    facts.0
}

/// FNV-1a over the facts.
pub(super) fn fingerprint(facts: &[Fact]) -> u64 {
    let bytes = facts.iter().flat_map(|fact| fact.value.bytes().chain([0]));
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// The first difference, in words.
pub(super) fn difference(ours: &[Fact], theirs: &[Fact]) -> Option<String> {
    match ours.iter().zip(theirs).find(|(ours, theirs)| ours != theirs) {
        Some((ours, theirs)) if ours.subject == theirs.subject => {
            Some(format!("{} is {} here and {} there", ours.subject, ours.value, theirs.value))
        }
        None if ours.len() == theirs.len() => None,
        _ => Some("it has other keys".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_limits_numbers_or_another_order_make_another_cell_and_other_folders_do_not() {
        let original = facts(&Cell::builtin(&["a", "b"]));
        let changed = |change: fn(&mut Cell)| {
            let mut cell = Cell::builtin(&["a", "b"]);
            change(&mut cell);
            let difference = difference(&facts(&cell), &original);
            assert_eq!(difference.is_none(), fingerprint(&facts(&cell)) == fingerprint(&original));
            difference.unwrap_or_default()
        };
        assert_eq!(
            changed(|cell| cell.axes[3].max_velocity = 1.0),
            "`max_velocity` of axis A1 is 1.0 here and 500.0 there"
        );
        assert_eq!(
            changed(|cell| cell.channels[1].number = 7),
            "`number` of channel b is 7 here and 2 there"
        );
        assert_eq!(
            changed(|cell| cell.channels.reverse()),
            r#"`name` of channel 1 is "b" here and "a" there"#
        );
        assert_eq!(
            changed(|cell| cell.channels.truncate(1)),
            "the count of `[[channel]]` is 1 here and 2 there"
        );
        assert_eq!(changed(|cell| cell.channels[0].library = vec!["subs".into()]), "");
    }
}
