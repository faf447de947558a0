//! Who talks to whom.

use std::collections::BTreeSet;

use tactus_model::cell::Cell;
use tactus_model::id::{BusId, ChannelId};
use tactus_model::service::Address;

/// Every actor that a node hosts, which is all but the orchestrator.
pub fn actors(cell: &Cell) -> impl Iterator<Item = Address> + use<> {
    let of_channels = cell
        .channel_ids()
        .flat_map(|id| [Address::Channel(id), Address::Interpreter(id), Address::Group(id)]);
    std::iter::once(Address::Board).chain(of_channels).chain(cell.bus_ids().map(Address::Master))
}

/// The actors that `actor` keeps a link with. Each of them keeps one with `actor`.
pub fn peers(cell: &Cell, actor: Address) -> BTreeSet<Address> {
    use Address::{Board, Channel, Group, Interpreter, Master, Orchestrator};
    let channels = cell.channel_ids();
    match actor {
        Orchestrator => channels.map(Channel).chain(cell.bus_ids().map(Master)).collect(),
        Board => channels.map(Channel).collect(),
        Channel(id) => [Orchestrator, Board, Interpreter(id), Group(id), Master(cell[id].bus)].into(),
        Interpreter(id) => [Channel(id), Group(id)].into(),
        Group(id) => buses(cell, id).map(Master).chain([Channel(id), Interpreter(id)]).collect(),
        Master(bus) => {
            let groups = channels.filter(|&id| buses(cell, id).any(|used| used == bus)).map(Group);
            let readers = cell.channel_ids().filter(|&id| cell[id].bus == bus).map(Channel);
            groups.chain(readers).chain([Orchestrator]).collect()
        }
    }
}

/// Whether two actors make a link when they need one: any group may borrow an axis of any master.
pub fn may_borrow(one: Address, other: Address) -> bool {
    matches!((one, other), (Address::Group(_), Address::Master(_)) | (Address::Master(_), Address::Group(_)))
}

fn buses(cell: &Cell, channel: ChannelId) -> impl Iterator<Item = BusId> {
    cell[channel].cell_axes().map(|axis| cell[axis].bus).chain([cell[channel].bus])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_link_is_kept_at_both_ends() {
        let mut cell = Cell::builtin(&["a", "b"]);
        cell.buses.push(cell.buses[0].clone());
        cell.axes[1].bus = BusId(1);
        for actor in actors(&cell).chain([Address::Orchestrator]) {
            for peer in peers(&cell, actor) {
                assert!(peers(&cell, peer).contains(&actor), "{peer:?} does not know {actor:?}");
            }
        }
        assert!(peers(&cell, Address::Master(BusId(1))).contains(&Address::Group(ChannelId(0))));
    }
}
