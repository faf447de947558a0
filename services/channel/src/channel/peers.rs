//! Peers that come and go.

use tactus_model::message::{Activity, ToGroup, ToOrchestrator};
use tactus_model::service::{Address, Outbox};
use tactus_model::source::Diagnostic;

use super::Channel;
use super::inputs::Inputs;

impl Channel {
    pub(super) fn greet(&mut self, peer: Address, outbox: &mut Outbox) {
        self.out_of_reach.remove(&peer);
        if peer == Address::Orchestrator {
            self.reported = None;
            let outcome = self.last_outcome.clone();
            self.notices.extend(outcome.map(|outcome| ToOrchestrator::Outcome(Box::new(outcome))));
        } else if peer == Address::Group(self.id) {
            self.tell_group(ToGroup::Control(self.control), outbox);
            self.remind_group_of_leases(outbox);
        } else if peer == Address::Board {
            (self.has_met_board, self.told_activity) = (true, Activity::Free);
            self.report_leases(outbox);
        }
    }

    pub(super) fn lose(&mut self, peer: Address, outbox: &mut Outbox) {
        if peer == Address::Board {
            self.out_of_reach.insert(peer);
            return self.lose_board(outbox);
        }
        let Some(name) = self.vital_peer(peer) else { return };
        self.out_of_reach.insert(peer);
        if peer == Address::Master(self.cell[self.id].bus) {
            self.inputs = Inputs::default();
        } else if peer == Address::Group(self.id) {
            self.holdings.pending = None;
        }
        if let Some(run) = &self.run {
            self.fail(
                Diagnostic::error(run.place.clone(), format!("the connection to {name} was lost")),
                outbox,
            );
        }
        if let Some(stopping) = &mut self.stopping {
            stopping.give_up_on(peer);
        }
    }

    /// The name of a peer without which no program runs; `None` for any other.
    pub(super) fn vital_peer(&self, peer: Address) -> Option<String> {
        let cell = &self.cell;
        let role = match peer {
            Address::Interpreter(channel) if channel == self.id => "the interpreter".into(),
            Address::Group(channel) if channel == self.id => "the axis group".into(),
            Address::Master(bus) if cell[self.id].cell_axes().any(|axis| cell[axis].bus == bus) => {
                format!("the master of bus {}", cell[bus].name)
            }
            _ => return None,
        };
        Some(format!("{role} on node {}", cell[cell.host(peer)?].name))
    }
}
