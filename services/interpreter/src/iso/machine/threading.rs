//! Moves that are locked to a spindle: `G32`, `G33`, `G33.1` and the threading cycle `G76`.

use tactus_model::cell::Family;
use tactus_model::geometry::{Shape, norm, sub};
use tactus_model::op::{Action, Blending, Feed, SpindleFeed};

use super::Machine;
use super::coordinates::{Position, cartesian, words};
use crate::fault::{Result, refuse};
use crate::iso::syntax::{Block, G};

const X: usize = 0;
const Z: usize = 2;

/// A thread as `G76` describes it, in program coordinates.
struct Thread {
    spindle: usize,
    pitch: f64,
    /// The X at which the tool stands, and the Z of the thread's two ends.
    drive_line: f64,
    ends: [f64; 2],
    /// From the drive line to the crest: negative outside, positive in a bore.
    crest: f64,
    depth: f64,
    /// How far along the thread a pass is shifted for each millimetre of its depth.
    slope: f64,
    /// The lengths of the tapers at its two ends.
    tapers: [f64; 2],
}

impl Machine {
    /// Carries out `G32` or `G33`. The pass stays open for further threads and for the retract.
    pub(super) fn thread(&mut self, block: &Block, code: G) -> Result<()> {
        let (spindle, to) = (self.spindle_word(block)?, self.target(block)?);
        self.check_turning(spindle, code)?;
        let way = sub(cartesian(&to), cartesian(&self.position));
        let longest = way.iter().fold(0.0, |longest: f64, part| longest.max(part.abs()));
        let takes_lead = code == G::ThreadByLead || block.has(b'F') || self.family != Family::Linuxcnc;
        let pitch = match self.positive_length(block, b'K')? {
            Some(pitch) => pitch,
            // Fanuc measures its lead along the axis that goes furthest.
            None if takes_lead && self.modes.feed > 0.0 && longest > 0.0 => {
                self.modes.feed * norm(way) / longest
            }
            None if takes_lead && self.modes.feed > 0.0 => self.modes.feed,
            None => refuse!("{code} needs the pitch, as {}", if takes_lead { 'F' } else { 'K' }),
        };
        let angle = block
            .size(b'Q')?
            .map_or(0.0, |angle| if block.is_pointless(b'Q') { angle / 1000.0 } else { angle });
        self.cut_thread(to, spindle, pitch, angle % 360.0)
    }

    fn cut_thread(&mut self, to: Position, spindle: usize, pitch: f64, angle: f64) -> Result<()> {
        let feed = self.spindle_feed(spindle, pitch)?;
        if to == self.position {
            return Ok(());
        }
        self.check_can_follow(&to, &feed)?;
        self.settle_spindles()?;
        if !std::mem::replace(&mut self.is_threading, true) {
            self.push(Action::BeginPass);
        }
        self.travel(to, Shape::Line, Feed::Thread { feed, angle })
    }

    /// An axis that cannot keep up with its spindle would cut a wrong pitch.
    fn check_can_follow(&self, to: &Position, feed: &SpindleFeed) -> Result<()> {
        let way = sub(cartesian(to), cartesian(&self.position));
        for axis in (0..3).filter(|&axis| way[axis] != 0.0) {
            let path_axis = &self.axes.layout.axes[self.axes.slot(axis)?];
            let speed = feed.per_turn * feed.spindle_speed / 360.0 * way[axis].abs() / norm(way);
            let limit = self.context.cell[path_axis.axis].max_velocity;
            if speed > limit {
                refuse!(
                    "at this spindle speed the thread needs {speed:.1} mm/s of {}, which makes {limit}",
                    path_axis.name
                );
            }
        }
        Ok(())
    }

    /// Carries out `G33.1`.
    pub(super) fn tap_and_return(&mut self, block: &Block) -> Result<()> {
        let (spindle, to) = (self.spindle_word(block)?, self.target(block)?);
        self.check_turning(spindle, G::RigidTap)?;
        let Some(pitch) = self.positive_length(block, b'K')? else { refuse!("G33.1 needs the pitch, as K") };
        let haste = block.size(b'I')?.unwrap_or(1.0).max(1.0);
        let direction = self.modes.spindles[spindle].direction;
        let feed = self.spindle_feed(spindle, pitch * direction)?;
        self.switch_spindle(spindle, 0.0)?;
        self.tap_rigidly(to, feed, 0.0, haste)?;
        self.turn_spindle(spindle, direction)
    }

    /// Taps to `bottom` with the spindle geared to the path, and comes back `haste` times as fast.
    pub(super) fn tap_rigidly(
        &mut self,
        bottom: Position,
        feed: SpindleFeed,
        dwell: f64,
        haste: f64,
    ) -> Result<()> {
        let top = self.position;
        let out = SpindleFeed { per_turn: -feed.per_turn, spindle_speed: feed.spindle_speed * haste, ..feed };
        self.emit(Action::BeginPass);
        self.travel(bottom, Shape::Line, Feed::Tap(feed))?;
        self.dwell_for(dwell);
        self.travel(top, Shape::Line, Feed::Tap(out))?;
        self.emit(Action::EndPass);
        self.check_room()
    }

    /// Carries out LinuxCNC's `G76`.
    pub(super) fn threading_cycle(&mut self, block: &Block) -> Result<()> {
        let thread = self.read_thread(block)?;
        let Some(first_depth) = self.positive_length(block, b'J')?.map(|depth| depth * self.radius_share())
        else {
            refuse!("G76 needs the depth of the first cut, as J");
        };
        let degression = block.get(b'R').unwrap_or(1.0);
        if degression < 1.0 {
            return Err(block.fault(b'R', "must be at least 1"));
        }
        let rough = (1..).map(|pass| first_depth * f64::from(pass).powf(1.0 / degression));
        let last = std::iter::repeat_n(thread.depth, block.count(b'H')?.unwrap_or(0) as usize + 1);
        let mut depths = rough.take_while(|&depth| depth < thread.depth).chain(last);
        self.with_blending(Blending::ExactPath, |machine| {
            depths.try_for_each(|depth| machine.thread_pass(&thread, depth))
        })
    }

    /// What an X word is multiplied by to give a radius.
    pub(super) fn radius_share(&self) -> f64 {
        if self.modes.is(G::Diameters) { 0.5 } else { 1.0 }
    }

    fn read_thread(&self, block: &Block) -> Result<Thread> {
        let spindle = self.spindle_word(block)?;
        self.check_turning(spindle, G::ThreadOrFineBore)?;
        let given = (
            self.positive_length(block, b'P')?,
            self.length(block, b'Z'),
            self.length(block, b'I'),
            self.positive_length(block, b'K')?,
        );
        let (Some(pitch), Some(end), Some(crest), Some(depth)) = given else {
            refuse!("G76 needs the pitch P, the end Z, the crest I, and the depths J and K");
        };
        if crest == 0.0 {
            return Err(block.fault(b'I', "must not be 0: its sign tells a bore from an outer thread"));
        }
        let here = self.program_position();
        let end = if self.modes.is(G::Incremental) { here[Z] + end } else { end };
        let angle = block.get(b'Q').unwrap_or(0.0);
        if angle.abs() >= 90.0 {
            return Err(block.fault(b'Q', "must lie between -90 and 90"));
        }
        let taper = self.length(block, b'E').unwrap_or(0.0);
        if !(0.0..=(end - here[Z]).abs() / 2.0).contains(&taper) {
            return Err(block.fault(b'E', "must lie between 0 and half the length of the thread"));
        }
        let tapers = match block.count(b'L')?.unwrap_or(0) {
            ends @ 0..=3 => [ends & 1, ends >> 1].map(|is_tapered| f64::from(is_tapered) * taper),
            _ => return Err(block.fault(b'L', "must be 0, 1, 2 or 3")),
        };
        let (crest, depth) = (crest * self.radius_share(), depth * self.radius_share());
        Ok(Thread {
            spindle,
            pitch,
            drive_line: here[X],
            ends: [here[Z], end],
            crest,
            depth,
            slope: angle.to_radians().tan(),
            tapers,
        })
    }

    /// Each pass is the last one, shifted back along the flank by the depth that it lacks.
    fn thread_pass(&mut self, thread: &Thread, depth: f64) -> Result<()> {
        let (inwards, forwards) = (thread.crest.signum(), (thread.ends[1] - thread.ends[0]).signum());
        let clear = thread.drive_line - inwards * (thread.depth - depth);
        let root = thread.drive_line + thread.crest + inwards * depth;
        let top = root - inwards * thread.depth;
        let start = thread.ends[0] + forwards * thread.slope * depth;
        let end = thread.ends[1] - forwards * thread.slope * (thread.depth - depth);
        let cut = |machine: &mut Self, x, z, taper: f64| {
            // On a taper the pitch along the path is longer, so that the one along Z stays.
            let pitch =
                if taper > 0.0 { thread.pitch * taper.hypot(thread.depth) / taper } else { thread.pitch };
            let to = machine.mapping.replace(&machine.position, &words([(X, x), (Z, z)]));
            machine.cut_thread(to, thread.spindle, pitch, 0.0)
        };
        self.go(words([(X, clear), (Z, start)]), Feed::Rapid)?;
        let [entry, exit] = thread.tapers;
        if entry > 0.0 {
            cut(self, top, start, entry)?;
            cut(self, root, start + forwards * entry, entry)?;
        } else {
            self.go(words([(X, root)]), Feed::Rapid)?;
        }
        cut(self, root, end - forwards * exit, 0.0)?;
        if exit > 0.0 {
            cut(self, top, end, exit)?;
        }
        self.go(words([(X, clear)]), Feed::Rapid)
    }
}
