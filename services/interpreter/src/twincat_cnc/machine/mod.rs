//! The modal state, and the order in which the words of a block act.

mod arcs;
pub mod axes;
pub mod corners;
pub mod frames;
mod functions;
pub mod links;
mod motion;
pub mod offsets;
mod output;
mod tools;

use std::collections::BTreeMap;
use std::sync::Arc;

use tactus_model::cell::Channel;
use tactus_model::geometry::{Layout, Point, Shape};
use tactus_model::id::AxisId;
use tactus_model::memory::{Memory, Setting, Value};
use tactus_model::message::Start;
use tactus_model::op::{Action, Approach, Blending, Corners};
use tactus_model::source::Place;

use self::arcs::LastArc;
use self::axes::AxisState;
use self::frames::{Frames, Mapping};
use self::functions::Spindle;
use self::links::Links;
use self::offsets::{DEFAULT_ZERO_OFFSET, ZeroOffsets};
use self::output::Output;
use self::tools::Tools;
use super::syntax::codes::{Codes, FeedMode, Motion, Side};
use super::syntax::words::{Block, RareWords};
use crate::dialect::Context;
use crate::fault::{Result, refuse};
use crate::plane::Plane;

const MILLIMETRES_PER_INCH: f64 = 25.4;
/// Millimetres per minute, for a program that moves before it has named a motion or a feed.
const INITIAL_FEED: f64 = 1000.0;

/// The G codes in force.
#[derive(Clone, Copy, Debug)]
pub struct Modes {
    pub motion: Motion,
    pub plane: Plane,
    /// Millimetres in a programmed unit of length.
    pub unit: f64,
    pub incremental: bool,
    pub feed_mode: FeedMode,
    pub absolute_centers: bool,
    pub corrects_centers: bool,
    pub exact_stops: bool,
    pub blends: bool,
    /// By Cartesian direction, from `G20` to `G23`.
    pub mirrored: [bool; 3],
    pub rotates: bool,
    pub zero_offset: u32,
    pub side: Side,
    pub corners: Corners,
    pub approach: Approach,
}

const INITIAL_MODES: Modes = Modes {
    motion: Motion::Line,
    plane: Plane::Xy,
    unit: 1.0,
    incremental: false,
    feed_mode: FeedMode::PerMinute,
    absolute_centers: false,
    corrects_centers: true,
    exact_stops: false,
    blends: false,
    mirrored: [false; 3],
    rotates: false,
    zero_offset: 0,
    side: Side::Center,
    corners: Corners::Straight,
    approach: Approach::Around,
};

/// The F words. Each mode keeps its own, and 0 stands for none (4.21).
#[derive(Clone, Copy, Debug, Default)]
pub struct Feeds {
    pub millimetres_per_minute: f64,
    pub degrees_per_minute: f64,
    pub millimetres_per_turn: f64,
    pub seconds: f64,
    pub percent: f64,
    /// As it was written.
    pub last: f64,
}

impl Feeds {
    fn set(&mut self, feed: f64, modes: &Modes) {
        self.last = feed;
        match modes.feed_mode {
            FeedMode::PerMinute => {
                (self.millimetres_per_minute, self.degrees_per_minute) = (feed * modes.unit, feed)
            }
            FeedMode::PerTurn => self.millimetres_per_turn = feed * modes.unit,
            FeedMode::Seconds => self.seconds = feed,
            FeedMode::Percent => self.percent = feed,
        }
    }
}

/// What a cycle gives back to its caller (8.6).
#[derive(Clone, Copy, Debug)]
pub struct SavedModes(Modes, Feeds, Option<f64>);

/// The channel as the decoder has left it.
pub struct Machine {
    pub context: Context,
    pub output: Output,
    pub memory: Memory,
    pub layout: Arc<Layout>,
    /// In the order of the layout.
    pub axes: Vec<AxisState>,
    /// Those that the channel has released.
    parked: BTreeMap<AxisId, AxisState>,
    /// Those that the program has released under compensation, and that go once that is over.
    pub departing: Vec<AxisId>,
    /// In machine coordinates.
    pub position: Point,
    pub modes: Modes,
    pub feeds: Feeds,
    /// Whether the program has yet to name a motion or a feed.
    is_unprogrammed: bool,
    /// What `R1` reads (4.15).
    pub radius_word: Option<f64>,
    /// In millimetres, until a centre is given (4.15).
    radius: Option<f64>,
    pub last_arc: LastArc,
    /// The last `I` of `G301` or `G302`, in millimetres.
    insert_size: Option<f64>,
    pub zero_offsets: ZeroOffsets,
    pub frames: Frames,
    pub tools: Tools,
    pub links: Links,
    mapping: Mapping,
    spindle: Spindle,
    /// The spindles that it holds.
    pub spindles: Vec<AxisId>,
    /// What the planner has last been told.
    blending: Blending,
    /// Whether the last move is to be blended into the next.
    is_blending: bool,
}

impl Machine {
    pub fn new(context: Context, start: Start) -> Result<Self> {
        let settings = context.settings();
        let mut machine = Self {
            output: Output::new(Place::new(&start.program, 0)),
            memory: start.memory,
            layout: Arc::clone(&settings.layout),
            axes: axes::initial_indices(&settings.layout).map(AxisState::new).collect(),
            parked: BTreeMap::new(),
            departing: Vec::new(),
            position: start.position,
            modes: INITIAL_MODES,
            feeds: Feeds::default(),
            is_unprogrammed: true,
            radius_word: None,
            radius: None,
            last_arc: LastArc::default(),
            insert_size: None,
            zero_offsets: ZeroOffsets::default(),
            frames: Frames::default(),
            tools: Tools::default(),
            links: Links::default(),
            mapping: Mapping::default(),
            spindle: Spindle::default(),
            spindles: settings.spindles.iter().map(|(_, spindle)| *spindle).collect(),
            blending: Blending::Tolerance(settings.tolerance),
            is_blending: false,
            context,
        };
        machine.select_zero_offset(machine.kept_number(DEFAULT_ZERO_OFFSET) as u32)?;
        machine.refresh();
        Ok(machine)
    }

    pub fn settings(&self) -> &Channel {
        self.context.settings()
    }

    /// Changes the channel's memory: for the decoder at once, and for good as the path passes.
    pub fn store(&mut self, setting: Setting) {
        self.memory.apply(setting.clone());
        self.output.push_aside(Action::Store(Box::new(setting)));
    }

    /// Keeps a value beyond the program's end, or drops it.
    pub fn keep(&mut self, name: String, value: Option<Value>) {
        if self.memory.variables.get(&name) != value.as_ref() {
            self.store(Setting::Variable(name, value));
        }
    }

    /// Drops the kept values whose names pass a test.
    pub fn forget(&mut self, test: impl Fn(&str) -> bool) {
        let names: Vec<_> = self.memory.variables.keys().filter(|name| test(name)).cloned().collect();
        names.into_iter().for_each(|name| self.keep(name, None));
    }

    /// 0 where there is none.
    pub fn kept_number(&self, name: &str) -> f64 {
        if let Some(Value::Number(number)) = self.memory.variables.get(name) { *number } else { 0.0 }
    }

    pub fn kept_text(&self, name: &str) -> Option<&str> {
        if let Some(Value::Text(text)) = self.memory.variables.get(name) { Some(text) } else { None }
    }

    pub fn save_modes(&self) -> SavedModes {
        SavedModes(self.modes, self.feeds, self.radius)
    }

    pub fn restore_modes(&mut self, SavedModes(modes, feeds, radius): SavedModes) -> Result<()> {
        if modes.zero_offset != self.modes.zero_offset {
            self.select_zero_offset(modes.zero_offset)?;
        }
        (self.modes, self.feeds, self.radius) = (modes, feeds, radius);
        self.refresh();
        self.end_compensation_if_off();
        Ok(())
    }

    /// Carries out a block: G codes, D and F, then functions, the move, and what stops something.
    /// Returns whether it has a move.
    pub fn run(&mut self, block: &mut Block) -> Result<bool> {
        if let Some(motion) = block.codes.motion {
            self.modes.motion = motion;
        }
        if block.codes.selects {
            self.select(&block.codes)?;
        }
        if let Some(feed) = block.feed {
            self.feeds.set(feed, &self.modes);
        }
        if self.is_unprogrammed {
            self.assume_feed(block);
        }
        self.resolve_neutral_words(block)?;
        if let Some(rare) = &block.rare {
            self.before_move(rare)?;
        }
        if !block.functions.is_empty() {
            self.functions_before_move(block)?;
        }
        let has_moved = match block.codes.axis_use {
            Some(axis_use) => self.use_axes(axis_use, block).map(|()| false)?,
            None => self.motion(block)?,
        };
        if block.codes.selects || self.modes.exact_stops {
            self.end_block(&block.codes, has_moved);
        }
        if block.rare.is_some() {
            self.after_move(block, has_moved)?;
        }
        if !block.functions.is_empty() {
            self.functions_after_move(block)?;
        }
        // The functions of later blocks follow the step to the side (13.2.3.1).
        if matches!(block.codes.side, Some(Side::Left | Side::Right))
            && !has_moved
            && self.modes.approach == Approach::Square
        {
            self.update_compensation(&Shape::Line)?;
        }
        Ok(has_moved)
    }

    /// The manual's examples move in the initial state, which has a feed on the vendor's controller.
    fn assume_feed(&mut self, block: &Block) {
        self.is_unprogrammed = block.codes.motion.is_none() && block.feed.is_none();
        if self.is_unprogrammed && !block.axes.is_empty() && block.codes.axis_use.is_none() {
            self.is_unprogrammed = false;
            self.feeds.set(INITIAL_FEED, &INITIAL_MODES);
            self.output.warn(format!(
                "the program has named neither a motion nor a feed, and moves with `G01` at {INITIAL_FEED} mm/min"
            ));
        }
    }

    fn select(&mut self, codes: &Codes) -> Result<()> {
        let modes = self.modes;
        let plane = codes.plane.unwrap_or(modes.plane);
        if plane != modes.plane && modes.side != Side::Center && codes.side != Some(Side::Center) {
            self.forbid_compensation("a change of plane")?;
        }
        if plane != modes.plane {
            self.tools.swapped_length_axis = None;
        }
        let loses_rotation = plane != modes.plane && modes.rotates && codes.rotates.is_none();
        if loses_rotation {
            self.output.warn("the change of plane switches the rotation off");
        }
        let unit = codes.inches.map(|inches| if inches { MILLIMETRES_PER_INCH } else { 1.0 });
        self.modes = Modes {
            plane,
            unit: unit.unwrap_or(modes.unit),
            incremental: codes.incremental.unwrap_or(modes.incremental),
            feed_mode: codes.feed_mode.unwrap_or(modes.feed_mode),
            absolute_centers: codes.absolute_centers.unwrap_or(modes.absolute_centers),
            corrects_centers: codes.corrects_centers.unwrap_or(modes.corrects_centers),
            exact_stops: codes.exact_stops.unwrap_or(modes.exact_stops),
            blends: codes.blends.unwrap_or(modes.blends),
            rotates: codes.rotates.unwrap_or(modes.rotates && !loses_rotation),
            side: codes.side.unwrap_or(modes.side),
            corners: codes.corners.unwrap_or(modes.corners),
            approach: codes.approach.unwrap_or(modes.approach),
            ..modes
        };
        if let Some(mirror) = codes.mirror {
            self.mirror_plane(mirror);
        }
        if let Some(index) = codes.zero_offset {
            self.select_zero_offset(index)?;
        }
        if codes.plane.is_some()
            || codes.mirror.is_some()
            || codes.rotates.is_some()
            || codes.zero_offset.is_some()
        {
            self.refresh();
        }
        self.end_compensation_if_off();
        Ok(())
    }

    fn before_move(&mut self, rare: &RareWords) -> Result<()> {
        if let Some(number) = rare.tool {
            self.select_tool(number as u32)?;
        }
        if let Some(dwell) = rare.dwell {
            let seconds = self.seconds_of(dwell)?;
            self.output.push(Action::Dwell(seconds));
        }
        Ok(())
    }

    fn after_move(&mut self, block: &Block, has_moved: bool) -> Result<()> {
        let Some(rare) = &block.rare else { return Ok(()) };
        match rare.insert {
            Some((insert, size)) => self.open_corner(insert, size, block)?,
            None if rare.insert_feed.is_some() => {
                refuse!("`#FRC` belongs to a chamfer or rounding in its block")
            }
            None => {}
        }
        if let Some(feed) = rare.end_feed.filter(|_| has_moved) {
            self.slow_at_end(feed);
        }
        if let Some(note) = &rare.note {
            self.output.push_aside(Action::Message(note.clone()));
        }
        Ok(())
    }
}
