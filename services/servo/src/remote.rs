//! The rings through which the fieldbus master talks to the realtime thread.

use rtrb::{Consumer, Producer};
use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId, ChannelId};
use tactus_model::lease::Lease;
use tactus_model::message::{HaltScope, Ping};
use tactus_model::piece::{Control, Cubic, Step};
use tactus_model::port::Port;
use tactus_model::service::CellTime;
use tactus_model::status::AxisStatus;

use crate::lane::Lane;

/// The master's ends of all rings.
pub struct Remote {
    /// What the servo has to say, in order. While this is full, news is merged and never lost.
    pub reports: Consumer<Report>,
    /// It has room for a lane of every channel.
    lanes: Producer<Box<Lane>>,
    axes: usize,
}

impl Remote {
    pub(crate) fn new(reports: Consumer<Report>, lanes: Producer<Box<Lane>>, axes: usize) -> Self {
        Self { reports, lanes, axes }
    }

    /// Gives the servo what it needs to run a channel's path. Call it once for each channel, at most.
    pub fn open_lane(&mut self, cell: &Cell, bus: BusId, channel: ChannelId) -> Feeder {
        let (lane, feeder) = Lane::new(cell, bus, channel, self.axes);
        let _ = self.lanes.push(lane);
        feeder
    }
}

/// The master's ends of one channel's rings. They are two, so that a hold never queues behind pieces.
pub struct Feeder {
    /// The channel.
    pub channel: ChannelId,
    /// Taken at the start of the next cycle.
    pub commands: Producer<Command>,
    /// Taken at a bounded rate.
    pub supply: Producer<Supply>,
}

/// Something that acts at once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    /// The operator's controls.
    Control(Control),
    /// Brakes, drops all that was supplied, and reports [`Report::Halted`].
    Halt {
        /// Comes back in the report. A later halt takes the place of one that is under way.
        ticket: u64,
        /// What else ends once the axes stand.
        scope: HaltScope,
    },
    /// The channel or its group is gone: the path stands, once its pass is over, until a halt.
    Orphan,
    /// The answer to [`Report::Ping`].
    Ping(Ping),
    /// Lets an axis go.
    Give(AxisId),
    /// Takes an axis, unless a higher lease has been seen. Its last owner is stopped if need be.
    Take(Lease),
    /// Reports the channel's axes, and then [`Report::Leased`] with this ticket.
    ConfirmLeases(u64),
}

/// The stream of steps, each after its cubics.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Supply {
    /// A cubic of the next step.
    Cubic(Cubic),
    /// A step.
    Step(Step),
}

/// News from the servo.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Report {
    /// A channel's path has got on.
    Progress {
        /// The channel.
        channel: ChannelId,
        /// The last mark passed, and when.
        mark: Option<(u64, CellTime)>,
        /// How many steps have left the queue.
        freed_steps: u32,
        /// How many cubics have left the queue.
        freed_cubics: u32,
        /// Whether the path stands under a hold.
        held: bool,
    },
    /// The path is braking, and takes nothing more until a halt.
    Refused(ChannelId, Refusal),
    /// An axis of the channel whose `Halted` or `Leased` follows.
    Standing {
        /// The axis.
        axis: AxisId,
        /// Where it stands.
        position: f64,
        /// Where it was as the probe tripped.
        probed: Option<f64>,
    },
    /// The answer to the halt with this ticket.
    Halted(ChannelId, u64),
    /// The answer to `ConfirmLeases` with this ticket.
    Leased(ChannelId, u64),
    /// An axis has changed since it was last reported.
    Axis(AxisStatus),
    /// An input has changed.
    Input(Port, f64),
    /// An output has changed.
    Output(Port, f64),
    /// The watchdog asks whether this channel is still there.
    Ping(ChannelId, Ping),
    /// So many cycles have been late in all, and in so many a path was starved.
    Counts {
        /// As in the bus's status.
        late_cycles: u64,
        /// As in the bus's status.
        starved_cycles: u64,
    },
}

/// Why the servo has stopped a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// More was sent than the queue holds.
    Overflow,
    /// The channel does not own this axis on this bus.
    NotOwner(AxisId),
    /// The piece does not start where this axis will be.
    Leap(AxisId),
    /// A figure is out of range, or the step is out of place.
    Malformed,
    /// This follower was to be coupled or uncoupled at rest, and its leaders move.
    LeaderMoves(AxisId),
    /// The coupling would make this axis its own leader.
    FollowsItself(AxisId),
    /// This follower would pass its velocity limit.
    TooFast(AxisId),
    /// This follower would leave its travel.
    TooFar(AxisId),
    /// This side of a gantry is out of step with the other.
    Racked(AxisId),
    /// This axis has been out of step by so much that it may not move.
    Locked(AxisId),
}
