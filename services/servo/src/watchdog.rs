//! Notices that a channel on another node has fallen silent.
//!
//! The servo asks, and the question comes back by way of the group and the channel. An answer vouches
//! only for the cycle in which it was asked for, so neither a late message nor a wrong clock can
//! keep a path going. Time is counted in cycles.

use tactus_model::message::Ping;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Watching,
    /// Since this cycle. The channel does not know yet.
    Tripped(u64),
    /// The channel has put a hold on, and only its end ends this.
    Known,
}

pub struct Watchdog {
    /// `None` where the channel and its group share the servo's node.
    patience: Option<u64>,
    cycle: u64,
    /// The cycle of the last question, and that of the last one answered.
    asked: Option<u64>,
    heard: Option<u64>,
    state: State,
}

impl Watchdog {
    pub fn new(patience: Option<u64>) -> Self {
        Self { patience, cycle: 0, asked: None, heard: None, state: State::Watching }
    }

    /// Whether nobody has vouched for the path lately, so that it must not set off.
    pub fn is_stale(&self) -> bool {
        self.patience.is_some_and(|patience| self.heard.is_none_or(|heard| self.cycle - heard > patience))
    }

    pub fn has_tripped(&self) -> bool {
        self.state != State::Watching
    }

    /// Counts a cycle.
    pub fn tick(&mut self) {
        self.cycle += 1;
    }

    /// Stops the path until the channel has held and resumed it.
    pub fn trip(&mut self) {
        (self.state, self.asked) = (State::Tripped(self.cycle), None);
    }

    /// The question to ask now, if one is due. Call [`note_asked`](Self::note_asked) once it has gone.
    pub fn question(&self) -> Option<Ping> {
        let patience = self.patience?;
        let pause = |asked: u64| if self.heard == Some(asked) { patience / 4 } else { patience };
        let is_due = self.asked.is_none_or(|asked| self.cycle - asked >= pause(asked));
        is_due.then_some(Ping { cycle: self.cycle, has_tripped: matches!(self.state, State::Tripped(_)) })
    }

    pub fn note_asked(&mut self) {
        self.asked = Some(self.cycle);
    }

    pub fn hear(&mut self, ping: Ping) {
        // One from the future was asked for by this servo's last life.
        if ping.cycle <= self.cycle {
            self.heard = self.heard.max(Some(ping.cycle));
            if matches!(self.state, State::Tripped(since) if ping.has_tripped && ping.cycle >= since) {
                self.state = State::Known;
            }
        }
    }

    pub fn note_resume(&mut self) {
        if self.state == State::Known {
            self.state = State::Watching;
        }
    }

    /// The run is over.
    pub fn rearm(&mut self) {
        self.state = State::Watching;
    }
}
