//! The state of a running program, and what its blocks do to it.
//!
//! The position is kept in machine coordinates and millimetres, and all else is derived from it, so
//! no change of frame or unit can move an axis. [`execute`] sets out the order within a block.

mod calls;
mod comments;
mod coordinates;
mod corners;
mod drilling;
mod execute;
mod m_codes;
mod modes;
mod motion;
mod offsets;
mod parameters;
mod predefined;
mod sensing;
mod spindle;
mod splines;
mod threading;
mod tools;
mod turning;

use std::cell::Cell;
use std::collections::BTreeSet;

use tactus_model::cell::{Channel, Family};
use tactus_model::memory::{Memory, Setting};
use tactus_model::message::Start;
use tactus_model::op::{Action, Op, Request};
use tactus_model::port::Port;
use tactus_model::source::{Diagnostic, Place};

use self::calls::Calls;
pub(super) use self::calls::{Call, Target};
use self::comments::Logs;
use self::coordinates::{Axes, Mapping, Position};
use self::corners::Held;
use self::drilling::Series;
use self::modes::Modes;
use self::offsets::Shifts;
use self::parameters::Parameters;
use self::sensing::Awaited;
use self::splines::Splines;
use self::tools::Tools;
use self::turning::Turning;
use super::syntax::{Arithmetic, G, Group};
use crate::dialect::Context;
use crate::fault::{Fault, Result, refuse};

/// Bounds the memory that one cycle can take.
const MAX_BLOCK_OPS: usize = 200_000;
const MAX_WARNINGS: usize = 100;

/// What follows a block.
pub(super) enum Outcome {
    /// The next line.
    Next,
    /// The answer to a request, with which the block goes on.
    Ask(Box<Request>),
    /// The end of the program.
    End,
    /// The block of this number.
    Jump(u32),
    /// A call.
    Call(Box<Call>),
    /// The caller, at the block of this number if there is one.
    Return(Option<u32>),
}

/// Everything about a running program but its place in the text.
pub(super) struct Machine {
    context: Context,
    family: Family,
    /// The rules of calculation, once the family or the program's own statements have told them.
    arithmetic: Option<Arithmetic>,
    axes: Axes,
    memory: Memory,
    place: Place,
    /// The caller's ops, lent for one step.
    ops: Vec<Op>,
    /// How many of `ops` stay if the block is rejected.
    settled_ops: usize,

    position: Position,
    modes: Modes,
    shifts: Shifts,
    /// Follows from `modes`, `shifts` and `memory`.
    mapping: Mapping,
    tools: Tools,
    parameters: Parameters,
    calls: Calls,
    series: Series,
    splines: Splines,
    logs: Logs,
    held: Option<Box<Held>>,
    turning: Option<Box<Turning>>,

    /// Outputs that change as the next move starts.
    queued_outputs: Vec<(Port, f64)>,
    /// A bit for each spindle that must reach its speed before the next cut.
    unsettled_spindles: u32,
    /// Whether a threading pass still lacks its retract.
    is_threading: bool,
    /// Whether compensation has ended, and no move has taken the tool back to the contour.
    is_beside_contour: bool,
    awaited: Option<Awaited>,
    has_begun: bool,
    has_raised_alarm: bool,
    warnings: BTreeSet<String>,
    /// Whether `FIX` or `FUP` has met a number on which the families disagree.
    has_doubtful_rounding: Cell<bool>,
}

impl Machine {
    /// The state at the start of a program.
    pub fn new(context: Context, start: Start) -> Self {
        let settings = context.settings();
        let family = settings.family.unwrap_or(Family::Linuxcnc);
        let axes = Axes::new(settings, start.position);
        let mut machine = Self {
            family,
            arithmetic: settings.family.map(|family| match family {
                Family::Linuxcnc | Family::Grbl => Arithmetic::Ngc,
                Family::Haas => Arithmetic::MacroB,
                Family::Fanuc => Arithmetic::Fanuc,
            }),
            place: Place::new(&start.program, 0),
            ops: Vec::new(),
            settled_ops: 0,
            position: axes.position(axes.point()),
            axes,
            modes: Modes::new(family, settings),
            shifts: Shifts::new(&start.memory),
            mapping: Mapping::default(),
            tools: Tools::default(),
            parameters: Parameters::new(&start.memory.variables),
            calls: Calls::default(),
            series: Series::default(),
            splines: Splines::default(),
            logs: Logs::default(),
            held: None,
            turning: None,
            queued_outputs: Vec::new(),
            unsettled_spindles: 0,
            is_threading: false,
            is_beside_contour: false,
            awaited: None,
            has_begun: false,
            has_raised_alarm: false,
            warnings: BTreeSet::new(),
            has_doubtful_rounding: Cell::new(false),
            memory: start.memory,
            context,
        };
        machine.mapping = machine.map_frames();
        machine
    }

    /// The channel's settings.
    pub fn settings(&self) -> &Channel {
        self.context.settings()
    }

    /// The present line.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Moves on to a line of the present file.
    pub fn set_line(&mut self, line: u32) {
        self.place.line = line;
    }

    /// Whether any block has done something.
    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Whether the program itself has raised its fault.
    pub fn has_raised_alarm(&self) -> bool {
        self.has_raised_alarm
    }

    /// Notes that the program uses Macro B, which settles its arithmetic where no family does.
    pub fn note_macro_b(&mut self) {
        if !self.is_fanuc_or_haas() {
            self.arithmetic = Some(Arithmetic::MacroB);
        }
    }

    /// Notes that the program uses O-words.
    pub fn note_ngc(&mut self) {
        self.arithmetic.get_or_insert(Arithmetic::Ngc);
    }

    fn is_macro_b(&self) -> bool {
        matches!(self.arithmetic, Some(Arithmetic::MacroB | Arithmetic::Fanuc))
    }

    fn is_fanuc_or_haas(&self) -> bool {
        matches!(self.family, Family::Fanuc | Family::Haas)
    }

    /// Starts a step, whose ops go to the end of `ops`.
    #[inline]
    pub fn borrow_ops(&mut self, ops: &mut Vec<Op>) {
        self.settled_ops = ops.len();
        self.parameters.commit();
        std::mem::swap(&mut self.ops, ops);
    }

    /// Ends a step.
    #[inline]
    pub fn return_ops(&mut self, ops: &mut Vec<Op>) {
        if self.has_doubtful_rounding.take() {
            self.doubt("FIX and FUP round a negative number as LinuxCNC does, and not by its size");
        }
        std::mem::swap(&mut self.ops, ops);
    }

    /// Takes back all that can be seen of the present block: its ops and its assignments.
    pub fn reject_block(&mut self) {
        self.ops.truncate(self.settled_ops);
        self.parameters.roll_back();
    }

    /// Ends the program, with compensation, spindles and coolant off.
    pub fn end(&mut self) -> Result<()> {
        self.check_no_open_spline()?;
        self.check_no_open_corner()?;
        self.end_compensation();
        if self.modes.spindles.iter().any(|spindle| spindle.is_turning()) {
            self.announce(5);
        }
        self.stop_spindles()?;
        self.set_coolant(false, false);
        self.emit(Action::End);
        Ok(())
    }

    /// Adds an op that is no move. It ends a threading pass, in which nothing may wait.
    fn emit(&mut self, action: Action) {
        self.end_pass();
        self.push(action);
    }

    fn end_pass(&mut self) {
        if std::mem::take(&mut self.is_threading) {
            self.push(Action::EndPass);
        }
    }

    #[inline]
    fn push(&mut self, action: Action) {
        self.ops.push(Op { place: self.place.clone(), action });
    }

    /// Stops a cycle whose passes have no end in sight.
    fn check_room(&self) -> Result<()> {
        if self.ops.len() - self.settled_ops > MAX_BLOCK_OPS {
            let fault = Fault::new(format!("the cycle takes more than {MAX_BLOCK_OPS} steps"));
            return Err(fault.help("check the depth of each cut and the number of repeats"));
        }
        Ok(())
    }

    /// Changes the channel's memory: here at once, and for later programs as the path passes.
    fn store(&mut self, setting: Setting) {
        self.memory.apply(setting.clone());
        self.push(Action::Store(Box::new(setting)));
    }

    /// Warns, once for each message.
    fn warn(&mut self, message: &str, help: &str) {
        if self.warnings.len() < MAX_WARNINGS && self.warnings.insert(message.into()) {
            let warning = Diagnostic::warning(self.place.clone(), message).with_help(help);
            self.push(Action::Warn(Box::new(warning)));
        }
    }

    /// Warns of a reading that another family would not share, unless the channel names its family.
    fn doubt(&mut self, message: &str) {
        if self.settings().family.is_none() {
            self.warn(message, "set the channel's `family` to linuxcnc, fanuc, haas or grbl");
        }
    }

    /// Refuses what cannot be done under cutter compensation.
    fn check_uncompensated(&self, what: impl std::fmt::Display) -> Result<()> {
        if self.modes.code(Group::Cutter) != Some(G::NoCutter) {
            refuse!("{what} is not possible while cutter compensation is on");
        }
        Ok(())
    }
}
