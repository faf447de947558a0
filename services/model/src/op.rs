//! The one stream between languages and motion.
//!
//! An [`Op`] acts in *path time*, when the axes get there. A [`Request`] acts in *decoder time*,
//! when the interpreter reads it. Neither knows a dialect: frames, units, cycles and modal state
//! are resolved above, and every position is in machine coordinates.

use std::fmt;
use std::sync::Arc;

use crate::coupling::{Coupling, Engagement};
use crate::geometry::{Layout, Point, Shape, Vector};
use crate::id::AxisId;
use crate::memory::Setting;
use crate::port::Port;
use crate::signal::{Parameters, Posting, Wait};
use crate::source::{Diagnostic, Place};
use crate::variable::{Changes, Version, Watch};
use crate::wait::Need;

/// One thing for a channel to do, and the line that asked for it.
#[derive(Clone, Debug, PartialEq)]
pub struct Op {
    /// The line.
    pub place: Place,
    /// The thing.
    pub action: Action,
}

/// What an [`Op`] does. A stream opens with `Axes` and closes with `End` or `Fail`.
#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// The axes that the following moves speak of, and where they stand. It follows every `Sync`.
    Axes(Arc<Layout>, Point),
    /// Moves the axes. The start is the end of the move before.
    Move(Move),
    /// Switches cutter compensation on, or off with `None`, for the following moves.
    Compensate(Option<Cutter>),
    /// Keeps an axis between these two positions, and within its own travel, until the run ends.
    Travel(AxisId, f64, f64),
    /// How the following moves end. A stream starts with the channel's tolerance.
    Blend(Blending),
    /// Which of the operator's controls act on what follows. A stream starts with all of them.
    Permit(Permissions),
    /// Opens a threading or tapping pass. It starts only once the servo holds all of it, and
    /// neither a hold nor the override acts until `EndPass`. Nothing in it may wait for the channel.
    BeginPass,
    /// Closes a pass, after its retract.
    EndPass,
    /// Stands still for so many seconds.
    Dwell(f64),
    /// Hands an M, S, T or H word to the outside.
    Aux(Aux, Timing),
    /// Changes what a spindle does.
    Spindle(SpindleChange),
    /// Makes an axis follow others. The path stands until it is in step.
    Couple(Box<Coupling>),
    /// Ends the coupling of this follower. Unless it is a spindle, a `Sync` must follow.
    Uncouple(AxisId, Engagement),
    /// Sets an output as the path passes.
    Output(Port, f64),
    /// One line for the operator, as the path passes.
    Message(String),
    /// A warning, as the path passes.
    Warn(Box<Diagnostic>),
    /// Changes the channel's memory as the path passes.
    Store(Box<Setting>),
    /// Changes the board as the path passes.
    Post(Box<Posting>),
    /// Stands still until the signals have come.
    Wait(Box<Wait>),
    /// Stands still for a meeting, an input, or the acknowledgement of a word that was `Announced`.
    Await(Box<Need>),
    /// A program stop: stands still until the operator resumes.
    Pause,
    /// Plans what came before to a standstill, because nothing may follow for a while.
    Flush,
    /// Stands still and reads the axes, which answers [`Request::Standing`].
    Sync,
    /// The program's end.
    End,
    /// The program's fault. What came before is carried out, and the axes stand before this block.
    Fail(Box<Diagnostic>),
}

/// A programmed move.
#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    /// Where it ends.
    pub to: Point,
    /// Its way there.
    pub shape: Shape,
    /// How fast.
    pub feed: Feed,
    /// A measuring move is a line that brakes where the probe changes. A `Sync` must follow.
    pub probe: Option<ProbeEdge>,
}

/// The change of the probe that ends a measuring move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProbeEdge {
    /// It makes contact.
    Touch,
    /// It loses contact.
    Release,
}

/// The speed of a move. Every figure is finite, and above 0 unless it says otherwise.
///
/// Distances are measured in the Cartesian space. Where that stands still they are measured on the
/// other linear axes, and where those do too on the rotary ones, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feed {
    /// As fast as the axes go.
    Rapid,
    /// Distance per second.
    Speed(f64),
    /// Seconds for the whole move.
    Duration(f64),
    /// Distance per turn of a spindle, at whatever speed that turns.
    PerTurn(SpindleFeed),
    /// As `PerTurn`, and locked to the spindle's angle: it starts where the spindle passes `angle`.
    /// Threads that follow each other stay locked. It lies inside a pass.
    Thread {
        /// The pitch, along the move.
        feed: SpindleFeed,
        /// Degrees.
        angle: f64,
    },
    /// A line that turns the standing spindle with it: forwards for a positive `per_turn`, backwards
    /// for a negative one. It lies inside a pass.
    Tap(SpindleFeed),
}

/// A feed that is tied to a spindle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpindleFeed {
    /// The spindle.
    pub spindle: AxisId,
    /// Distance per turn.
    pub per_turn: f64,
    /// Degrees per second: the spindle's programmed speed, or its highest where that varies.
    pub spindle_speed: f64,
}

/// Cutter compensation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cutter {
    /// How far the tool's centre keeps to the left of the contour; negative to the right.
    pub offset: f64,
    /// The unit normal of the plane, pointing at whoever tells left from right.
    pub normal: Vector,
    /// From the centre of a turning tool's nose to the point that the axes position; else zero.
    pub tip: Vector,
    /// How the tool passes the outside corner before each of the following moves.
    pub corners: Corners,
    /// How it gets to the side of the contour, and back.
    pub approach: Approach,
}

/// How a compensated tool passes an outside corner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Corners {
    /// On an arc about the corner.
    #[default]
    Round,
    /// On the tangents of both moves: up to where they cross, or by one radius and then across.
    Straight,
}

/// How a compensated tool gets to the side of the contour, and back to the programmed path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Approach {
    /// The first move ends as if it were part of the contour. The one after the last starts square to it.
    #[default]
    Along,
    /// The first move ends square to the second, and the one after the last starts square to that.
    Direct,
    /// As `Direct`, but an outside corner at either end is passed as any other.
    Around,
    /// By moves of their own, square to the first move and to the last.
    Square,
}

/// How one move passes into the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blending {
    /// Every move ends at rest.
    ExactStop,
    /// The path is kept, so it stops at corners and runs on where moves are tangent.
    ExactPath,
    /// The path may be left by this distance, which is above 0.
    Tolerance(f64),
}

/// Which of the operator's controls a program allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Permissions {
    /// Whether the override scales the feed.
    pub feed_override: bool,
    /// Whether a hold acts, or is put off. A reset always acts.
    pub hold: bool,
}

impl Permissions {
    /// Everything is allowed.
    pub const ALL: Self = Self { feed_override: true, hold: true };
}

/// An M, S, T or H word.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aux {
    /// In upper case.
    pub letter: char,
    /// Its number.
    pub value: f64,
}

impl fmt::Display for Aux {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.letter, self.value)
    }
}

/// What the path does at an [`Aux`] word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// It passes at speed.
    Passing,
    /// It comes to rest and goes on.
    AtRest,
    /// It stands until the word is acknowledged.
    Handshake,
    /// It passes at speed, and the word may be acknowledged from now on. An `Await` follows.
    Announced,
}

/// A change to a spindle, at its place in the path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpindleChange {
    /// The spindle.
    pub spindle: AxisId,
    /// What it is to do.
    pub mode: SpindleMode,
    /// Whether the path stands until the spindle has got there.
    pub wait: bool,
}

/// What a spindle does. It never passes its own limits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SpindleMode {
    /// Turns at so many degrees per second; backwards below 0.
    Turn(f64),
    /// Keeps the cutting speed as an axis moves towards or away from the centre of the part.
    SurfaceSpeed {
        /// Millimetres per second; backwards below 0.
        speed: f64,
        /// The facing axis.
        axis: AxisId,
        /// That axis's position with the tool on the centre.
        center: f64,
        /// Degrees per second.
        max_speed: f64,
    },
    /// Stops, then turns the shorter way to this angle.
    Orient(f64),
}

/// What an interpreter asks of its channel. It reads no further until the [`Answer`] has come.
#[derive(Clone, Debug, PartialEq)]
pub enum Request {
    /// Where the axes stand once the path has reached the `Sync` just sent: [`Answer::Standing`].
    Standing,
    /// Changes the board now: [`Answer::Done`].
    Post(Posting),
    /// Waits for signals and uses them up: [`Answer::Signals`].
    Wait(Wait),
    /// As `Wait`, but [`Answer::Absent`] at once where they have not all come.
    Read(Wait),
    /// As `Read`, in place of an [`Action::Wait`], which is to follow if the signals are absent.
    Ahead(Wait),
    /// All the axes and spindles to hold from now on: [`Answer::Exchanged`]. The others are released
    /// first, and the new ones are granted together once all are free. The path stands at a `Sync`.
    Exchange(Vec<AxisId>),
    /// The shared variables that have been written since this version: [`Answer::Changes`].
    Fetch(Version),
    /// As `Fetch`, once a watched variable has been written or the operator has set any.
    Watch(Watch),
    /// One line for the operator, now: [`Answer::Done`].
    Message(String),
    /// Waits for an input: [`Answer::Input`], or [`Answer::Absent`] after the timeout.
    Input {
        /// The input.
        port: Port,
        /// What to wait for.
        until: InputCondition,
        /// Seconds; infinite for none.
        timeout: f64,
    },
}

/// What a wait for an input needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputCondition {
    /// Nothing: the present value will do.
    Now,
    /// It is on.
    High,
    /// It is off.
    Low,
    /// It goes on.
    Rise,
    /// It goes off.
    Fall,
}

/// The answer to a [`Request`].
#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    /// It was carried out.
    Done,
    /// What was asked for is not there.
    Absent,
    /// The axes stand.
    Standing(Standing),
    /// The signals came, with these parameters.
    Signals(Parameters),
    /// The input's value.
    Input(f64),
    /// The channel holds these axes and spindles, and here they stand.
    Exchanged(Vec<(AxisId, f64)>),
    /// Shared variables.
    Changes(Changes),
}

/// The axes of a channel at rest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Standing {
    /// Where they stand.
    pub position: Point,
    /// Where they were as the probe tripped, if the last move was a measuring move and it did.
    pub probed: Option<Point>,
}
