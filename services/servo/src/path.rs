//! One channel's path on this servo: its stretches, and what stands between them.

use tactus_model::coupling::Gearing;
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::message::HaltScope;
use tactus_model::op::{Permissions, ProbeEdge};
use tactus_model::piece::{Control, Cue, MAX_OVERRIDE, Pace, Step};
use tactus_model::service::CellTime;

use crate::axis::Axes;
use crate::gears::{Gears, Leaders};
use crate::image::ProcessImage;
use crate::pace::{Pacer, Readiness};
use crate::queue::{Queue, Spot};
use crate::remote::{Refusal, Supply};
use crate::spindle::Spindle;
use crate::track::Track;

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

#[derive(Clone, Copy)]
pub struct Halt {
    pub ticket: u64,
    pub scope: HaltScope,
}

pub struct Path {
    pub channel: ChannelId,
    /// The channel's axes and spindles on this bus.
    pub axes: Vec<AxisId>,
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
    pub fn new(channel: ChannelId, axes: Vec<AxisId>) -> Self {
        Self {
            channel,
            axes,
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

    pub fn set_control(&mut self, Control { hold, feed_override }: Control) {
        // `max` first, so that a NaN stands still.
        self.control = Control { hold, feed_override: f64::max(feed_override, 0.0).min(MAX_OVERRIDE) };
    }

    pub fn begin_halt(&mut self, ticket: u64, scope: HaltScope) {
        self.halt = Some(Halt { ticket, scope: self.halt.map_or(scope, |halt| halt.scope.max(scope)) });
    }

    pub fn supply(&mut self, item: Supply, axes: &mut Axes) {
        if !self.has_refused
            && self.halt.is_none()
            && let Err(refusal) = self.queue.take(item, axes)
        {
            self.refuse(refusal);
        }
    }

    /// Brakes, and takes nothing more until a halt. Only the first cause is reported.
    pub fn refuse(&mut self, refusal: Refusal) {
        if !std::mem::replace(&mut self.has_refused, true) {
            (self.refusal, self.is_busy) = (Some(refusal), true);
        }
    }

    /// Makes sure that nothing queued will ever move an axis, and says whether that is so.
    pub fn evict(&mut self, refusal: Refusal) -> bool {
        if self.queue.has_motion() {
            self.refuse(refusal);
            if self.stands() {
                self.drop_queue();
            }
        }
        !self.queue.has_motion()
    }

    pub fn stands(&self) -> bool {
        !self.is_draining && (!matches!(self.activity, Activity::Stretch(_)) || self.track.stands())
    }

    pub fn is_held(&self) -> bool {
        self.is_holding() && self.stands()
    }

    fn is_holding(&self) -> bool {
        self.control.hold && self.permissions.hold && !self.in_pass
    }

    fn must_stand(&self) -> bool {
        self.is_holding() || self.has_refused || self.halt.is_some()
    }

    fn feed_override(&self) -> f64 {
        if self.permissions.feed_override && !self.in_pass { self.control.feed_override } else { 1.0 }
    }

    pub fn stop_spindles(&self, axes: &mut Axes) {
        self.axes.iter().for_each(|&id| axes[id].spindle.iter_mut().for_each(Spindle::stop));
    }

    fn drop_queue(&mut self) {
        self.queue.clear();
        (self.next_piece, self.activity, self.leaders) =
            (self.queue.first(), Activity::None, Leaders::default());
    }

    /// Drops what is queued for a path that stands, so that the next piece starts where it is.
    pub fn drop_all(&mut self, cycle: &mut Cycle) {
        self.arm_probe(None, cycle.image);
        self.drop_queue();
        for &id in &self.axes {
            let axis = &mut cycle.axes[id];
            axis.queued = axis.path;
            cycle.gears.show_share(id, axis);
        }
    }

    /// Once the halt has been answered.
    pub fn end_halt(&mut self, axes: &mut Axes) {
        self.axes.iter().for_each(|&id| axes[id].probed = None);
        if self.halt.take().is_some_and(|halt| halt.scope > HaltScope::Path) {
            (self.permissions, self.has_refused) = (Permissions::ALL, false);
        }
        (self.mark, self.in_pass, self.has_probed, self.is_busy) = (None, false, false, false);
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
        self.queue.plan_braking(scale);
        let hold = self.must_stand() || self.has_probed;
        let Track { lead, filter, .. } = &mut self.track;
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
            Cue::Output(port, value) => cycle.image.outputs.set(port, value),
            Cue::Spindle(change) => {
                if let Some(spindle) = &mut cycle.axes[change.spindle].spindle {
                    spindle.set_mode(change.mode);
                }
            }
        }
    }

    fn arm_probe(&mut self, edge: Option<ProbeEdge>, image: &mut ProcessImage) {
        if self.is_probing || edge.is_some() {
            self.is_probing = edge.is_some();
            for id in &self.axes {
                let drive = &mut image.drives[*id];
                (drive.armed, drive.latch) = (edge, None);
            }
        }
    }

    /// Notes where all axes were as the first of their drives saw the probe.
    fn read_probe(&mut self, cycle: &mut Cycle) {
        if !self.is_probing {
            return;
        }
        let latches = self.axes.iter().filter_map(|id| cycle.image.drives[*id].latch);
        if let Some(share) = latches.reduce(f64::min) {
            for &id in &self.axes {
                let axis = &mut cycle.axes[id];
                axis.probed = Some(axis.previous + share * (axis.position - axis.previous));
            }
            self.has_probed = true;
            self.arm_probe(None, cycle.image);
        }
    }
}
