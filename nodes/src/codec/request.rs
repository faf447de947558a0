//! An interpreter's requests and their answers, with the signals and ports that they speak of.

use tactus_model::id::{AxisId, ChannelId};
use tactus_model::op::{Answer, InputCondition, Request, Standing};
use tactus_model::port::Port;
use tactus_model::signal::{Parameters, Posting, Removal, Signal, Wait};
use tactus_proto::link as wire;

use super::checks::{Result, each, ensure, finite, given, narrow};
use super::geometry::encode_point;
use super::variable::{
    decode_changes, decode_watch, decode_writes, encode_changes, encode_watch, encode_writes,
};
use super::{Decoder, EMPTY};

pub fn encode_request(request: &Request) -> wire::Request {
    use wire::request::{Input, Kind};
    let kind = match request {
        Request::Standing => Kind::Standing(EMPTY),
        Request::Post(posting) => Kind::Post(encode_posting(posting)),
        Request::Wait(wait) => Kind::Wait(encode_wait(wait)),
        Request::Read(wait) => Kind::Read(encode_wait(wait)),
        Request::Ahead(wait) => Kind::Ahead(encode_wait(wait)),
        Request::Exchange(axes) => Kind::Exchange(encode_axes(axes)),
        Request::Fetch(version) => Kind::Fetch(*version),
        Request::Watch(watch) => Kind::Watch(encode_watch(watch)),
        Request::Message(text) => Kind::Message(text.clone()),
        &Request::Input { port, until, timeout } => {
            Kind::Input(Input { port: encode_port(port), until: encode_condition(until), timeout })
        }
    };
    wire::Request { kind: Some(kind) }
}

pub fn encode_answer(answer: &Answer) -> wire::Answer {
    use wire::answer::Kind;
    let kind = match answer {
        Answer::Done => Kind::Done(EMPTY),
        Answer::Absent => Kind::Absent(EMPTY),
        Answer::Standing(standing) => Kind::Standing(encode_standing(standing)),
        Answer::Signals(parameters) => Kind::Signals(encode_parameters(parameters)),
        Answer::Input(value) => Kind::Input(*value),
        Answer::Exchanged(held) => {
            let (axes, positions) = held.iter().map(|&(axis, at)| (u32::from(axis.0), at)).unzip();
            Kind::Exchanged(wire::answer::Exchanged { axes, positions })
        }
        Answer::Changes(changes) => Kind::Changes(encode_changes(changes)),
    };
    wire::Answer { kind: Some(kind) }
}

pub fn encode_standing(standing: &Standing) -> wire::Standing {
    let probed = standing.probed.as_ref().map(encode_point);
    wire::Standing { position: Some(encode_point(&standing.position)), probed }
}

pub fn encode_posting(posting: &Posting) -> wire::Posting {
    use wire::posting::Kind;
    let kind = match posting {
        Posting::Send(signal) => Kind::Send(wire::posting::Signal {
            id: signal.id,
            receivers: encode_channels(&signal.receivers),
            count: signal.count,
            parameters: Some(encode_parameters(&signal.parameters)),
            keep_at_reset: signal.keep_at_reset,
        }),
        Posting::Remove(removal) => Kind::Remove(wire::posting::Removal {
            first_id: *removal.ids.start(),
            last_id: *removal.ids.end(),
            all: removal.all,
            receivers: encode_channels(&removal.receivers),
        }),
        Posting::Write(writes) => Kind::Write(encode_writes(writes)),
    };
    wire::Posting { kind: Some(kind) }
}

pub fn encode_wait(wait: &Wait) -> wire::Wait {
    wire::Wait { id: wait.id, senders: encode_channels(&wait.senders) }
}

pub(super) fn encode_axes(axes: &[AxisId]) -> wire::AxisList {
    wire::AxisList { axes: axes.iter().map(|axis| axis.0.into()).collect() }
}

pub(super) fn encode_channels(channels: &[ChannelId]) -> Vec<u32> {
    channels.iter().map(|channel| channel.0.into()).collect()
}

pub fn encode_parameters(parameters: &Parameters) -> wire::Parameters {
    let parameter = |&(index, value): &(u8, f64)| wire::parameters::Parameter { index: index.into(), value };
    wire::Parameters { parameters: parameters.iter().map(parameter).collect() }
}

pub fn decode_parameters(parameters: wire::Parameters) -> Result<Parameters> {
    each(parameters.parameters, |parameter| {
        Ok((narrow(parameter.index, "a parameter's index")?, finite(parameter.value, "a parameter")?))
    })
}

pub fn encode_condition(until: InputCondition) -> i32 {
    i32::from(match until {
        InputCondition::Now => wire::InputCondition::Now,
        InputCondition::High => wire::InputCondition::High,
        InputCondition::Low => wire::InputCondition::Low,
        InputCondition::Rise => wire::InputCondition::Rise,
        InputCondition::Fall => wire::InputCondition::Fall,
    })
}

pub fn decode_condition(until: i32) -> Result<InputCondition> {
    Ok(match narrow(until, "a condition")? {
        wire::InputCondition::Now => InputCondition::Now,
        wire::InputCondition::High => InputCondition::High,
        wire::InputCondition::Low => InputCondition::Low,
        wire::InputCondition::Rise => InputCondition::Rise,
        wire::InputCondition::Fall => InputCondition::Fall,
    })
}

pub fn encode_port(port: Port) -> Option<wire::Port> {
    let (Port::Digital(number) | Port::Analog(number)) = port;
    Some(wire::Port { is_analog: matches!(port, Port::Analog(_)), number: number.into() })
}

pub fn decode_port(port: Option<wire::Port>) -> Result<Port> {
    let port = given(port, "a port")?;
    let number = narrow(port.number, "a port")?;
    let port = if port.is_analog { Port::Analog(number) } else { Port::Digital(number) };
    ensure(port.exists(), "a port").map(|()| port)
}

pub fn encode_port_value(&(port, value): &(Port, f64)) -> wire::PortValue {
    wire::PortValue { port: encode_port(port), value }
}

pub fn decode_port_value(port_value: wire::PortValue) -> Result<(Port, f64)> {
    Ok((decode_port(port_value.port)?, finite(port_value.value, "a port's value")?))
}

impl Decoder<'_> {
    pub(super) fn request(&self, request: Option<wire::Request>) -> Result<Request> {
        use wire::request::Kind;
        Ok(match given(request.and_then(|request| request.kind), "a request")? {
            Kind::Standing(_) => Request::Standing,
            Kind::Post(posting) => Request::Post(self.posting(posting)?),
            Kind::Wait(wait) => Request::Wait(self.wait(wait)?),
            Kind::Read(wait) => Request::Read(self.wait(wait)?),
            Kind::Ahead(wait) => Request::Ahead(self.wait(wait)?),
            Kind::Exchange(list) => Request::Exchange(each(list.axes, |axis| self.axis_id(axis))?),
            Kind::Fetch(version) => Request::Fetch(version),
            Kind::Watch(watch) => Request::Watch(decode_watch(watch)),
            Kind::Message(text) => Request::Message(text),
            Kind::Input(input) => {
                let until = decode_condition(input.until)?;
                ensure(!input.timeout.is_nan(), "a timeout")?;
                Request::Input { port: decode_port(input.port)?, until, timeout: input.timeout }
            }
        })
    }

    pub(super) fn answer(&self, answer: wire::Answer) -> Result<Answer> {
        use wire::answer::Kind;
        Ok(match given(answer.kind, "an answer")? {
            Kind::Done(_) => Answer::Done,
            Kind::Absent(_) => Answer::Absent,
            Kind::Standing(standing) => Answer::Standing(self.standing(standing)?),
            Kind::Signals(parameters) => Answer::Signals(decode_parameters(parameters)?),
            Kind::Input(value) => Answer::Input(finite(value, "a port's value")?),
            Kind::Exchanged(held) => {
                ensure(held.axes.len() == held.positions.len(), "the count of positions")?;
                let held = held.axes.into_iter().zip(held.positions).collect();
                Answer::Exchanged(each(held, |(axis, at)| {
                    Ok((self.axis_id(axis)?, finite(at, "a position")?))
                })?)
            }
            Kind::Changes(changes) => Answer::Changes(decode_changes(changes)?),
        })
    }

    pub(super) fn standing(&self, standing: wire::Standing) -> Result<Standing> {
        let probed = standing.probed.map(|probed| self.point(Some(probed))).transpose()?;
        Ok(Standing { position: self.point(standing.position)?, probed })
    }

    pub(super) fn posting(&self, posting: wire::Posting) -> Result<Posting> {
        Ok(match given(posting.kind, "a posting")? {
            wire::posting::Kind::Send(signal) => Posting::Send(Signal {
                id: signal.id,
                receivers: self.channels(signal.receivers)?,
                count: signal.count,
                parameters: decode_parameters(signal.parameters.unwrap_or_default())?,
                keep_at_reset: signal.keep_at_reset,
            }),
            wire::posting::Kind::Write(writes) => Posting::Write(decode_writes(writes)),
            wire::posting::Kind::Remove(removal) => Posting::Remove(Removal {
                ids: removal.first_id..=removal.last_id,
                all: removal.all,
                receivers: self.channels(removal.receivers)?,
            }),
        })
    }

    pub(super) fn wait(&self, wait: wire::Wait) -> Result<Wait> {
        Ok(Wait { id: wait.id, senders: self.channels(wait.senders)? })
    }

    pub(super) fn channels(&self, channels: Vec<u32>) -> Result<Vec<ChannelId>> {
        each(channels, |channel| self.channel_id(channel))
    }
}
