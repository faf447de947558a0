//! What a channel knows of the run in hand.

use std::collections::VecDeque;
use std::sync::Arc;

use tactus_model::cell::Dialect;
use tactus_model::geometry::Layout;
use tactus_model::id::RunId;
use tactus_model::message::ToInterpreter;
use tactus_model::op::{Aux, Standing};
use tactus_model::source::Place;

use super::inputs::InputWait;
use super::signals::SignalWait;

#[derive(Debug)]
pub(super) struct Run {
    pub id: RunId,
    /// Until the group has said where the axes stand.
    pub launch: Option<Launch>,
    /// The line being travelled.
    pub place: Place,
    /// The axes that the path's ops speak of.
    pub layout: Arc<Layout>,
    /// What the path stands at until it is told to proceed.
    pub gate: Option<Gate>,
    /// What the interpreter waits for, and on which line.
    pub question: Option<(Place, Question)>,
    /// The axes at a `Sync` that the interpreter has not asked about yet.
    pub early_standing: Option<Standing>,
    /// The lines at which the interpreter was blocked, until the path reaches the `Flush` of each.
    pub flushes: VecDeque<Place>,
    pub rests_under_hold: bool,
    /// Whether the board was lost during this run, and with it perhaps a signal.
    pub lost_board: bool,
}

/// What the interpreter is told once the start position is known.
#[derive(Debug)]
pub(super) struct Launch {
    pub program: String,
    pub dialect: Option<Dialect>,
    /// Variables to set before the first block.
    pub settings: Vec<ToInterpreter>,
}

/// Why the path stands.
#[derive(Debug)]
pub(super) enum Gate {
    Signals(SignalWait),
    Handshake(Aux),
    ProgramStop,
    /// Its reason is gone, and only a hold keeps it there.
    Open,
}

/// A request that has not been answered yet.
#[derive(Debug)]
pub(super) enum Question {
    Standing,
    Posted,
    Signals(SignalWait),
    /// A look at the board, under this ticket.
    Read(u64),
    Input(InputWait),
}

impl Run {
    pub fn new(id: RunId, program: String, dialect: Option<Dialect>, layout: Arc<Layout>) -> Self {
        Self {
            id,
            place: Place::new(&program, 0),
            launch: Some(Launch { program, dialect, settings: Vec::new() }),
            layout,
            gate: None,
            question: None,
            early_standing: None,
            flushes: VecDeque::new(),
            rests_under_hold: false,
            lost_board: false,
        }
    }

    /// The line of a wait that lies on the board, if there is one.
    pub fn place_of_board_wait(&self) -> Option<&Place> {
        match (&self.gate, &self.question) {
            (Some(Gate::Signals(_)), _) => Some(&self.place),
            (_, Some((place, Question::Signals(_) | Question::Read(_)))) => Some(place),
            _ => None,
        }
    }
}
