//! The axis group's core: it plans a channel's ops, feeds the servos on credit, and tells the
//! channel what has begun.

use std::collections::VecDeque;
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::geometry::{Layout, Point};
use tactus_model::id::{BusId, ChannelId, RunId};
use tactus_model::message::{Halted, Message, Progress, ToChannel, ToGroup, ToInterpreter, ToMaster};
use tactus_model::op::{Action, Op, Standing};
use tactus_model::piece::{Control, QUEUE_CUBICS, QUEUE_STEPS};
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::source::{Diagnostic, Place};

use crate::Contour;
use crate::outlet::Gate;
use crate::planner::{Planner, mark_of};

/// So many ops and chords are planned in one poll, so that a hold never waits long for its turn.
const POLL_BUDGET: usize = 256;
/// Planning pauses with so many steps ready to go.
const READY_STEPS: usize = 2048;
/// Steps go out in batches of up to this, and wait for that much room.
const BATCH_STEPS: usize = 512;
/// The most ops between being planned and being reached. It binds only with blocks of micrometres.
const MAX_PLANNED_OPS: usize = 1 << 17;

/// The core of a channel's axis group.
pub struct AxisGroup {
    cell: Arc<Cell>,
    channel: ChannelId,
    /// The buses of the channel's axes and spindles.
    buses: Vec<BusId>,
    layout: Arc<Layout>,
    control: Control,
    /// Where the axes stood when they were last read.
    position: Point,
    reading: Option<Reading>,
    tickets: u64,
    run: Option<Run>,
}

/// A halt of all the channel's servos, while their answers come in.
struct Reading {
    run: RunId,
    /// Whether it answers a `Cancel`.
    cancels: bool,
    awaited: Vec<BusId>,
    probed: Option<Point>,
}

struct Run {
    id: RunId,
    /// Within the interpreter's credit.
    inbox: VecDeque<Op>,
    contour: Contour,
    /// Out of the contour, and not yet planned.
    settled: VecDeque<Op>,
    planner: Planner,
    /// Planned, and not yet reached. The first has the number `reached`.
    planned: VecDeque<Op>,
    reached: u64,
    /// Begun, and not yet told to the channel.
    begun: Vec<(CellTime, Op)>,
    /// Nothing more is planned after the stream's end or a fault.
    has_ended: bool,
    /// The servo that steps go to, the room in its queue, and its last mark.
    bus: BusId,
    room: (usize, usize),
    mark: u64,
    is_held: bool,
}

impl AxisGroup {
    /// An idle group.
    pub fn new(cell: Arc<Cell>, channel: ChannelId) -> Self {
        let mut buses: Vec<BusId> =
            cell[channel].cell_axes().map(|axis| cell[axis].bus).chain([cell[channel].bus]).collect();
        buses.sort_unstable();
        buses.dedup();
        let layout = Arc::clone(&cell[channel].layout);
        let position = Point::from_elem(0.0, layout.axes.len());
        Self {
            cell,
            channel,
            buses,
            layout,
            control: Control::default(),
            position,
            reading: None,
            tickets: 0,
            run: None,
        }
    }

    fn hear(&mut self, now: CellTime, from: Address, message: ToGroup, outbox: &mut Outbox) {
        match (message, from) {
            (ToGroup::Begin(id), _) => {
                self.run = Some(Run::new(id, &self.cell, self.channel));
                self.read_axes(id, None, outbox);
                self.tell_masters(&ToMaster::Control(self.control), outbox);
            }
            (ToGroup::Ops(id, ops), _) => {
                if let Some(run) = self.run.as_mut().filter(|run| run.id == id && !run.has_ended) {
                    run.inbox.extend(ops.iter().cloned());
                }
            }
            (ToGroup::Control(control), _) => {
                self.control = control;
                // Without a run a servo may still hold the path of a lost one, until the next halt.
                if self.run.is_some() {
                    self.tell_masters(&ToMaster::Control(control), outbox);
                }
            }
            (ToGroup::Proceed(id), _) => {
                if let Some(run) = self
                    .run
                    .as_mut()
                    .filter(|run| run.id == id && run.planner.outlet.gate() == Some(Gate::Op))
                {
                    run.planner.outlet.open_gate();
                }
            }
            (ToGroup::Cancel { run, stop_spindles }, _) => {
                self.run = None;
                self.read_axes(run, Some(stop_spindles), outbox);
            }
            (ToGroup::Progress(progress), Address::Master(bus)) => self.note_progress(bus, &progress, outbox),
            (ToGroup::Halted(halted), Address::Master(bus)) if halted.ticket == self.tickets => {
                self.note_halt(bus, &halted, outbox);
            }
            (ToGroup::Fault(cause), _) => self.fail(now, cause, outbox),
            (ToGroup::Progress(_) | ToGroup::Halted(_), _) => {}
        }
    }

    fn tell_masters(&self, order: &ToMaster, outbox: &mut Outbox) {
        outbox.extend(self.buses.iter().map(|&bus| (Address::Master(bus), order.clone().into())));
    }

    /// Halts every servo to learn where the axes stand. `cancel` says whether the spindles stop too.
    fn read_axes(&mut self, run: RunId, cancel: Option<bool>, outbox: &mut Outbox) {
        self.tickets += 1;
        self.reading =
            Some(Reading { run, cancels: cancel.is_some(), awaited: self.buses.clone(), probed: None });
        self.tell_masters(
            &ToMaster::Halt { ticket: self.tickets, stop_spindles: cancel == Some(true) },
            outbox,
        );
    }

    fn note_halt(&mut self, bus: BusId, halted: &Halted, outbox: &mut Outbox) {
        let Some(reading) = &mut self.reading else { return };
        for (slot, path_axis) in self.layout.axes.iter().enumerate() {
            let find = |list: &[(_, f64)]| {
                list.iter().find(|(axis, _)| *axis == path_axis.axis).map(|entry| entry.1)
            };
            self.position[slot] = find(&halted.positions).unwrap_or(self.position[slot]);
            if let Some(position) = find(&halted.probed) {
                reading.probed.get_or_insert_with(|| Point::from_elem(f64::NAN, self.position.len()))[slot] =
                    position;
            }
        }
        reading.awaited.retain(|&awaited| awaited != bus);
        self.answer_reading(outbox);
    }

    fn answer_reading(&mut self, outbox: &mut Outbox) {
        let Some(Reading { run, cancels, mut probed, .. }) =
            self.reading.take_if(|reading| reading.awaited.is_empty())
        else {
            return;
        };
        // The axes of the other buses stood still while the probe tripped.
        for (probed, &position) in
            probed.iter_mut().flatten().zip(&self.position).filter(|(probed, _)| probed.is_nan())
        {
            *probed = position;
        }
        let position = self.position.clone();
        let answer = if cancels {
            ToChannel::Halted(run, position)
        } else {
            ToChannel::Standing(run, Standing { position, probed })
        };
        outbox.push((Address::Channel(self.channel), answer.into()));
        if let Some(run) = &mut self.run {
            run.room = (QUEUE_STEPS, QUEUE_CUBICS);
            run.planner.outlet.open_gate();
        }
    }

    fn note_progress(&mut self, bus: BusId, progress: &Progress, outbox: &mut Outbox) {
        let Some(run) = self.run.as_mut().filter(|run| run.bus == bus) else { return };
        let mut syncs = false;
        // Until a halt is answered, marks and room may be those of the stream that it dropped.
        if self.reading.is_none() {
            run.room.0 += progress.freed_steps as usize;
            run.room.1 += progress.freed_cubics as usize;
            syncs = progress.marks.iter().fold(false, |syncs, &(mark, time)| run.reach(mark, time) | syncs);
        }
        let (id, channel) = (run.id, Address::Channel(self.channel));
        let held_changes = std::mem::replace(&mut run.is_held, progress.held) != progress.held;
        if syncs || held_changes {
            run.tell_begun(channel, outbox);
        }
        if held_changes {
            outbox.push((channel, ToChannel::Held(id, progress.held).into()));
        }
        if syncs {
            self.read_axes(id, None, outbox);
        }
    }

    /// A fault from below, where the path is now. The channel answers with `Cancel`.
    fn fail(&mut self, now: CellTime, cause: String, outbox: &mut Outbox) {
        let Some(run) = &mut self.run else { return };
        let place = run
            .planned
            .front()
            .map_or_else(|| Place::new(&self.cell[self.channel].name, 0), |op| op.place.clone());
        run.has_ended = true;
        run.begun.push((now, failure(place, cause)));
        run.tell_begun(Address::Channel(self.channel), outbox);
    }

    fn lose_master(&mut self, now: CellTime, bus: BusId, outbox: &mut Outbox) {
        self.fail(now, format!("the master of bus {} is lost", self.cell[bus].name), outbox);
        if let Some(reading) = self.reading.as_mut().filter(|reading| reading.cancels) {
            reading.awaited.retain(|&awaited| awaited != bus);
            self.answer_reading(outbox);
        }
    }
}

impl Service for AxisGroup {
    fn handle(&mut self, now: CellTime, input: Input, outbox: &mut Outbox) {
        match input {
            Input::Message(from, Message::Group(message)) => self.hear(now, from, message, outbox),
            Input::Lost(Address::Master(bus)) if self.buses.contains(&bus) => {
                self.lose_master(now, bus, outbox)
            }
            // Nobody is left to stop the axes. A hold, and not a halt, lets a threading pass finish.
            Input::Lost(Address::Channel(channel)) if channel == self.channel => {
                if self.run.take().is_some() {
                    self.tell_masters(&ToMaster::Control(Control { hold: true, ..self.control }), outbox);
                }
                self.control = Control::default();
            }
            _ => {}
        }
    }

    fn poll(&mut self, now: CellTime, outbox: &mut Outbox) -> Option<CellTime> {
        let run = self.run.as_mut()?;
        run.tell_begun(Address::Channel(self.channel), outbox);
        let waiting = run.inbox.len();
        let has_work = run.plan();
        if let taken @ 1.. = waiting - run.inbox.len() {
            outbox.push((
                Address::Interpreter(self.channel),
                ToInterpreter::Credit(run.id, taken as u32).into(),
            ));
        }
        let has_sent = self.reading.is_none() && run.feed(outbox);
        (has_work || has_sent).then_some(now)
    }
}

impl Run {
    fn new(id: RunId, cell: &Arc<Cell>, channel: ChannelId) -> Self {
        Self {
            id,
            inbox: VecDeque::new(),
            contour: Contour::new(Arc::clone(cell)),
            settled: VecDeque::new(),
            planner: Planner::new(Arc::clone(cell), channel),
            planned: VecDeque::new(),
            reached: 0,
            begun: Vec::new(),
            has_ended: false,
            bus: cell[channel].bus,
            room: (QUEUE_STEPS, QUEUE_CUBICS),
            mark: 0,
            is_held: false,
        }
    }

    /// Plans a share of what has come, and says whether more could be planned at once.
    fn plan(&mut self) -> bool {
        let ready = self.planner.outlet.len() - self.planner.outlet.withheld().0;
        if self.has_ended || ready >= READY_STEPS {
            return false;
        }
        let mut budget = POLL_BUDGET;
        let mut settled = Vec::new();
        while self.planner.work(&mut budget) && budget > 0 && !self.has_ended {
            if self.planned.len() >= MAX_PLANNED_OPS {
                // The path gets through these only once they have gone out.
                if self.room.0 > QUEUE_STEPS - 2 * BATCH_STEPS {
                    self.planner.stop();
                }
                return false;
            }
            if let Some(op) = self.settled.pop_front() {
                self.plan_op(op);
                continue;
            }
            let Some(op) = self.inbox.pop_front() else { return false };
            self.contour.push(op, &mut settled);
            self.settled.extend(settled.drain(..));
            budget -= 1;
        }
        if let (Err(cause), Some(last)) = (self.planner.check_pass(), self.planned.back()) {
            self.plan_op(failure(last.place.clone(), cause));
        }
        !self.has_ended
    }

    fn plan_op(&mut self, op: Op) {
        if let Action::Fail(_) = op.action
            && let Some(first) = self.planner.abandon_pass()
        {
            self.planned.truncate((first - self.reached) as usize);
        }
        match self.planner.push(self.reached + self.planned.len() as u64, &op.action) {
            Ok(()) => {
                self.has_ended = matches!(op.action, Action::End | Action::Fail(_));
                self.planned.push_back(op);
            }
            Err(cause) => self.plan_op(failure(op.place, cause)),
        }
    }

    /// Sends what the servo has room for, and says whether anything went.
    fn feed(&mut self, outbox: &mut Outbox) -> bool {
        let outlet = &mut self.planner.outlet;
        if let Some(Gate::Bus(mark, bus)) = outlet.gate()
            && self.mark >= mark
        {
            outlet.open_gate();
            // A servo that has been left reports its room along with the mark that it stands at.
            (self.bus, self.room) = (bus, (QUEUE_STEPS, QUEUE_CUBICS));
        }
        if self.room.0 < BATCH_STEPS || self.room.1 < QUEUE_CUBICS / 16 {
            return false;
        }
        let batch = outlet.take(BATCH_STEPS, self.room.1);
        if batch.steps.is_empty() {
            return false;
        }
        self.room = (self.room.0 - batch.steps.len(), self.room.1 - batch.cubics.len());
        outbox.push((Address::Master(self.bus), ToMaster::Steps(Arc::new(batch)).into()));
        true
    }

    /// Notes the ops that have begun with a mark, and says whether the path stands at a `Sync`.
    fn reach(&mut self, mark: u64, time: CellTime) -> bool {
        self.mark = mark;
        let mut syncs = false;
        while mark_of(self.reached) <= mark
            && let Some(op) = self.planned.pop_front()
        {
            syncs = matches!(op.action, Action::Sync);
            self.begun.push((time, op));
            self.reached += 1;
        }
        syncs
    }

    fn tell_begun(&mut self, channel: Address, outbox: &mut Outbox) {
        if !self.begun.is_empty() {
            outbox.push((channel, ToChannel::Reached(self.id, self.begun.drain(..).collect()).into()));
        }
    }
}

fn failure(place: Place, cause: String) -> Op {
    Op { place: place.clone(), action: Action::Fail(Box::new(Diagnostic::error(place, cause))) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hold_on_the_path_of_a_lost_channel_is_lifted_only_behind_a_halt() {
        let mut group = AxisGroup::new(Arc::new(Cell::builtin(&["a"])), ChannelId(0));
        let channel = Address::Channel(ChannelId(0));
        let tell = |message: ToGroup| Input::Message(channel, message.into());
        group.handle(CellTime::ZERO, tell(ToGroup::Begin(RunId(1))), &mut Outbox::new());
        let mut outbox = Outbox::new();
        let free = Control::default();
        for input in [Input::Lost(channel), tell(ToGroup::Control(free)), tell(ToGroup::Begin(RunId(2)))] {
            group.handle(CellTime::ZERO, input, &mut outbox);
        }
        let hold = ToMaster::Control(Control { hold: true, ..free });
        let orders = [hold, ToMaster::Halt { ticket: 2, stop_spindles: false }, ToMaster::Control(free)];
        assert_eq!(outbox, orders.map(|order| (Address::Master(BusId(0)), order.into())));
    }
}
