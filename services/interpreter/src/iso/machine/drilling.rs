//! The cycles that make holes: `G73`, `G74`, Fanuc's `G76` and `G81` to `G89`.

use tactus_model::cell::Family;
use tactus_model::geometry::Shape;
use tactus_model::op::{Action, Blending, Feed};

use super::Machine;
use super::coordinates::{axis_name, words};
use crate::fault::{Result, refuse};
use crate::iso::syntax::{AXIS_LETTERS, Block, G, Group};

/// How far a drill backs off to break its chip, and how far above its last depth a rapid stops.
const PECK_CLEARANCE: f64 = 0.254;
/// Heights nearer than this are the same.
const SAME_HEIGHT: f64 = 1e-9;

/// The words that hold from one hole to the next, until the series of cycles ends.
#[derive(Default)]
pub(super) struct Series {
    is_open: bool,
    /// Set by `M29`.
    pub taps_rigidly: bool,
    /// The height before the first hole.
    initial: Option<f64>,
    depth: Option<f64>,
    r_plane: Option<f64>,
    dwell: Option<f64>,
    q: Option<f64>,
    ijk: [Option<f64>; 3],
}

impl Series {
    /// Whether a cycle is in force.
    pub fn is_open(&self) -> bool {
        self.is_open
    }
}

/// One hole. Its heights are program coordinates along `axis`.
struct Hole {
    code: G,
    axis: usize,
    r_plane: f64,
    bottom: f64,
    /// Where the tool ends up.
    clear: f64,
    feed: Feed,
    dwell: f64,
    spindle: usize,
}

fn taps(code: G) -> bool {
    matches!(code, G::TapRight | G::TapLeft | G::RigidTapRight | G::RigidTapLeft)
}

impl Machine {
    /// Whether a motion code makes holes. `G76` does on Fanuc and Haas, and cuts threads on LinuxCNC.
    pub(super) fn is_drilling_cycle(&self, block: &Block, code: G) -> bool {
        match code {
            G::ThreadOrFineBore => self.is_fanuc_or_haas() || self.modes.is(G::Xy) && !block.has(b'K'),
            _ => (730..900).contains(&code.tenths()),
        }
    }

    /// Puts a cycle in force.
    pub(super) fn begin_cycle(&mut self, code: G) {
        if !std::mem::replace(&mut self.series.is_open, true) {
            self.modes.motion_before_cycle = self.modes.code(Group::Motion);
        }
        // Their meaning differs from cycle to cycle.
        self.series.ijk = [None; 3];
        if taps(code) {
            (self.series.q, self.series.dwell) = (None, None);
        }
        self.modes.set(code);
    }

    /// Carries out `G80`. The motion code from before the cycle holds again.
    pub(super) fn end_cycle(&mut self) {
        if self.series.is_open {
            self.modes.set_motion(self.modes.motion_before_cycle);
            self.series = Series::default();
        }
    }

    /// Makes the holes of one block.
    pub(super) fn drill(&mut self, block: &Block, code: G) -> Result<()> {
        if self.modes.is(G::InverseTime) {
            refuse!("{code} is not possible under G93");
        }
        let [first, second, axis] = self.modes.plane_axes();
        let (has_axes, mut position) = (block.has_axes(), self.axis_words(block)?);
        if let Some(other) =
            (0..9).find(|other| position[*other].is_some() && ![first, second, axis].contains(other))
        {
            return Err(block.fault(AXIS_LETTERS[other], &format!("cannot move in {code} in this plane")));
        }
        self.series.depth = position[axis].take().or(self.series.depth);
        let repeats = self.read_cycle_words(block, code)?;
        if repeats == 0 || !has_axes && self.is_fanuc_or_haas() && !block.has(b'R') {
            return Ok(());
        }
        if !has_axes && !self.is_fanuc_or_haas() {
            refuse!("{code} needs an axis word");
        }
        let hole = self.plan_hole(block, code, axis)?;
        self.with_blending(Blending::ExactPath, |machine| {
            let height = machine.program_position()[axis];
            if height.min(machine.series.initial.unwrap_or(height)) < hole.r_plane - SAME_HEIGHT {
                machine.rapid(&hole, hole.r_plane)?;
            }
            // From R, LinuxCNC climbs to the height of G98 on its way to the hole.
            let climbs = machine.family == Family::Linuxcnc && (height - hole.r_plane).abs() < SAME_HEIGHT;
            for _ in 0..repeats {
                let mut above = machine.reach(block, &position)?;
                if climbs {
                    above = machine.mapping.replace(&above, &words([(axis, hole.clear)]));
                }
                machine.travel(above, Shape::Line, Feed::Rapid)?;
                machine.make_hole(&hole)?;
            }
            Ok(())
        })
    }

    /// Notes the words that last, and gives the number of holes.
    fn read_cycle_words(&mut self, block: &Block, code: G) -> Result<u32> {
        let is_call = block.m_code(&[97, 98, 99]).is_some();
        self.series.r_plane = self.length(block, b'R').or(self.series.r_plane);
        self.series.q = self.length(block, b'Q').or(self.series.q);
        if !is_call {
            self.series.dwell = self.dwell_word(block)?.or(self.series.dwell);
        }
        let letters: &[u8] = match code {
            G::BackBore if self.family != Family::Fanuc && !block.has(b'Q') => b"IJK",
            G::Peck | G::BreakChips if block.has(b'I') || self.series.ijk[0].is_some() => b"IJK",
            G::BackBore | G::ThreadOrFineBore => b"IJ",
            _ => b"",
        };
        for (at, &letter) in letters.iter().enumerate() {
            self.series.ijk[at] = self.length(block, letter).or(self.series.ijk[at]);
        }
        if taps(code) {
            self.series.ijk[1] = block.size(b'J')?.or(self.series.ijk[1]);
        }
        let letter = if block.has_unused(b"K") && self.family != Family::Haas { b'K' } else { b'L' };
        Ok(if is_call && letter == b'L' { 1 } else { block.count(letter)?.unwrap_or(1) })
    }

    fn plan_hole(&mut self, block: &Block, code: G, axis: usize) -> Result<Hole> {
        let Some(mut bottom) = self.series.depth else {
            refuse!("{code} needs the depth, as {}", axis_name(axis))
        };
        let Some(mut r_plane) = self.series.r_plane else { refuse!("{code} needs the retract plane, as R") };
        let height = self.program_position()[axis];
        let initial = *self.series.initial.get_or_insert(height);
        if self.modes.is(G::Incremental) {
            r_plane += initial;
            bottom += r_plane;
        }
        if r_plane < bottom && !self.bores_from_r(code) {
            refuse!("the retract plane R lies below the bottom of the hole");
        }
        let needs_dwell =
            matches!(code, G::DrillAndDwell | G::BoreAndDwell) && self.family == Family::Linuxcnc;
        if needs_dwell && self.series.dwell.is_none() {
            refuse!("{code} needs the dwell, as P");
        }
        let spindle = self.spindle_word(block)?;
        let feed = match self.is_rigid(code, spindle) {
            true => self.tapping_feed(code, spindle)?,
            false => self.linear_feed(block)?,
        };
        let clear =
            if self.modes.is(G::ToR) && !self.bores_from_r(code) { r_plane } else { initial.max(r_plane) };
        Ok(Hole {
            code,
            axis,
            r_plane,
            bottom,
            clear,
            feed,
            dwell: self.series.dwell.unwrap_or(0.0),
            spindle,
        })
    }

    /// Whether it is Fanuc's `G87`, whose R lies below the part.
    fn bores_from_r(&self, code: G) -> bool {
        code == G::BackBore && self.series.ijk[2].is_none()
    }

    fn is_rigid(&self, code: G, spindle: usize) -> bool {
        let is_asked =
            self.series.taps_rigidly || self.family == Family::Haas && self.spindle_axis(spindle).is_some();
        matches!(code, G::RigidTapRight | G::RigidTapLeft) || taps(code) && is_asked
    }

    fn tapping_feed(&self, code: G, spindle: usize) -> Result<Feed> {
        let (speed, feed) = (self.modes.spindles[spindle].speed, self.modes.feed);
        if speed <= 0.0 || feed <= 0.0 || self.modes.spindles[spindle].surface.is_some() {
            refuse!("rigid tapping needs a feed F, and a speed S under G97");
        }
        let pitch = if self.modes.is(G::PerTurn) { feed } else { feed / speed };
        self.spindle_feed(
            spindle,
            if matches!(code, G::TapRight | G::RigidTapRight) { pitch } else { -pitch },
        )
        .map(Feed::Tap)
    }

    fn rapid(&mut self, hole: &Hole, height: f64) -> Result<()> {
        self.go(words([(hole.axis, height)]), Feed::Rapid)
    }

    fn plunge(&mut self, hole: &Hole, height: f64) -> Result<()> {
        self.go(words([(hole.axis, height)]), hole.feed)
    }

    /// Stands still, if the time is above 0.
    pub(super) fn dwell_for(&mut self, seconds: f64) {
        if seconds > 0.0 {
            self.emit(Action::Dwell(seconds));
        }
    }

    /// From above the hole to its clear height.
    fn make_hole(&mut self, hole: &Hole) -> Result<()> {
        if self.bores_from_r(hole.code) {
            return self.back_bore(hole, hole.r_plane, hole.bottom);
        }
        self.rapid(hole, hole.r_plane)?;
        match hole.code {
            G::Peck | G::BreakChips => self.peck(hole)?,
            G::BackBore => {
                let top = self.series.ijk[2].unwrap_or(0.0);
                self.back_bore(
                    hole,
                    hole.bottom,
                    if self.modes.is(G::Incremental) { hole.bottom + top } else { top },
                )?;
            }
            G::ThreadOrFineBore | G::BoreAndStop | G::BoreAndPause => self.bore(hole)?,
            code if taps(code) => self.tap(hole)?,
            code => {
                self.plunge(hole, hole.bottom)?;
                if matches!(code, G::DrillAndDwell | G::BoreAndDwell) {
                    self.dwell_for(hole.dwell);
                }
                match code {
                    G::Ream => self.plunge(hole, hole.r_plane)?,
                    G::BoreAndDwell => self.plunge(hole, self.end_of_feed_out(hole))?,
                    _ => {}
                }
            }
        }
        self.rapid(hole, hole.clear)
    }

    fn end_of_feed_out(&self, hole: &Hole) -> f64 {
        if self.is_fanuc_or_haas() { hole.r_plane } else { hole.clear }
    }

    /// `G73` and `G83`. Haas may give the first peck as I, its decrease as J and the least peck as K.
    fn peck(&mut self, hole: &Hole) -> Result<()> {
        let (mut peck, decrease, least) = match (self.series.ijk, self.series.q) {
            ([Some(first), decrease, least], _) => (first, decrease.unwrap_or(0.0), least.unwrap_or(first)),
            (_, Some(peck)) => (peck, 0.0, peck),
            _ => refuse!("{} needs the depth of a peck, as Q", hole.code),
        };
        if peck.min(least) < 1e-6 {
            refuse!("the depth of a peck must be above 0");
        }
        let mut depth = hole.r_plane - peck;
        while depth > hole.bottom + SAME_HEIGHT {
            self.plunge(hole, depth)?;
            if hole.code == G::Peck {
                self.rapid(hole, hole.r_plane)?;
            }
            self.rapid(hole, depth + PECK_CLEARANCE)?;
            peck = (peck - decrease).max(least);
            depth -= peck;
        }
        self.plunge(hole, hole.bottom)?;
        if self.family == Family::Haas {
            self.dwell_for(hole.dwell);
        }
        Ok(())
    }

    /// `G74` and `G84`, in pecks if there is a Q. Haas may give as J how much faster the tap comes out.
    fn tap(&mut self, hole: &Hole) -> Result<()> {
        let peck = self.series.q.filter(|&peck| peck >= 1e-6).unwrap_or(f64::INFINITY);
        let pecks = (1..).map(|count| hole.r_plane - f64::from(count) * peck);
        let mut depths = pecks.take_while(|&depth| depth > hole.bottom + SAME_HEIGHT).chain([hole.bottom]);
        let Feed::Tap(feed) = hole.feed else {
            return depths.try_for_each(|depth| self.tap_floating(hole, depth));
        };
        if self.modes.spindles[hole.spindle].is_turning() {
            self.switch_spindle(hole.spindle, 0.0)?;
        }
        depths.try_for_each(|depth| {
            let bottom = self.mapping.replace(&self.position, &words([(hole.axis, depth)]));
            self.tap_rigidly(bottom, feed, hole.dwell, self.series.ijk[1].unwrap_or(1.0).max(1.0))
        })
    }

    /// Taps with a chuck that takes up the difference between feed and spindle.
    fn tap_floating(&mut self, hole: &Hole, depth: f64) -> Result<()> {
        let (direction, m_code) = if hole.code == G::TapRight { (1.0, 3) } else { (-1.0, 4) };
        if self.modes.spindles[hole.spindle].direction != direction {
            refuse!("{} needs the spindle turning by M{m_code}, or M29 for rigid tapping", hole.code);
        }
        if self.series.ijk[1].is_some() {
            refuse!("J needs rigid tapping");
        }
        self.settle_spindles()?;
        self.emit(Action::BeginPass);
        self.plunge(hole, depth)?;
        self.switch_spindle(hole.spindle, -direction)?;
        self.dwell_for(hole.dwell);
        self.plunge(hole, if depth == hole.bottom { self.end_of_feed_out(hole) } else { hole.r_plane })?;
        self.emit(Action::EndPass);
        self.switch_spindle(hole.spindle, direction)
    }

    /// `G76`, `G86` and `G88`, which leave the hole with the spindle at rest.
    fn bore(&mut self, hole: &Hole) -> Result<()> {
        self.check_turning(hole.spindle, hole.code)?;
        let direction = self.modes.spindles[hole.spindle].direction;
        self.plunge(hole, hole.bottom)?;
        self.dwell_for(hole.dwell);
        if hole.code == G::ThreadOrFineBore {
            self.step_off_wall(hole, |machine| machine.rapid(hole, hole.clear))?;
        } else {
            self.switch_spindle(hole.spindle, 0.0)?;
            if hole.code == G::BoreAndPause {
                self.emit(Action::Pause);
            }
            self.rapid(hole, hole.clear)?;
        }
        self.switch_spindle(hole.spindle, direction)
    }

    /// `G87`: passes through the hole off centre, and bores upwards from `below` to `top`.
    fn back_bore(&mut self, hole: &Hole, below: f64, top: f64) -> Result<()> {
        self.check_turning(hole.spindle, hole.code)?;
        let direction = self.modes.spindles[hole.spindle].direction;
        self.step_off_wall(hole, |machine| machine.rapid(hole, below))?;
        self.switch_spindle(hole.spindle, direction)?;
        self.plunge(hole, top)?;
        self.dwell_for(hole.dwell);
        if !self.bores_from_r(hole.code) {
            self.plunge(hole, below)?;
        }
        self.step_off_wall(hole, |machine| machine.rapid(hole, hole.clear))?;
        self.switch_spindle(hole.spindle, direction)
    }

    /// Orients the spindle and makes a move with the tool shifted: by I and J, or by Q along the first axis.
    fn step_off_wall(&mut self, hole: &Hole, along: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let shift = match (self.series.ijk, self.series.q) {
            ([None, None, _], Some(shift)) => [shift, 0.0],
            ([None, None, _], None) => {
                refuse!("{} needs the shift of the tool, as I and J or as Q", hole.code)
            }
            ([i, j, _], _) if self.modes.is(G::Xy) || self.modes.is(G::Uv) => {
                [i.unwrap_or(0.0), j.unwrap_or(0.0)]
            }
            _ => refuse!("{} with I and J needs the plane G17", hole.code),
        };
        if self.spindle_axis(hole.spindle).is_none() {
            self.announce(19);
        }
        self.orient_spindle(hole.spindle, 0.0);
        let ([first, second, _], center) = (self.modes.plane_axes(), self.program_position());
        let aside = |share: f64| {
            words([(first, center[first] + share * shift[0]), (second, center[second] + share * shift[1])])
        };
        self.go(aside(1.0), Feed::Rapid)?;
        along(self)?;
        self.go(aside(0.0), Feed::Rapid)
    }
}
