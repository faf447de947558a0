//! What a channel knows of the run in hand.

use std::collections::VecDeque;
use std::sync::Arc;

use tactus_model::cell::Dialect;
use tactus_model::geometry::Layout;
use tactus_model::id::{AxisId, JobId, RunId};
use tactus_model::message::ToInterpreter;
use tactus_model::op::{Aux, Standing};
use tactus_model::source::Place;

use super::board::BoardWait;
use super::inputs::InputWait;

#[derive(Debug)]
pub(super) struct Run {
    pub id: RunId,
    pub job: JobId,
    /// Whether the cell's assignment of axes has been restored, and the group told of the run.
    pub has_begun: bool,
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
    /// The words that the path has passed and that have yet to be acknowledged, oldest first.
    pub announced: VecDeque<Aux>,
    /// The ticket of a wait of the path, until whose end the decoder reads no further.
    pub decoder_rests_for: Option<u64>,
    /// Whether the operator has set a variable of the program since a watch last ended for that reason.
    pub has_new_variable: bool,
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
    Board(BoardWait),
    Input(InputWait),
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
    Board(BoardWait),
    /// A look at the board, under this ticket.
    Look(u64),
    /// The group's word on the leases. These axes are to be asked for after it.
    Leased(Vec<AxisId>),
    Input(InputWait),
}

impl Run {
    pub fn new(
        id: RunId,
        job: JobId,
        program: String,
        dialect: Option<Dialect>,
        layout: Arc<Layout>,
    ) -> Self {
        Self {
            id,
            job,
            has_begun: false,
            place: Place::new(&program, 0),
            launch: Some(Launch { program, dialect, settings: Vec::new() }),
            layout,
            gate: None,
            question: None,
            early_standing: None,
            flushes: VecDeque::new(),
            rests_under_hold: false,
            announced: VecDeque::new(),
            decoder_rests_for: None,
            has_new_variable: false,
            lost_board: false,
        }
    }

    /// The ticket of the decoder's question, if it has gone to the board.
    pub fn question_ticket(&self) -> Option<u64> {
        match self.question {
            Some((_, Question::Board(BoardWait { ticket, .. }) | Question::Look(ticket))) => Some(ticket),
            _ => None,
        }
    }

    /// The line of a wait that lies on the board, if there is one.
    pub fn place_of_board_wait(&self) -> Option<&Place> {
        match (&self.gate, &self.question) {
            (Some(Gate::Board(_)), _) => Some(&self.place),
            (_, Some((place, Question::Board(_) | Question::Look(_)))) => Some(place),
            _ => None,
        }
    }
}
