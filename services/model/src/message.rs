//! Everything that actors say to each other, sorted by who hears it.
//!
//! A run goes like this. The channel sends `Begin` to its group, which reads the axes and answers
//! `Standing`. The channel then sends `Start` to its interpreter. Ops flow from there to the group
//! and pieces on to the master, both on credit. The servo reports marks, and the group hands each op
//! back to the channel as it begins. However the run ends, the channel sends `Cancel` to interpreter
//! and group, and the run is over when they have answered `Variables` and `Halted`.

use std::sync::Arc;

use crate::cell::Dialect;
use crate::event::Event;
use crate::geometry::Point;
use crate::id::{AxisId, BusId, ChannelId, JobId, RunId};
use crate::lease::Lease;
use crate::memory::{Memory, Value, Variables};
use crate::op::{Answer, Op, Request, Standing};
use crate::piece::{Batch, Control};
use crate::port::Port;
use crate::service::CellTime;
use crate::signal::{Parameters, Posting};
use crate::source::{Diagnostic, Place};
use crate::status::{BusStatus, ChannelStatus, Outcome};
use crate::variable::Changes;
use crate::wait::{Cause, Need};

/// How many ops an interpreter may send at the start of a run, before any credit.
pub const OP_WINDOW: u32 = 4096;

/// A message to any actor.
#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// For a channel.
    Channel(ToChannel),
    /// For an interpreter.
    Interpreter(ToInterpreter),
    /// For an axis group.
    Group(ToGroup),
    /// For a fieldbus master.
    Master(ToMaster),
    /// For the board.
    Board(ToBoard),
    /// For the orchestrator.
    Orchestrator(ToOrchestrator),
}

/// What an operator or line software asks of a channel.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// Runs a program.
    Start {
        /// The name of this run.
        run: RunId,
        /// The same for all runs that are started together. A wait on an ended one of them is a deadlock.
        job: JobId,
        /// The main file, as the interpreter's library knows it.
        program: String,
        /// Beats the channel's setting and detection.
        dialect: Option<Dialect>,
    },
    /// Brakes on the path and stands.
    Hold,
    /// Goes on after a hold or a program stop.
    Resume,
    /// Brakes, drops the program, stops the spindles and clears a fault.
    Reset,
    /// Scales the feed by this factor.
    Override(f64),
    /// Acknowledges the word that the status names.
    Acknowledge,
    /// Sets a shared variable, or one of the running program, spelled as in its dialect.
    SetVariable(String, Value),
}

/// What a channel hears.
#[derive(Clone, Debug, PartialEq)]
pub enum ToChannel {
    /// From the orchestrator, answered by `Reply` with the same ticket.
    Command {
        /// Chosen by the sender.
        ticket: u64,
        /// What to do.
        command: Command,
    },
    /// From the interpreter, answered by `Answer`.
    Request(RunId, Place, Request),
    /// From the interpreter, in answer to `Cancel`: the variables as they stood at the end.
    Variables(RunId, Variables),
    /// From the interpreter, in answer to `SetVariable`.
    VariableSet {
        /// That of the command.
        ticket: u64,
        /// Why not.
        refusal: Option<String>,
    },
    /// From the interpreter, in answer to `PathWaits` with this ticket: it reads no further meanwhile.
    Rests(RunId, u64),
    /// From the group: these ops have begun, after compensation. The path stands at a wait, a `Pause`
    /// and a handshake until `Proceed`, and for good at `End` and `Fail`. Faults of the group and the
    /// servo come as a `Fail` too.
    Reached(RunId, Arc<[(CellTime, Op)]>),
    /// From the group: the axes, in answer to `Begin` and at each `Sync`.
    Standing(RunId, Standing),
    /// From the group: the path has come to rest under a hold (`true`), or left that rest.
    Held(RunId, bool),
    /// From the group, in answer to `Cancel`: the axes stand here, and nothing is queued.
    Halted(RunId, Point),
    /// From the group, and sent back to it: the question of this bus's servo.
    Ping(BusId, Ping),
    /// From the group, in answer to `Leases` with this ticket: where each of those axes stands.
    Leased(u64, Result<Vec<(AxisId, f64)>, String>),
    /// From the board, in answer to each `Post`, in order.
    Posted {
        /// Why it was not carried out.
        refusal: Option<String>,
    },
    /// From the board, in answer to `Wait`.
    Granted {
        /// That of the wait.
        ticket: u64,
        /// What it brings.
        grant: Grant,
        /// What other channels did for it.
        causes: Vec<Cause>,
    },
    /// From the board: this wait cannot be granted yet. If it is to `stay`, this is repeated whenever it
    /// changes, and `Granted` ends it.
    Missing {
        /// That of the wait.
        ticket: u64,
        /// The channels that have yet to do their part.
        from: Vec<ChannelId>,
        /// Whether no program can end the wait.
        is_deadlock: bool,
    },
    /// From the board, in answer to `Holds`: these leases have been overtaken by later ones.
    Revoked(Vec<Lease>),
    /// From the master of the channel's bus: inputs that have changed, in order. All start at 0.
    Inputs(Vec<(Port, f64)>),
}

/// What the end of a wait on the board brings.
#[derive(Clone, Debug, PartialEq)]
pub enum Grant {
    /// The parameters of all the signals used. A meeting has none.
    Signals(Parameters),
    /// A lease for each axis.
    Leases(Vec<Lease>),
    /// Shared variables.
    Changes(Changes),
}

/// All that an interpreter needs to run a program.
#[derive(Clone, Debug, PartialEq)]
pub struct Start {
    /// The main file.
    pub program: String,
    /// Beats the channel's setting and detection.
    pub dialect: Option<Dialect>,
    /// The channel's tools, offsets and kept variables.
    pub memory: Memory,
    /// Where the channel's axes stand.
    pub position: Point,
}

/// What an interpreter hears.
#[derive(Clone, Debug, PartialEq)]
pub enum ToInterpreter {
    /// From the channel: begin.
    Start(RunId, Box<Start>),
    /// From the group: so many more ops may be sent.
    Credit(RunId, u32),
    /// From the channel: the request will take a while, so `Flush` the path, on the request's line.
    /// By that op the channel knows when the path has run out.
    Blocked(RunId),
    /// From the channel: the path stands at the wait with this ticket, or with `None` no longer.
    /// The decoder may still send what ends it, and says `Rests` once it will not.
    PathWaits(RunId, Option<u64>),
    /// From the channel.
    Answer(RunId, Answer),
    /// From the channel, answered by `VariableSet`.
    SetVariable {
        /// That of the command.
        ticket: u64,
        /// As the dialect spells it.
        name: String,
        /// The new value.
        value: Value,
    },
    /// From the channel: drop the program. Always answered by `Variables`.
    Cancel(RunId),
}

/// What an axis group hears.
#[derive(Clone, Debug, PartialEq)]
pub enum ToGroup {
    /// From the channel: a run begins. Answered by `Standing`.
    Begin(RunId),
    /// From the interpreter.
    Ops(RunId, Arc<[Op]>),
    /// From the channel. It outlasts the run.
    Control(Control),
    /// From the channel: go on from the op that the path stands at.
    Proceed(RunId),
    /// From the channel: brake and drop everything. Always answered by `Halted`.
    Cancel {
        /// The run.
        run: RunId,
        /// How it ends.
        scope: HaltScope,
    },
    /// From the channel: all the axes and spindles that it holds from now on, with a ticket. Those
    /// that it lets go must stand. It outlasts the run, and the last one is answered by `Leased`.
    Leases(u64, Vec<Lease>),
    /// From the master of this bus for the channel, or on its way back.
    Ping(BusId, Ping),
    /// From a master.
    Progress(Progress),
    /// From a master, in answer to `Halt`.
    Halted(Halted),
    /// From a master, in answer to `Leases` with this ticket: where the axes stand that the channel has got.
    Leased(u64, Vec<(AxisId, f64)>),
    /// From a master: the servo has refused a step or lost the path, and is braking.
    Fault(String),
}

/// What a servo has done for one channel since it last said so.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Progress {
    /// The marks passed, each with its time.
    pub marks: Vec<(u64, CellTime)>,
    /// How many steps have left the queue.
    pub freed_steps: u32,
    /// How many cubics have left the queue.
    pub freed_cubics: u32,
    /// Whether the path stands under a hold.
    pub held: bool,
}

/// One channel's axes on one bus, at rest and with an empty queue.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Halted {
    /// That of the `Halt`.
    pub ticket: u64,
    /// Where they stand.
    pub positions: Vec<(AxisId, f64)>,
    /// Where they were as the probe tripped; empty if it has not since the last `Halt`.
    pub probed: Vec<(AxisId, f64)>,
}

/// What a fieldbus master hears, always from an axis group.
#[derive(Clone, Debug, PartialEq)]
pub enum ToMaster {
    /// Steps for the queue, within its room.
    Steps(Arc<Batch>),
    /// The operator's controls.
    Control(Control),
    /// Brake, empty the queue and answer `Halted`.
    Halt {
        /// Chosen by the sender.
        ticket: u64,
        /// What else comes to an end.
        scope: HaltScope,
    },
    /// The channel is lost: stand, once the pass is over, until a halt.
    Orphan,
    /// The channel's answer.
    Ping(Ping),
    /// All that the channel holds on this bus from now on, with a ticket. The last one is answered by `Leased`.
    Leases(u64, Vec<Lease>),
}

/// What a halt ends besides the path. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum HaltScope {
    /// Nothing: the run goes on once it has read its axes.
    Path,
    /// The run's couplings and permissions.
    Run,
    /// Spindles and outputs go to their states for a fault. A threading or tapping pass is finished first.
    Fault,
    /// A pass too, and the turning of every spindle.
    Reset,
}

/// A servo's question whether a channel is still there. It comes back unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ping {
    /// The servo's count of cycles.
    pub cycle: u64,
    /// The servo has stopped the path for want of an answer. The channel holds before it answers this.
    pub has_tripped: bool,
}

/// What the board hears, always from a channel.
#[derive(Clone, Debug, PartialEq)]
pub enum ToBoard {
    /// Answered by `Posted`. What the operator does has no line.
    Post(Option<Place>, Posting),
    /// Answered by `Granted` or `Missing`.
    Wait {
        /// Chosen by the sender.
        ticket: u64,
        /// The line that waits.
        place: Place,
        /// What is needed.
        need: Need,
        /// Whether it stays on the board until it is granted. If not, a watch is granted at once.
        stay: bool,
    },
    /// All of the sender's leases, whenever the board comes into reach. So they outlive the board.
    Holds(Vec<Lease>),
    /// Gives up leases that the servos have let go of.
    Release(Option<Place>, Vec<Lease>),
    /// Sent when it changes, behind all that the sender has posted.
    Activity(Activity),
    /// Drops the sender's wait with this ticket, or all of them.
    Withdraw(Option<u64>),
    /// Drops the sender's waits, and the signals addressed to it that are not to be kept.
    Reset,
}

/// Whether a channel can still do something for another.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Activity {
    /// It runs, or the board does not know.
    #[default]
    Free,
    /// It has never run.
    Idle,
    /// Its path and its decoder both stand, and will until one of these waits is granted.
    Parked(JobId, Vec<u64>),
    /// Its run is over.
    Ended(JobId),
}

/// What the orchestrator hears. No motion ever waits for it.
#[derive(Clone, Debug, PartialEq)]
pub enum ToOrchestrator {
    /// From a channel, in answer to a command.
    Reply {
        /// That of the command.
        ticket: u64,
        /// Why it was not carried out.
        refusal: Option<String>,
    },
    /// From a channel, when it changes.
    Status(Box<ChannelStatus>),
    /// From a channel, in the order carried out.
    Events(RunId, Arc<[Event]>),
    /// From a channel.
    Warning(RunId, Box<Diagnostic>),
    /// From a channel.
    Outcome(Box<Outcome>),
    /// From a master, some times a second while anything changes, and before each `Halted`.
    Bus(BusStatus),
}

macro_rules! into_message {
    ($($variant:ident($inner:ty)),*) => {$(
        impl From<$inner> for Message {
            fn from(message: $inner) -> Self {
                Self::$variant(message)
            }
        }
    )*};
}

into_message!(
    Channel(ToChannel),
    Interpreter(ToInterpreter),
    Group(ToGroup),
    Master(ToMaster),
    Board(ToBoard),
    Orchestrator(ToOrchestrator)
);
