//! The rings through which the fieldbus master talks to the realtime thread.

use std::fmt;

use rtrb::{Consumer, Producer};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::piece::{Control, Cubic, Step};
use tactus_model::port::Port;
use tactus_model::service::CellTime;
use tactus_model::status::AxisStatus;

/// The master's ends of all rings.
pub struct Remote {
    /// One for each channel that has an axis on the bus.
    pub feeders: Vec<Feeder>,
    /// What the servo has to say, in order. While this is full, news is merged and never lost.
    pub reports: Consumer<Report>,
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
        /// Whether the channel's spindles stop once the axes stand.
        stop_spindles: bool,
    },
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
    /// A step was refused, and the path is braking.
    Refused(ChannelId, Refusal),
    /// An axis of the channel whose `Halted` follows.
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
    /// An axis has changed since it was last reported.
    Axis(AxisStatus),
    /// An input has changed.
    Input(Port, f64),
    /// An output has changed.
    Output(Port, f64),
    /// So many cycles have been late in all.
    LateCycles(u64),
}

/// Why the servo did not take a step. Each is a fault of the planner, never of a program.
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
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Overflow => "more steps than its queue holds",
            Self::NotOwner(_) => "a step for an axis that the channel does not own",
            Self::Leap(_) => "a piece that does not start where the last one ended",
            Self::Malformed => "a malformed step",
        })
    }
}
