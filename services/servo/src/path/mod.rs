//! One channel's path on this servo: its stretches, and what stands between them.

mod probe;
mod standby;
mod stopping;

use tactus_model::cell::Cell;
use tactus_model::coupling::Gearing;
use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::op::Permissions;
use tactus_model::piece::{Control, Cue, Pace, Step};
use tactus_model::service::CellTime;
use tactus_model::standby::Interruption;

use crate::axis::Axes;
use crate::gears::{Gears, Leaders};
use crate::image::ProcessImage;
use crate::pace::{Pacer, Readiness};
use crate::queue::{Queue, Spot};
use crate::remote::Refusal;
use crate::track::Track;
use crate::watchdog::Watchdog;
use standby::Output;
use stopping::Halt;

/// So many queued steps last for many cycles, however short they are.
const PLENTY: usize = 512;

/// What a path works on in one cycle.
pub struct Cycle<'a> {
    pub now: CellTime,
    pub period: f64,
    pub axes: &'a mut Axes,
    pub gears: &'a mut Gears,
    pub image: &'a mut ProcessImage,
}

#[derive(Clone, Copy)]
enum Activity {
    /// Ready for the next step.
    None,
    Stretch(Pacer),
    /// So many seconds are left.
    Dwell(f64),
    /// Until this spindle or follower has settled.
    Await(AxisId),
}

/// How a share of a cycle ended.
enum Went {
    /// The activity is over, and so many seconds are left.
    On(f64),
    /// The cycle is used up, and the next will bring a change.
    Busy,
    /// Nothing will change unless something comes from outside.
    Still,
}

pub struct Path {
    pub channel: ChannelId,
    /// The channel's axes and spindles on this bus.
    pub axes: Vec<AxisId>,
    outputs: Vec<Output>,
    pub watchdog: Watchdog,
    /// From the first step of a run until its halt.
    is_running: bool,
    /// Its channel or group is known to be gone, so it stands until a halt.
    is_orphaned: bool,
    /// What its spindles and outputs stand by for.
    interruption: Option<Interruption>,
    /// Spindles are suspended, or not yet back at speed.
    is_recovering: bool,
    /// Cycles in which it was slowed by the end of what had come, since this was last taken.
    pub starved_cycles: u64,
    pub queue: Queue,
    activity: Activity,
    track: Track,
    /// The stretch before, while it still comes to rest.
    draining: Track,
    is_draining: bool,
    /// The number of the next stretch's first piece.
    next_piece: u64,
    /// For the next coupling.
    leaders: Leaders,
    control: Control,
    permissions: Permissions,
    in_pass: bool,
    is_probing: bool,
    /// The probe has tripped, so the axes are not where the following pieces start.
    has_probed: bool,
    /// Nothing more is taken until the run has been halted.
    has_refused: bool,
    pub halt: Option<Halt>,
    /// News that has not been reported yet.
    pub mark: Option<(u64, CellTime)>,
    pub refusal: Option<Refusal>,
    /// Whether the last cycle left anything under way.
    pub is_busy: bool,
}

impl Path {
    /// With room for so many axes.
    pub fn new(cell: &Cell, bus: BusId, channel: ChannelId, axes: usize) -> Self {
        let is_remote = [cell[channel].node, cell[channel].group_node] != [cell[bus].node; 2];
        // Two cycles go by between the last that is vouched for and the first that brakes.
        let patience = ((cell.watchdog / cell.cycle) as u64).saturating_sub(2);
        let outputs = cell[channel].outputs.iter().filter(|_| cell[channel].bus == bus);
        Self {
            channel,
            axes: Vec::with_capacity(axes),
            outputs: outputs.map(|&(port, standby)| Output::new(port, standby)).collect(),
            watchdog: Watchdog::new(is_remote.then_some(patience)),
            is_running: false,
            is_orphaned: false,
            interruption: None,
            is_recovering: false,
            starved_cycles: 0,
            queue: Queue::new(channel),
            activity: Activity::None,
            track: Track::new(),
            draining: Track::new(),
            is_draining: false,
            next_piece: 0,
            leaders: Leaders::default(),
            control: Control::default(),
            permissions: Permissions::ALL,
            in_pass: false,
            is_probing: false,
            has_probed: false,
            has_refused: false,
            halt: None,
            mark: None,
            refusal: None,
            is_busy: false,
        }
    }

    /// Whether what is queued would do for twice the present speed, and for some time.
    pub fn has_plenty(&self) -> bool {
        let lead = &self.track.lead;
        self.queue.steps() >= PLENTY && !self.queue.is_starving(lead.piece, lead.remaining, 2.0 * lead.speed)
    }

    /// Moves on by one cycle and writes the path's share of the set points.
    pub fn advance(&mut self, cycle: &mut Cycle) {
        self.read_probe(cycle);
        if self.is_draining {
            self.draining.rest(cycle.period);
        }
        let mut left = cycle.period;
        self.is_busy = loop {
            let went = match self.activity {
                Activity::None => self.start_next(left, cycle),
                Activity::Stretch(pacer) => self.travel(pacer, left, cycle),
                Activity::Dwell(seconds) => self.dwell(seconds, left),
                Activity::Await(id) => self.await_axis(id, left, cycle),
            };
            match went {
                Went::On(time) => left = time,
                Went::Busy => break true,
                Went::Still => break self.is_draining,
            }
        };
        self.write_set_points(cycle);
        self.keep_standby(cycle);
    }

    fn start_next(&mut self, left: f64, cycle: &mut Cycle) -> Went {
        let Some(step) = self.queue.next_step().filter(|_| !self.must_stand()) else {
            return Went::Still;
        };
        let mut left = left;
        match step {
            Step::Begin { filter_time, pace, .. } => {
                let first = self.queue.slot(self.next_piece);
                let Some(first) = first.filter(|_| !self.has_probed && self.feed_override() > 0.0) else {
                    return Went::Still;
                };
                let pacer;
                (pacer, left) = match Pacer::begin(pace, first, cycle.axes, left) {
                    Readiness::Now(pacer, left) => (pacer, left),
                    Readiness::Soon => return Went::Busy,
                    Readiness::Stalled => return Went::Still,
                };
                self.track.restart(self.next_piece, first, filter_time);
                self.activity = Activity::Stretch(pacer);
                self.arm_probe(if let Pace::Probe(edge) = pace { Some(edge) } else { None }, cycle.image);
            }
            Step::Cue { cue, .. } => {
                self.act(cue, cycle);
                if let Cue::Spindle(change) = cue
                    && change.wait
                {
                    self.activity = Activity::Await(change.spindle);
                }
            }
            Step::Dwell(seconds) => self.activity = Activity::Dwell(seconds),
            Step::Gear(gearing) => {
                self.change_gear(gearing, cycle).unwrap_or_else(|refusal| self.refuse(refusal))
            }
            Step::Permit(permissions) => self.permissions = permissions,
            Step::BeginPass | Step::EndPass => self.in_pass = step == Step::BeginPass,
            // The queue keeps these apart from the steps between stretches.
            Step::Piece(_) | Step::End { .. } => {}
        }
        self.queue.pop_step();
        Went::On(left)
    }

    fn change_gear(&mut self, gearing: Gearing, cycle: &mut Cycle) -> Result<(), Refusal> {
        match gearing {
            Gearing::Leader(leader, ratio) => self.leaders.push(leader, ratio),
            Gearing::Engage(follower, engagement, kind) => {
                self.activity = Activity::Await(follower);
                let leaders = std::mem::take(&mut self.leaders);
                cycle.gears.engage((follower, self.channel), leaders, (engagement, kind), cycle.axes)
            }
            Gearing::Release(follower, engagement) => {
                self.activity = Activity::Await(follower);
                cycle.gears.release(follower, engagement, cycle.axes)
            }
        }
    }

    fn travel(&mut self, pacer: Pacer, left: f64, cycle: &mut Cycle) -> Went {
        let Some(slot) = self.queue.slot(self.track.lead.piece) else { return Went::Still };
        let scale = pacer.scale(self.feed_override(), &self.track, slot, cycle.axes, left, cycle.period);
        self.queue.plan_braking(scale, &self.track.lead);
        let hold = self.must_stand() || self.has_probed;
        let Track { lead, filter, .. } = &mut self.track;
        self.starved_cycles +=
            u64::from(!hold && self.queue.is_starving(lead.piece, lead.remaining, lead.speed));
        let lead_waits = lead.must_wait();
        match lead.run(left, &self.queue, filter, hold) {
            Some(left) => self.finish_stretch(pacer, left, cycle),
            None if !self.track.stands() || self.track.filter.quiet < 2.0 * cycle.period => Went::Busy,
            // A stretch that begins as the cycle ends has had no time to set off.
            None if left <= 0.0 || lead_waits && !hold => Went::Busy,
            None if self.has_probed => self.abandon_stretch(left, cycle),
            None => self.spindle_may_start(pacer, cycle.axes),
        }
    }

    /// A feed per turn stands while its spindle does, which may be about to change.
    fn spindle_may_start(&self, pacer: Pacer, axes: &Axes) -> Went {
        match pacer.pace {
            Pace::PerTurn { spindle, .. } if axes[spindle].spindle.as_ref().is_some_and(|it| !it.settled) => {
                Went::Busy
            }
            _ => Went::Still,
        }
    }

    /// Waits for the filter of a lead that has got to its end, less the next stretch's overlap.
    fn finish_stretch(&mut self, pacer: Pacer, left: f64, cycle: &mut Cycle) -> Went {
        let overlap = match self.queue.next_step() {
            Some(Step::Begin { overlap, .. }) => overlap,
            _ => 0.0,
        };
        let wait = (self.track.filter.time - overlap - self.track.filter.quiet).max(0.0);
        self.track.rest(left);
        if wait > left {
            return Went::Busy;
        }
        if let Some(end) = self.queue.slot(self.track.lead.piece) {
            for cubic in self.queue.cubics(end) {
                let axis = &mut cycle.axes[cubic.axis];
                (axis.path, axis.corner, axis.overlap) = (cubic.at(0.0), cubic.at(0.0), 0.0);
            }
            pacer.lead_spindle(end.start, cycle.axes);
        }
        self.leave_stretch(self.track.lead.piece, cycle);
        if overlap > 0.0 && !self.track.stands() {
            self.end_overlap(cycle.axes);
            std::mem::swap(&mut self.track, &mut self.draining);
            self.is_draining = true;
        }
        Went::On(left - wait)
    }

    /// Drops the rest of a measuring move whose probe has tripped.
    fn abandon_stretch(&mut self, left: f64, cycle: &mut Cycle) -> Went {
        let slots = (self.track.lead.piece..).map_while(|number| Some((number, self.queue.slot(number)?)));
        let Some((end, _)) = { slots }.find(|(_, slot)| slot.is_end()) else { return Went::Still };
        self.leave_stretch(end, cycle);
        Went::On(left)
    }

    fn leave_stretch(&mut self, end: u64, cycle: &mut Cycle) {
        self.act_up_to(Spot { piece: end, offset: f64::INFINITY }, cycle);
        (self.next_piece, self.activity) = (end + 1, Activity::None);
    }

    fn dwell(&mut self, seconds: f64, left: f64) -> Went {
        if self.must_stand() {
            Went::Still
        } else if seconds > left {
            self.activity = Activity::Dwell(seconds - left);
            Went::Busy
        } else {
            self.activity = Activity::None;
            Went::On(left - seconds)
        }
    }

    fn await_axis(&mut self, id: AxisId, left: f64, cycle: &Cycle) -> Went {
        if !cycle.gears.is_settled(id)
            || cycle.axes[id].spindle.as_ref().is_some_and(|spindle| !spindle.settled)
        {
            return Went::Busy;
        }
        self.activity = Activity::None;
        Went::On(left)
    }

    fn write_set_points(&mut self, cycle: &mut Cycle) {
        let mut oldest_needed = self.next_piece;
        if let Activity::Stretch(pacer) = self.activity
            && let Some((spot, slot)) = self.track.spot(&self.queue)
        {
            for cubic in self.queue.cubics(slot) {
                cycle.axes[cubic.axis].path = cubic.at(spot.offset);
            }
            pacer.lead_spindle(slot.start + spot.offset, cycle.axes);
            self.act_up_to(spot, cycle);
            oldest_needed = spot.piece;
        }
        if self.is_draining && self.draining.stands() {
            self.end_overlap(cycle.axes);
        }
        if self.is_draining
            && let Some((spot, slot)) = self.draining.spot(&self.queue)
        {
            for cubic in self.queue.cubics(slot) {
                let axis = &mut cycle.axes[cubic.axis];
                axis.overlap = cubic.at(spot.offset) - axis.corner;
            }
            oldest_needed = spot.piece;
        }
        self.queue.release(oldest_needed);
    }

    fn end_overlap(&mut self, axes: &mut Axes) {
        self.is_draining = false;
        for &id in &self.axes {
            axes[id].overlap = 0.0;
        }
    }

    fn act_up_to(&mut self, spot: Spot, cycle: &mut Cycle) {
        while let Some(cue) = self.queue.pop_cue(spot) {
            self.act(cue, cycle);
        }
    }

    fn act(&mut self, cue: Cue, cycle: &mut Cycle) {
        match cue {
            Cue::Mark(number) => self.mark = Some((number, cycle.now)),
            Cue::Output(port, value) => self.set_output(port, value, &mut cycle.image.outputs),
            Cue::Spindle(change) => {
                if let Some(spindle) = &mut cycle.axes[change.spindle].spindle {
                    spindle.set_mode(change.mode);
                }
            }
        }
    }
}
