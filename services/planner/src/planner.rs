//! Cuts the stream of ops into stretches, and turns what lies between them into steps.

use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::coupling::{Coupling, Gearing};
use tactus_model::geometry::{Layout, Point, Shape, norm, sub};
use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::op::{Action, Blending, Feed, Move, Permissions, Timing};
use tactus_model::piece::{Cue, Pace, QUEUE_CUBICS, QUEUE_STEPS, Step};

use crate::chords::{Chords, distance, top_speed};
use crate::links::{Link, Links};
use crate::outlet::{Gate, Outlet};
use crate::stretch::{Machine, Stretch, Terms, Tip};

/// The tolerance of curves where a program asks for the exact path, and the least there is.
const EXACT_TOLERANCE: f64 = 0.0002;
/// Moves whose unit tangents differ by less than this (half a degree) are tangent.
const TANGENT: f64 = 0.0087;
/// With so many cues at one point the path stops, so that a loop of messages cannot hold moves back.
const MAX_LOOSE_CUES: usize = 1024;

/// An end of a move.
struct Joint {
    tangent: Point,
    length: f64,
    feed: Feed,
    is_line: bool,
}

pub struct Planner {
    cell: Arc<Cell>,
    home_bus: BusId,
    layout: Arc<Layout>,
    machine: Arc<Machine>,
    position: Point,
    links: Links,
    blending: Blending,
    permissions: Permissions,
    bus: BusId,
    /// The first op of the open pass.
    pass: Option<u64>,
    stretch: Option<Stretch>,
    joint: Option<Joint>,
    /// The move that is being added to the stretch.
    chords: Option<Chords>,
    /// Cues that wait to learn whether the path goes on from here, and how many ops made them.
    loose_cues: Vec<Cue>,
    loose_ops: usize,
    pub outlet: Outlet,
}

/// The mark at the start of the op with this number. The one below says that all before it is done.
pub fn mark_of(op: u64) -> u64 {
    2 * op + 1
}

impl Planner {
    pub fn new(cell: Arc<Cell>, channel: ChannelId) -> Self {
        let (home_bus, tolerance) = (cell[channel].bus, cell[channel].tolerance);
        Self {
            cell,
            home_bus,
            layout: Arc::default(),
            machine: Arc::default(),
            position: Point::new(),
            links: Links::default(),
            blending: Blending::Tolerance(tolerance),
            permissions: Permissions::ALL,
            bus: home_bus,
            pass: None,
            stretch: None,
            joint: None,
            chords: None,
            loose_cues: Vec::new(),
            loose_ops: 0,
            outlet: Outlet::default(),
        }
    }

    /// Adds up to `budget` chords of the last move, and says whether the next op may come.
    pub fn work(&mut self, budget: &mut usize) -> bool {
        let (Some(chords), Some(stretch)) = (&mut self.chords, &mut self.stretch) else { return true };
        while *budget > 0 {
            let Some((end, length, speeds)) = chords.next(&self.cell, &self.layout) else {
                self.chords = None;
                return true;
            };
            stretch.add_chord(end, length, speeds, &mut self.outlet);
            *budget -= 1;
        }
        false
    }

    /// Takes the op with this number, or says why it cannot be carried out.
    pub fn push(&mut self, number: u64, action: &Action) -> Result<(), String> {
        let mark = Cue::Mark(mark_of(number));
        match action {
            Action::Move(motion) => {
                // The servo moves the followers.
                let mut own = motion.clone();
                for Link { follower, .. } in self.links.in_layout(&self.layout) {
                    own.to[follower] = self.position[follower];
                }
                self.start_move(number, own)?;
            }
            Action::Axes(layout, position) => {
                // The path must not stay with a servo whose axes the channel may have given back.
                self.use_bus(self.home_bus, number)?;
                self.stop();
                (self.layout, self.position) = (Arc::clone(layout), position.clone());
                self.renew_machine();
                self.pass_by(mark);
            }
            Action::Blend(blending) if *blending != self.blending => {
                match (std::mem::replace(&mut self.blending, *blending), blending) {
                    // A stretch has one tolerance, but the next may overlap it.
                    (Blending::Tolerance(_), Blending::Tolerance(_)) => self.joint = None,
                    _ => self.stop(),
                }
            }
            Action::Permit(permissions) if *permissions != self.permissions => {
                self.permissions = *permissions;
                self.at_rest([mark], Some(Step::Permit(*permissions)));
            }
            Action::BeginPass if self.pass.is_none() => {
                self.stop();
                self.pass = Some(number);
                self.outlet.withhold();
            }
            Action::EndPass => self.end_pass()?,
            Action::Dwell(seconds) => self.at_rest([mark], Some(Step::Dwell(*seconds))),
            Action::Spindle(change) => {
                self.use_bus(self.cell[change.spindle].bus, number)?;
                if change.wait {
                    self.at_rest([mark, Cue::Spindle(*change)], None);
                } else {
                    self.pass_by(Cue::Spindle(*change));
                }
            }
            Action::Couple(coupling) => self.couple(number, coupling)?,
            Action::Uncouple(follower, engagement) => {
                self.change_gear(number, *follower, [Gearing::Release(*follower, *engagement)])?;
                self.links.remove(*follower);
                self.renew_machine();
            }
            Action::Output(port, _) if !port.exists() => return Err("the bus has no such output".into()),
            Action::Output(port, value) => {
                self.use_bus(self.home_bus, number)?;
                self.pass_by(Cue::Output(*port, *value));
            }
            Action::Aux(_, Timing::AtRest) => self.at_rest([mark], None),
            Action::Aux(_, Timing::Passing | Timing::Announced)
            | Action::Message(_)
            | Action::Warn(_)
            | Action::Store(_)
            | Action::Post(_) => {
                self.pass_by(mark);
            }
            Action::Aux(_, Timing::Handshake)
            | Action::Wait(_)
            | Action::Await(_)
            | Action::Pause
            | Action::Sync
            | Action::End
            | Action::Fail(_) => {
                self.end_pass()?;
                self.at_rest([mark], None);
                self.outlet.push_gate(Gate::Op);
            }
            Action::Flush if self.pass.is_none() => self.at_rest([mark], None),
            Action::Blend(_)
            | Action::Permit(_)
            | Action::BeginPass
            | Action::Flush
            | Action::Travel(..)
            | Action::Compensate(_) => {}
        }
        self.check_pass()
    }

    /// Drops the open pass, of which nothing may run without the rest. Returns its first op.
    pub fn abandon_pass(&mut self) -> Option<u64> {
        let first = self.pass.take()?;
        (self.stretch, self.chords, self.joint) = (None, None, None);
        self.loose_cues.clear();
        self.outlet.drop_withheld();
        Some(first)
    }

    fn end_pass(&mut self) -> Result<(), String> {
        if self.pass.is_some() {
            self.stop();
            self.check_pass()?;
            self.pass = None;
            self.outlet.release_as_pass();
        }
        Ok(())
    }

    /// Whether a pass has outgrown the servo's queue.
    pub fn check_pass(&self) -> Result<(), String> {
        let (steps, cubics) = self.outlet.withheld();
        if steps > QUEUE_STEPS / 2 || cubics > QUEUE_CUBICS / 2 {
            return Err("this pass has too many moves for the servo to hold all of it".into());
        }
        Ok(())
    }

    /// Plans all so far to a standstill.
    pub fn stop(&mut self) {
        self.finish_stretch();
        for cue in self.loose_cues.drain(..) {
            self.outlet.push(Step::Cue { offset: 0.0, cue });
        }
        self.loose_ops = 0;
    }

    fn finish_stretch(&mut self) -> Option<Tip> {
        self.joint = None;
        self.stretch.take()?.finish(&mut self.outlet)
    }

    fn at_rest(&mut self, cues: impl IntoIterator<Item = Cue>, step: Option<Step>) {
        self.loose_cues.extend(cues);
        self.stop();
        if let Some(step) = step {
            self.outlet.push(step);
        }
    }

    fn pass_by(&mut self, cue: Cue) {
        self.loose_cues.push(cue);
        self.loose_ops += 1;
        if self.stretch.is_none() || self.loose_ops >= MAX_LOOSE_CUES {
            self.stop();
        }
    }

    fn couple(&mut self, number: u64, coupling: &Coupling) -> Result<(), String> {
        let Coupling { follower, leaders, engagement, kind } = coupling;
        let bus = self.cell[*follower].bus;
        if let Some(&(apart, _)) = leaders.iter().find(|(leader, _)| self.cell[*leader].bus != bus) {
            let [follower, apart] = [*follower, apart].map(|axis| self.describe(axis));
            return Err(format!("{follower} cannot follow {apart}: a follower needs its leader's servo"));
        }
        let leaders = leaders.iter().map(|&(leader, ratio)| Gearing::Leader(leader, ratio));
        self.change_gear(number, *follower, leaders.chain([Gearing::Engage(*follower, *engagement, *kind)]))?;
        self.links.add(coupling);
        self.renew_machine();
        Ok(())
    }

    fn change_gear(
        &mut self,
        number: u64,
        follower: AxisId,
        parts: impl IntoIterator<Item = Gearing>,
    ) -> Result<(), String> {
        self.use_bus(self.cell[follower].bus, number)?;
        // The servo tells a standing leader by its last two set points.
        self.at_rest([Cue::Mark(mark_of(number))], Some(Step::Dwell(2.0 * self.cell.cycle)));
        parts.into_iter().for_each(|part| self.outlet.push(Step::Gear(part)));
        Ok(())
    }

    fn renew_machine(&mut self) {
        let mut machine = Machine::new(&self.cell, &self.layout);
        self.links.in_layout(&self.layout).for_each(|link| machine.bind(link));
        self.machine = Arc::new(machine);
    }

    fn describe(&self, axis: AxisId) -> String {
        format!("{} on bus {}", self.cell[axis].name, self.cell[self.cell[axis].bus].name)
    }

    /// Sends what follows to another servo, once the present one has finished.
    fn use_bus(&mut self, bus: BusId, number: u64) -> Result<(), String> {
        if bus == self.bus {
            return Ok(());
        }
        let is_first = self.outlet.withheld().0 == 0 && self.stretch.is_none();
        if self.pass.is_some() && !is_first {
            return Err("a threading or tapping pass cannot span two buses".into());
        }
        self.outlet.release();
        let done = mark_of(number) - 1;
        self.at_rest([Cue::Mark(done)], None);
        self.outlet.push_gate(Gate::Bus(done, bus));
        self.outlet.push(Step::Permit(self.permissions));
        if self.pass.is_some() {
            self.outlet.withhold();
        }
        self.bus = bus;
        Ok(())
    }

    fn start_move(&mut self, number: u64, motion: Move) -> Result<(), String> {
        let (pace, machine) = self.pace_of(&motion)?;
        if self.cell.buses.len() > 1 {
            self.use_bus(self.bus_of(&motion)?, number)?;
        }
        let tolerance = match self.blending {
            Blending::Tolerance(tolerance) => self.machine.useful(tolerance).max(EXACT_TOLERANCE),
            Blending::ExactStop | Blending::ExactPath => EXACT_TOLERANCE,
        };
        let start = std::mem::replace(&mut self.position, motion.to.clone());
        let (feed, is_line) = (motion.feed, motion.shape == Shape::Line);
        let chords = Chords::new(start.clone(), motion, &self.layout, tolerance);
        let [entry, exit] = chords.tangents(&self.layout).map(|tangent| Joint {
            tangent,
            length: chords.length,
            feed,
            is_line,
        });
        let terms = Terms { machine, tolerance, pace };
        if !self.runs_on(&terms, &entry) {
            let overlaps = |pace: Pace| matches!(pace, Pace::Free | Pace::PerTurn { .. });
            let blends = matches!(self.blending, Blending::Tolerance(_))
                && overlaps(pace)
                && self.stretch.as_ref().is_some_and(|stretch| overlaps(stretch.terms.pace));
            let corner = self.finish_stretch().filter(|_| blends);
            self.stretch = Some(Stretch::new(start, terms, corner));
        }
        if let Some(stretch) = &mut self.stretch {
            self.loose_cues
                .drain(..)
                .chain([Cue::Mark(mark_of(number))])
                .for_each(|cue| stretch.add_cue(cue));
        }
        self.loose_ops = 0;
        self.joint = Some(exit);
        self.chords = Some(chords);
        Ok(())
    }

    /// Whether a move belongs to the open stretch, so that the path does not stop before it.
    fn runs_on(&self, terms: &Terms, next: &Joint) -> bool {
        let (Some(stretch), Some(joint)) = (&self.stretch, &self.joint) else { return false };
        match (stretch.terms.pace, terms.pace) {
            // A stop would leave a groove, and lose the spindle.
            (
                Pace::Thread { spindle, nominal, .. },
                Pace::Thread { spindle: next_spindle, nominal: next_nominal, .. },
            ) => {
                return (spindle, nominal) == (next_spindle, next_nominal);
            }
            (Pace::Free | Pace::PerTurn { .. }, _) if stretch.terms.pace == terms.pace => {}
            _ => return false,
        }
        let turn = distance(&joint.tangent, &next.tangent);
        if let (Feed::Rapid, Feed::Speed(feed)) | (Feed::Speed(feed), Feed::Rapid) = (joint.feed, next.feed) {
            let is_straight = joint.is_line && next.is_line && turn < 1e-6;
            if feed < self.machine.feed_worth_a_stop(&joint.tangent, &next.tangent, is_straight) {
                return false;
            }
        }
        match self.blending {
            Blending::ExactStop => false,
            Blending::ExactPath => turn < TANGENT,
            // The direction of a move that is shorter than the tolerance is mere noise.
            Blending::Tolerance(_) => {
                turn < self.machine.sharpest_blend(&joint.tangent, &next.tangent)
                    || joint.length.min(next.length) < terms.tolerance
            }
        }
    }

    /// What sets a move's pace, and the limits that it has under that.
    fn pace_of(&self, motion: &Move) -> Result<(Pace, Arc<Machine>), String> {
        let pace = match (motion.probe, motion.feed) {
            (Some(edge), _) => Pace::Probe(edge),
            (None, Feed::Rapid | Feed::Speed(_) | Feed::Duration(_)) => Pace::Free,
            (None, Feed::PerTurn(feed)) => {
                Pace::PerTurn { spindle: feed.spindle, nominal: feed.spindle_speed.abs() }
            }
            (None, Feed::Thread { feed, angle }) => {
                let needed = (feed.per_turn * feed.spindle_speed).abs() / 360.0;
                let possible = top_speed(&self.position, &motion.to, &self.cell, &self.layout);
                if needed > possible {
                    return Err(format!(
                        "this thread needs {needed:.1} mm/s, and the axes reach {possible:.1}: lower the spindle speed"
                    ));
                }
                Pace::Thread { spindle: feed.spindle, nominal: feed.spindle_speed.abs(), angle }
            }
            (None, Feed::Tap(feed)) => {
                let length = distance(&self.position, &motion.to);
                let depth =
                    norm(sub(self.layout.cartesian(&motion.to), self.layout.cartesian(&self.position)));
                let degrees_per_unit = 360.0 / feed.per_turn * if depth > 0.0 { depth / length } else { 1.0 };
                let steps = self.position.iter().zip(&motion.to).map(|(from, to)| (to - from) / length);
                let machine = self.machine.turning(&self.cell[feed.spindle], degrees_per_unit, steps);
                return Ok((Pace::Tap { spindle: feed.spindle, degrees_per_unit }, Arc::new(machine)));
            }
        };
        Ok((pace, Arc::clone(&self.machine)))
    }

    /// The one bus that has all the axes of a move.
    fn bus_of(&self, motion: &Move) -> Result<BusId, String> {
        let curves = |slot: usize| match &motion.shape {
            Shape::Line => false,
            shape => [0.25, 0.5, 0.8].into_iter().any(|fraction| {
                shape.point(&self.layout, &self.position, &motion.to, fraction)[slot] != self.position[slot]
            }),
        };
        let slots =
            (0..self.position.len()).filter(|&slot| motion.to[slot] != self.position[slot] || curves(slot));
        let spindle = match motion.feed {
            Feed::PerTurn(feed) | Feed::Thread { feed, .. } | Feed::Tap(feed) => Some(feed.spindle),
            _ => None,
        };
        let mut axes = slots.map(|slot| self.layout.axes[slot].axis).chain(spindle);
        let Some(first) = axes.next() else { return Ok(self.bus) };
        match axes.find(|&axis| self.cell[axis].bus != self.cell[first].bus) {
            Some(other) => Err(format!(
                "this block needs {} and {}, and two servos cannot share one move",
                self.describe(first),
                self.describe(other)
            )),
            None => Ok(self.cell[first].bus),
        }
    }
}
