//! Answers the servos' watchdogs.

use tactus_model::id::BusId;
use tactus_model::message::{Ping, ToGroup, ToOrchestrator};
use tactus_model::piece::Control;
use tactus_model::service::{Address, Outbox};
use tactus_model::source::Diagnostic;

use super::Channel;

impl Channel {
    /// A path that a servo has stopped becomes a held one, so that only `resume` starts it again.
    pub(super) fn answer_ping(&mut self, bus: BusId, ping: Ping, outbox: &mut Outbox) {
        if ping.has_tripped
            && let Some(run) = self.run.as_ref().filter(|_| self.stopping.is_none())
        {
            if !self.control.hold {
                let (bus, seconds) = (&self.cell[bus].name, self.cell.watchdog);
                let cause = format!(
                    "the servo of bus {bus} heard nothing of this channel for {seconds} s, and has stopped"
                );
                let warning = Diagnostic::warning(run.place.clone(), cause)
                    .with_help("nothing is lost: `resume` goes on");
                outbox.push((Address::Orchestrator, ToOrchestrator::Warning(run.id, warning.into()).into()));
            }
            self.set_control(Control { hold: true, ..self.control }, outbox);
        }
        self.tell_group(ToGroup::Ping(bus, ping), outbox);
    }
}
