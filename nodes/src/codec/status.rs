//! What the orchestrator is told.

use tactus_model::event::{Event, EventKind, MoveKind};
use tactus_model::id::RunId;
use tactus_model::service::CellTime;
use tactus_model::status::{AxisStatus, BusStatus, ChannelState, ChannelStatus, Ending, Outcome};
use tactus_model::wait::Waiting;
use tactus_proto::link as wire;
use wire::event::motion::Way;

use super::board::encode_need;
use super::checks::{Result, each, encode_time, given, narrow};
use super::geometry::{decode_arc, encode_arc, encode_point};
use super::memory::{decode_variable, encode_variables};
use super::op::{decode_aux, encode_aux};
use super::request::{decode_port_value, encode_axes, encode_channels, encode_port_value};
use super::{Decoder, EMPTY, Encoder};

impl Encoder {
    pub(super) fn channel_status(&mut self, status: &ChannelStatus) -> wire::ChannelStatus {
        let state = match status.state {
            ChannelState::Idle => wire::ChannelState::Idle,
            ChannelState::Running => wire::ChannelState::Running,
            ChannelState::Waiting => wire::ChannelState::Waiting,
            ChannelState::Held => wire::ChannelState::Held,
            ChannelState::Fault => wire::ChannelState::Fault,
        };
        wire::ChannelStatus {
            state: state.into(),
            run: status.run.map(|run| run.0),
            place: status.place.as_ref().and_then(|place| self.place(place)),
            waiting: status.waiting.as_ref().map(|waiting| wire::channel_status::Waiting {
                need: Some(encode_need(&waiting.need)),
                from: encode_channels(&waiting.from),
                is_deadlock: waiting.is_deadlock,
            }),
            handshake: status.handshake.map(encode_aux),
            program_stop: status.program_stop,
            feed_override: status.feed_override,
            error: status.error.as_ref().map(|error| self.diagnostic(error)),
        }
    }

    pub(super) fn outcome(&mut self, outcome: &Outcome) -> wire::Outcome {
        let ending = match &outcome.ending {
            Ending::Done => wire::outcome::Ending::Done(EMPTY),
            Ending::Reset => wire::outcome::Ending::Reset(EMPTY),
            Ending::Failed(error) => wire::outcome::Ending::Failed(self.diagnostic(error)),
        };
        let position = outcome.position.iter().cloned();
        wire::Outcome {
            time: encode_time(outcome.time),
            ending: Some(ending),
            position: position.map(|(axis, position)| wire::outcome::Coordinate { axis, position }).collect(),
            axes: encode_axes(&outcome.axes).axes,
            variables: encode_variables(&outcome.variables),
        }
    }

    pub(super) fn event(&mut self, event: &Event) -> wire::Event {
        use wire::event::{Kind, Motion};
        let kind = match &event.kind {
            EventKind::Move { kind, layout, to, feed_per_minute } => Kind::Motion(Motion {
                way: Some(match kind {
                    MoveKind::Rapid => Way::Rapid(EMPTY),
                    MoveKind::Line => Way::Line(EMPTY),
                    MoveKind::Arc(arc) => Way::Arc(encode_arc(arc)),
                    MoveKind::Spline => Way::Spline(EMPTY),
                }),
                layout: self.layout_number(layout),
                to: Some(encode_point(to)),
                feed_per_minute: *feed_per_minute,
            }),
            EventKind::Dwell(seconds) => Kind::Dwell(*seconds),
            EventKind::Aux(aux) => Kind::Aux(encode_aux(*aux)),
            EventKind::Message(text) => Kind::Message(text.clone()),
        };
        wire::Event { time: encode_time(event.time), place: self.place(&event.place), kind: Some(kind) }
    }
}

pub fn encode_bus_status(status: &BusStatus) -> wire::BusStatus {
    let axis = |&AxisStatus { axis, position, velocity }| wire::bus_status::Axis {
        axis: axis.0.into(),
        position,
        velocity,
    };
    wire::BusStatus {
        axes: status.axes.iter().map(axis).collect(),
        outputs: status.outputs.iter().map(encode_port_value).collect(),
        late_cycles: status.late_cycles,
        starved_cycles: status.starved_cycles,
    }
}

impl Decoder<'_> {
    pub(super) fn channel_status(&self, status: wire::ChannelStatus) -> Result<ChannelStatus> {
        let state = match narrow(status.state, "a state")? {
            wire::ChannelState::Idle => ChannelState::Idle,
            wire::ChannelState::Running => ChannelState::Running,
            wire::ChannelState::Waiting => ChannelState::Waiting,
            wire::ChannelState::Held => ChannelState::Held,
            wire::ChannelState::Fault => ChannelState::Fault,
        };
        Ok(ChannelStatus {
            state,
            run: status.run.map(RunId),
            place: status.place.map(|place| self.place(Some(place))).transpose()?,
            waiting: status.waiting.map(|waiting| self.waiting(waiting)).transpose()?,
            handshake: status.handshake.map(decode_aux).transpose()?,
            program_stop: status.program_stop,
            feed_override: status.feed_override,
            error: status.error.map(|error| self.diagnostic(error)).transpose()?,
        })
    }

    fn waiting(&self, waiting: wire::channel_status::Waiting) -> Result<Waiting> {
        let need = self.need(given(waiting.need, "a need")?)?;
        Ok(Waiting { need, from: self.channels(waiting.from)?, is_deadlock: waiting.is_deadlock })
    }

    pub(super) fn outcome(&self, run: RunId, outcome: wire::Outcome) -> Result<Outcome> {
        let ending = match given(outcome.ending, "an ending")? {
            wire::outcome::Ending::Done(_) => Ending::Done,
            wire::outcome::Ending::Reset(_) => Ending::Reset,
            wire::outcome::Ending::Failed(error) => Ending::Failed(self.diagnostic(error)?),
        };
        Ok(Outcome {
            run,
            time: CellTime::from_nanos(outcome.time),
            ending,
            position: each(outcome.position, |coordinate| Ok((coordinate.axis, coordinate.position)))?,
            axes: each(outcome.axes, |axis| self.axis_id(axis))?,
            variables: each(outcome.variables, decode_variable)?,
        })
    }

    pub(super) fn event(&self, event: wire::Event) -> Result<Event> {
        use wire::event::Kind;
        let kind = match given(event.kind, "an event")? {
            Kind::Motion(motion) => EventKind::Move {
                kind: match given(motion.way, "a shape")? {
                    Way::Rapid(_) => MoveKind::Rapid,
                    Way::Line(_) => MoveKind::Line,
                    Way::Arc(arc) => MoveKind::Arc(decode_arc(arc)?),
                    Way::Spline(_) => MoveKind::Spline,
                },
                layout: self.numbered_layout(motion.layout)?,
                to: self.point(motion.to)?,
                feed_per_minute: motion.feed_per_minute,
            },
            Kind::Dwell(seconds) => EventKind::Dwell(seconds),
            Kind::Aux(aux) => EventKind::Aux(decode_aux(aux)?),
            Kind::Message(text) => EventKind::Message(text),
        };
        Ok(Event { time: CellTime::from_nanos(event.time), place: self.place(event.place)?, kind })
    }

    pub(super) fn bus_status(&self, status: wire::BusStatus) -> Result<BusStatus> {
        let axes = each(status.axes, |wire::bus_status::Axis { axis, position, velocity }| {
            Ok(AxisStatus { axis: self.axis_id(axis)?, position, velocity })
        })?;
        Ok(BusStatus {
            axes,
            outputs: each(status.outputs, decode_port_value)?,
            late_cycles: status.late_cycles,
            starved_cycles: status.starved_cycles,
        })
    }
}
