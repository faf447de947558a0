//! One run in a group: its ops on their way from the inbox to being reached.

use std::collections::VecDeque;
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::geometry::Layout;
use tactus_model::id::{BusId, ChannelId, RunId};
use tactus_model::message::{Progress, ToChannel, ToMaster};
use tactus_model::op::{Action, Op};
use tactus_model::piece::{QUEUE_CUBICS, QUEUE_STEPS};
use tactus_model::service::{Address, CellTime, Outbox};
use tactus_model::source::{Diagnostic, Place};

use crate::contour::{Contour, failure};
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

pub struct Run {
    pub id: RunId,
    /// Within the interpreter's credit.
    pub inbox: VecDeque<Op>,
    /// Of the last `Axes` that has left the inbox.
    axis_count: usize,
    contour: Contour,
    /// Out of the contour, and not yet planned.
    settled: VecDeque<Op>,
    planner: Planner,
    /// Planned, and not yet reached. The first has the number `reached`.
    planned: VecDeque<Op>,
    reached: u64,
    /// Begun, and not yet told to the channel.
    begun: Vec<(CellTime, Op)>,
    /// Of the last op that has begun.
    place: Option<Place>,
    /// Nothing more is planned after the stream's end or a fault.
    pub has_ended: bool,
    /// The servo that steps go to, the room in its queue, and its last mark.
    pub bus: BusId,
    room: (usize, usize),
    mark: u64,
    pub is_held: bool,
    /// The axes that the path has come to.
    pub layout: Arc<Layout>,
}

impl Run {
    pub fn new(id: RunId, cell: &Arc<Cell>, channel: ChannelId) -> Self {
        Self {
            id,
            inbox: VecDeque::new(),
            axis_count: 0,
            contour: Contour::new(Arc::clone(cell)),
            settled: VecDeque::new(),
            planner: Planner::new(Arc::clone(cell), channel),
            planned: VecDeque::new(),
            reached: 0,
            begun: Vec::new(),
            place: None,
            has_ended: false,
            bus: cell[channel].bus,
            room: (QUEUE_STEPS, QUEUE_CUBICS),
            mark: 0,
            is_held: false,
            layout: Arc::clone(&cell[channel].layout),
        }
    }

    /// Plans a share of what has come, and says whether more could be planned at once.
    pub fn plan(&mut self) -> bool {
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
            let op = self.checked(op);
            self.contour.push(op, &mut settled);
            self.settled.extend(settled.drain(..));
            budget -= 1;
        }
        if let (Err(cause), Some(last)) = (self.planner.check_pass(), self.planned.back()) {
            self.plan_op(failure(Diagnostic::error(last.place.clone(), cause)));
        }
        !self.has_ended
    }

    /// Turns an op whose point does not fit its axes into a fault. Only a broken peer sends one.
    fn checked(&mut self, op: Op) -> Op {
        let point = match &op.action {
            Action::Axes(layout, point) => {
                self.axis_count = layout.axes.len();
                point
            }
            Action::Move(motion) => &motion.to,
            _ => return op,
        };
        if point.len() == self.axis_count {
            op
        } else {
            failure(Diagnostic::error(op.place, "this move does not fit the channel's axes"))
        }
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
            Err(cause) => self.plan_op(failure(Diagnostic::error(op.place, cause))),
        }
    }

    /// Sends what the servo has room for, and says whether anything went.
    pub fn feed(&mut self, outbox: &mut Outbox) -> bool {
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

    /// Lets the path go on from the op that it stands at.
    pub fn proceed(&mut self) {
        if self.planner.outlet.gate() == Some(Gate::Op) {
            self.planner.outlet.open_gate();
        }
    }

    /// Goes on after the axes have been read, which has emptied the servo's queue.
    pub fn start_afresh(&mut self) {
        self.room = (QUEUE_STEPS, QUEUE_CUBICS);
        self.proceed();
    }

    /// Ends the run with a fault from below, where the path is now.
    pub fn fail(&mut self, now: CellTime, cause: String, program: &str) {
        let place = self.place.clone().unwrap_or_else(|| Place::new(program, 0));
        self.has_ended = true;
        self.begun.push((now, failure(Diagnostic::error(place, cause))));
    }

    /// Says whether the path stands at a `Sync`.
    pub fn note_progress(&mut self, progress: &Progress) -> bool {
        self.room.0 += progress.freed_steps as usize;
        self.room.1 += progress.freed_cubics as usize;
        progress.marks.iter().fold(false, |syncs, &(mark, time)| self.reach(mark, time) | syncs)
    }

    /// Notes the ops that have begun with a mark, and says whether the path stands at a `Sync`.
    fn reach(&mut self, mark: u64, time: CellTime) -> bool {
        self.mark = mark;
        let mut syncs = false;
        while mark_of(self.reached) <= mark
            && let Some(op) = self.planned.pop_front()
        {
            syncs = matches!(op.action, Action::Sync);
            if let Action::Axes(layout, _) = &op.action {
                self.layout = Arc::clone(layout);
            }
            self.begun.push((time, op));
            self.reached += 1;
        }
        self.place = self.begun.last().map(|(_, op)| op.place.clone()).or(self.place.take());
        syncs
    }

    pub fn tell_begun(&mut self, channel: Address, outbox: &mut Outbox) {
        if !self.begun.is_empty() {
            outbox.push((channel, ToChannel::Reached(self.id, self.begun.drain(..).collect()).into()));
        }
    }
}
