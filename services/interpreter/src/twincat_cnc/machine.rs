//! The modal state, and the order in which the words of a block act.

use std::collections::BTreeMap;
use std::sync::Arc;

use tactus_model::cell::Channel;
use tactus_model::geometry::{Layout, Point};
use tactus_model::id::AxisId;
use tactus_model::memory::Offset;
use tactus_model::op::{Action, Aux, Blending, Op, SpindleChange, SpindleMode, Timing};
use tactus_model::source::Place;

use super::codes::{Codes, FeedMode, Motion};
use super::unsupported;
use super::words::{Block, Dwell, MAX_FIGURE};
use crate::dialect::Context;
use crate::fault::{Result, refuse};
use crate::plane::Plane;

const MILLIMETRES_PER_INCH: f64 = 25.4;
const DEGREES_PER_SECOND_AT_ONE_RPM: f64 = 6.0;

/// Where the ops of one line go.
pub(super) struct Output<'a> {
    pub ops: &'a mut Vec<Op>,
    pub place: &'a Place,
}

impl Output<'_> {
    pub fn push(&mut self, action: Action) {
        self.ops.push(Op { place: self.place.clone(), action });
    }
}

/// The G codes in force.
#[derive(Clone, Copy, Debug)]
pub(super) struct Modes {
    pub motion: Motion,
    pub plane: Plane,
    /// Millimetres in a programmed unit of length.
    pub unit: f64,
    pub incremental: bool,
    pub feed_mode: FeedMode,
    pub absolute_centers: bool,
    pub corrects_centers: bool,
    pub exact_stops: bool,
}

/// The F words. Each mode keeps its own, and 0 stands for none (4.21).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Feeds {
    pub millimetres_per_minute: f64,
    pub degrees_per_minute: f64,
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Spindle {
    rpm: f64,
    /// 1 after `M03`, -1 after `M04`, and else 0.
    direction: f64,
}

/// The channel as the decoder has left it.
pub(super) struct Machine {
    context: Context,
    layout: Arc<Layout>,
    offset_table: BTreeMap<String, Offset>,
    /// In machine coordinates.
    pub position: Point,
    pub modes: Modes,
    pub feeds: Feeds,
    /// In millimetres, until a centre is given (4.15).
    pub radius: Option<f64>,
    /// By axis, from `G54` to `G59`.
    pub zero_offset: Point,
    /// By axis, from `G92`.
    pub shift: Point,
    spindle: Spindle,
    /// What the planner has last been told.
    planner_stops: bool,
}

impl Machine {
    pub fn new(context: Context, offset_table: BTreeMap<String, Offset>, position: Point) -> Self {
        let zeros = Point::from_elem(0.0, position.len());
        Self {
            layout: Arc::clone(&context.settings().layout),
            context,
            offset_table,
            position,
            modes: Modes {
                motion: Motion::Line,
                plane: Plane::Xy,
                unit: 1.0,
                incremental: false,
                feed_mode: FeedMode::PerMinute,
                absolute_centers: false,
                corrects_centers: true,
                exact_stops: false,
            },
            feeds: Feeds::default(),
            radius: None,
            zero_offset: zeros.clone(),
            shift: zeros,
            spindle: Spindle::default(),
            planner_stops: false,
        }
    }

    pub fn context(&self) -> &Context {
        &self.context
    }

    pub fn settings(&self) -> &Channel {
        self.context.settings()
    }

    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    /// The name of the plane's first axis, or of the channel's where that is missing.
    pub fn first_main_axis(&self) -> &str {
        let slot = self.layout.space[self.modes.plane.directions()[0]].unwrap_or(0);
        self.layout.axes.get(slot).map_or("X", |axis| &axis.name)
    }

    pub fn main_spindle(&self) -> Option<&(String, AxisId)> {
        self.settings().spindles.first()
    }

    /// Carries out a block: G codes and F, then functions, the move, and what stops something.
    pub fn run(&mut self, block: &Block, output: &mut Output) -> Result<()> {
        self.select(&block.codes)?;
        match (block.feed, self.modes.feed_mode) {
            (Some(seconds), FeedMode::Seconds) => self.feeds.seconds = seconds,
            (Some(feed), FeedMode::PerMinute) => {
                self.feeds.millimetres_per_minute = feed * self.modes.unit;
                self.feeds.degrees_per_minute = feed;
            }
            (None, _) => {}
        }
        if let Some(dwell) = block.dwell {
            output.push(Action::Dwell(self.seconds_of(dwell)?));
        }
        if !block.functions.is_empty() {
            self.functions_before_move(block, output);
        }
        match self.motion(block)? {
            Some(motion) => {
                self.end_moves_at_rest(self.modes.exact_stops || block.codes.stops_once, output);
                output.push(Action::Move(motion));
            }
            None if block.codes.stops_once => output.push(Action::Flush),
            None => {}
        }
        if !block.functions.is_empty() {
            self.functions_after_move(block, output);
        }
        Ok(())
    }

    fn select(&mut self, codes: &Codes) -> Result<()> {
        let modes = self.modes;
        let unit = codes.inches.map(|inches| if inches { MILLIMETRES_PER_INCH } else { 1.0 });
        self.modes = Modes {
            motion: codes.motion.unwrap_or(modes.motion),
            plane: codes.plane.unwrap_or(modes.plane),
            unit: unit.unwrap_or(modes.unit),
            incremental: codes.incremental.unwrap_or(modes.incremental),
            feed_mode: codes.feed_mode.unwrap_or(modes.feed_mode),
            absolute_centers: codes.absolute_centers.unwrap_or(modes.absolute_centers),
            corrects_centers: codes.corrects_centers.unwrap_or(modes.corrects_centers),
            exact_stops: codes.exact_stops.unwrap_or(modes.exact_stops),
        };
        let Some(index) = codes.zero_offset else { return Ok(()) };
        let name = format!("G{}", 53 + index);
        let offset = self.offset_table.get(&name).filter(|_| index > 0);
        if offset.is_some_and(|offset| offset.rotation != 0.0) {
            return Err(unsupported::feature(&format!("the rotation stored with `{name}`")));
        }
        let shift = |axis: &str| offset.and_then(|offset| offset.shift.get(axis)).copied().unwrap_or(0.0);
        self.zero_offset = self.layout.axes.iter().map(|axis| shift(&axis.name)).collect();
        Ok(())
    }

    fn seconds_of(&self, dwell: Dwell) -> Result<f64> {
        let rpm = self.spindle.rpm * self.spindle.direction.abs();
        match dwell {
            Dwell::Seconds(seconds) => Ok(seconds),
            Dwell::Turns(turns) if 60.0 * turns / rpm <= MAX_FIGURE => Ok(60.0 * turns / rpm),
            Dwell::Turns(_) => refuse!("a dwell in turns needs a turning spindle"),
        }
    }

    fn end_moves_at_rest(&mut self, stops: bool, output: &mut Output) {
        if std::mem::replace(&mut self.planner_stops, stops) != stops {
            let tolerance = Blending::Tolerance(self.settings().tolerance);
            output.push(Action::Blend(if stops { Blending::ExactStop } else { tolerance }));
        }
    }

    fn functions_before_move(&mut self, block: &Block, output: &mut Output) {
        let before = self.spindle;
        for &aux in &block.functions {
            match (aux.letter, aux.value as u32) {
                ('M', 0 | 1 | 2 | 5 | 30) => continue,
                ('M', 3) => self.spindle.direction = 1.0,
                ('M', 4) => self.spindle.direction = -1.0,
                ('S', _) => self.spindle.rpm = aux.value,
                _ => {}
            }
            self.announce(aux, output);
        }
        // Beside `M05` a speed is only stored (15.2.2).
        let changes_speed = self.spindle.rpm != before.rpm && self.spindle.direction != 0.0;
        if block.has_m(&[3, 4]) || changes_speed && !block.has_m(&[5]) {
            self.turn_spindle(block.has_m(&[3, 4]) || before.rpm == 0.0, output);
        }
    }

    fn functions_after_move(&mut self, block: &Block, output: &mut Output) {
        if block.has_m(&[5]) {
            self.spindle.direction = 0.0;
            self.announce(Aux { letter: 'M', value: 5.0 }, output);
            self.turn_spindle(true, output);
        }
        for (number, stops) in [(0, true), (1, self.settings().optional_stop)] {
            if block.has_m(&[number]) {
                self.announce(Aux { letter: 'M', value: number.into() }, output);
                if stops {
                    output.push(Action::Pause);
                }
            }
        }
    }

    fn announce(&self, aux: Aux, output: &mut Output) {
        let timing = match (aux.letter, aux.value as u32) {
            ('M', number) if self.settings().handshake.contains(&number) => Timing::Handshake,
            ('M', 6) => Timing::AtRest,
            _ => Timing::Passing,
        };
        output.push(Action::Aux(aux, timing));
    }

    /// A channel without a spindle leaves the words to whoever hears them.
    fn turn_spindle(&self, wait: bool, output: &mut Output) {
        if let Some(&(_, spindle)) = self.main_spindle() {
            let speed = self.spindle.direction * self.spindle.rpm * DEGREES_PER_SECOND_AT_ONE_RPM;
            output.push(Action::Spindle(SpindleChange { spindle, mode: SpindleMode::Turn(speed), wait }));
        }
    }
}
