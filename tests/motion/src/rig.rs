//! Axis groups and a servo in virtual time, with the rig in the place of channels and interpreters.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tactus_fieldbus::{Master, ServoLoop, SimBus};
use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId, ChannelId, RunId};
use tactus_model::lease::Lease;
use tactus_model::message::{HaltScope, Message, OP_WINDOW, ToChannel, ToGroup, ToInterpreter};
use tactus_model::op::{Action, Op};
use tactus_model::piece::Control;
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};
use tactus_model::source::Place;
use tactus_planner::AxisGroup;

use crate::Job;

const RUN: RunId = RunId(1);

/// The set points of all axes in each cycle, the first at rest.
pub type Trace = Vec<Vec<f64>>;

/// Where the leased axes stand, or why they were refused.
pub type Leased = Result<Vec<(AxisId, f64)>, String>;

/// One channel's group, and what the rig knows of it.
struct Lane {
    group: AxisGroup,
    unsent: VecDeque<Op>,
    credit: usize,
    has_news: bool,
    has_ended: bool,
}

/// Machines that all run the same ops.
pub struct Rig {
    cell: Arc<Cell>,
    lanes: Vec<Lane>,
    master: Master,
    /// The cyclic half, for those who want to watch it alone.
    pub servo: ServoLoop<SimBus>,
    now: CellTime,
    /// What the groups have sent to the master since the link was cut; `None` while it is whole.
    in_transit: Option<Vec<(Address, Message)>>,
    /// Whether the first machine's group says that it stands under a hold.
    pub is_held: bool,
    /// The last fault of any machine.
    pub fault: Option<String>,
    leased: Option<Leased>,
    /// The set points so far.
    pub trace: Trace,
}

impl Rig {
    /// One machine, about to start the job.
    pub fn new(job: &Job) -> Self {
        Self::with_ops(job.cell(1), &job.ops())
    }

    /// Every channel of the cell about to run `ops`, which the rig opens and closes.
    pub fn with_ops(cell: Arc<Cell>, ops: &[Op]) -> Self {
        let (master, servo) = tactus_fieldbus::open_sim(&cell, BusId(0));
        let lane = |channel: ChannelId| {
            let group = AxisGroup::new(Arc::clone(&cell), channel);
            Lane { group, unsent: VecDeque::new(), credit: 0, has_news: false, has_ended: false }
        };
        let mut rig = Self {
            lanes: cell.channel_ids().map(lane).collect(),
            master,
            servo,
            now: CellTime::ZERO,
            in_transit: None,
            is_held: false,
            fault: None,
            leased: None,
            trace: vec![vec![0.0; cell.axes.len()]],
            cell,
        };
        rig.begin_ops(ops);
        rig
    }

    /// Starts another run, of these actions.
    pub fn begin(&mut self, actions: &[Action]) {
        let op = |action: &Action| Op { place: Place::new("job", 1), action: action.clone() };
        self.begin_ops(&actions.iter().map(op).collect::<Vec<_>>());
    }

    fn begin_ops(&mut self, ops: &[Op]) {
        let end = Op { place: Place::new("job", 0), action: Action::End };
        for lane in &mut self.lanes {
            (lane.unsent, lane.credit, lane.has_ended) =
                (ops.iter().chain([&end]).cloned().collect(), 0, false);
        }
        self.tell_groups(&ToGroup::Begin(RUN));
    }

    /// Ends the run.
    pub fn cancel(&mut self, scope: HaltScope) {
        self.tell_groups(&ToGroup::Cancel { run: RUN, scope });
    }

    /// Gives a channel these leases, and runs until they are confirmed or refused.
    pub fn lease(&mut self, channel: ChannelId, leases: Vec<Lease>) -> Leased {
        self.tell_group(channel, ToGroup::Leases(self.trace.len() as u64, leases));
        loop {
            self.step();
            if let Some(verdict) = self.leased.take() {
                return verdict;
            }
        }
    }

    /// Sets the operator's controls.
    pub fn control(&mut self, hold: bool, feed_override: f64) {
        self.tell_groups(&ToGroup::Control(Control { hold, feed_override }));
    }

    /// Lets nothing more through from the groups to the servo.
    pub fn cut_link(&mut self) {
        self.in_transit.get_or_insert_default();
    }

    /// Delivers what the cut held up.
    pub fn mend_link(&mut self) {
        for (from, message) in self.in_transit.take().unwrap_or_default() {
            self.deliver(from, vec![(Address::Master(BusId(0)), message)]);
        }
    }

    /// Whether every machine has reached its end.
    pub fn has_ended(&self) -> bool {
        self.lanes.iter().all(|lane| lane.has_ended) && self.servo.is_still()
    }

    /// Seconds since the start.
    pub fn time(&self) -> f64 {
        self.now.as_secs_f64()
    }

    /// Runs one cycle.
    pub fn step(&mut self) {
        self.step_with(ServoLoop::cycle);
    }

    /// Runs one cycle, in which `cycle` is to call [`ServoLoop::cycle`].
    pub fn step_with(&mut self, cycle: impl FnOnce(&mut ServoLoop<SimBus>, CellTime)) {
        self.settle();
        self.now += Duration::from_secs_f64(self.cell.cycle);
        cycle(&mut self.servo, self.now);
        self.trace.push(self.cell.axis_ids().map(|axis| self.servo.position(axis)).collect());
    }

    /// Runs to the end, or panics if the axes have stood for a long time before it.
    pub fn finish(mut self) -> Trace {
        let mut stood = 0;
        while !self.has_ended() {
            self.step();
            assert_eq!(self.fault, None);
            stood = if self.servo.is_still() { stood + 1 } else { 0 };
            assert!(stood < 1000, "stuck at {:?}", self.trace.last());
        }
        self.trace
    }

    fn tell_groups(&mut self, message: &ToGroup) {
        for channel in self.cell.channel_ids() {
            self.tell_group(channel, message.clone());
        }
    }

    fn tell_group(&mut self, channel: ChannelId, message: ToGroup) {
        self.deliver(Address::Channel(channel), vec![(Address::Group(channel), message.into())]);
    }

    /// Lets the groups and the master work until they have nothing left to do.
    fn settle(&mut self) {
        loop {
            let mut outbox = Outbox::new();
            self.master.poll(self.now, &mut outbox);
            self.deliver(Address::Master(BusId(0)), outbox);
            if !self.lanes.iter().any(|lane| lane.has_news) {
                return;
            }
            for channel in self.cell.channel_ids() {
                let (lane, mut outbox) = (&mut self.lanes[channel.index()], Outbox::new());
                if let count @ 1.. = lane.credit.min(lane.unsent.len()) {
                    let ops = ToGroup::Ops(RUN, lane.unsent.drain(..count).collect());
                    let input = Input::Message(Address::Interpreter(channel), ops.into());
                    lane.group.handle(self.now, input, &mut outbox);
                    lane.credit -= count;
                }
                lane.has_news = lane.has_news && lane.group.poll(self.now, &mut outbox) == Some(self.now);
                self.deliver(Address::Group(channel), outbox);
            }
        }
    }

    fn deliver(&mut self, from: Address, messages: Outbox) {
        for (to, message) in messages {
            let mut answers = Outbox::new();
            match (to, message, &mut self.in_transit) {
                (Address::Master(_), message, Some(in_transit)) => in_transit.push((from, message)),
                (Address::Master(_), message, None) => {
                    self.master.handle(self.now, Input::Message(from, message), &mut answers);
                }
                (Address::Group(channel), message, _) => {
                    let lane = &mut self.lanes[channel.index()];
                    lane.group.handle(self.now, Input::Message(from, message), &mut answers);
                    lane.has_news = true;
                }
                (Address::Channel(channel) | Address::Interpreter(channel), message, _) => {
                    self.hear(channel, message);
                }
                (Address::Orchestrator | Address::Board, ..) => {}
            }
            self.deliver(to, answers);
        }
    }

    fn hear(&mut self, channel: ChannelId, message: Message) {
        let lane = &mut self.lanes[channel.index()];
        match message {
            Message::Channel(ToChannel::Standing(_, standing)) => {
                let action = Action::Axes(Arc::clone(&self.cell[channel].layout), standing.position);
                lane.unsent.push_front(Op { place: Place::new("job", 0), action });
                (lane.credit, lane.has_news) = (OP_WINDOW as usize, true);
            }
            Message::Interpreter(ToInterpreter::Credit(_, count)) => {
                (lane.credit, lane.has_news) = (lane.credit + count as usize, true);
            }
            Message::Channel(ToChannel::Held(_, is_held)) if channel.index() == 0 => self.is_held = is_held,
            Message::Channel(ToChannel::Reached(_, ops)) => match ops.last().map(|(_, op)| &op.action) {
                Some(Action::Fail(fault)) => self.fault = Some(fault.message.clone()),
                Some(Action::End) => lane.has_ended = true,
                _ => {}
            },
            Message::Channel(ToChannel::Leased(_, verdict)) => self.leased = Some(verdict),
            Message::Channel(ToChannel::Ping(bus, ping)) => {
                if ping.has_tripped {
                    self.control(true, 1.0);
                }
                self.tell_group(channel, ToGroup::Ping(bus, ping));
            }
            _ => {}
        }
    }
}
