//! What channels and the board say to each other, and the needs that they speak of.

use tactus_model::id::JobId;
use tactus_model::message::{Activity, Grant, ToBoard, ToChannel};
use tactus_model::service::CellTime;
use tactus_model::wait::{Cause, Meeting, Need};
use tactus_proto::link as wire;

use super::checks::{Result, each, encode_time, given, narrow};
use super::coupling::encode_leases;
use super::op::{decode_aux, encode_aux};
use super::request::{
    decode_condition, decode_parameters, decode_port, encode_axes, encode_channels, encode_condition,
    encode_parameters, encode_port, encode_posting, encode_wait,
};
use super::variable::{decode_changes, decode_watch, encode_changes, encode_watch};
use super::{Decoder, EMPTY, Encoder};

pub fn encode_job(job: JobId) -> wire::Job {
    wire::Job { number: job.number, size: job.size.into() }
}

pub fn decode_job(job: Option<wire::Job>) -> Result<JobId> {
    let job = given(job, "a job")?;
    Ok(JobId { number: job.number, size: narrow(job.size, "the size of a job")? })
}

pub fn encode_need(need: &Need) -> wire::Need {
    use wire::need::{Input, Kind};
    let kind = match need {
        Need::Signals(wait) => Kind::Signals(encode_wait(wait)),
        Need::Meeting(Meeting { code, party }) => {
            Kind::Meeting(wire::need::Meeting { code: *code, party: encode_channels(party) })
        }
        Need::Axes(axes) => Kind::Axes(encode_axes(axes)),
        Need::Change(watch) => Kind::Change(encode_watch(watch)),
        &Need::Input { port, until, has_timeout } => {
            Kind::Input(Input { port: encode_port(port), until: encode_condition(until), has_timeout })
        }
        Need::Acknowledgement(word) => Kind::Acknowledgement(encode_aux(*word)),
    };
    wire::Need { kind: Some(kind) }
}

impl Encoder {
    pub(super) fn for_board(&mut self, message: &ToBoard) -> wire::ToBoard {
        use wire::to_board::{Kind, Parked};
        let (ticket, place, kind) = match message {
            ToBoard::Post(place, posting) => (0, place.as_ref(), Kind::Post(encode_posting(posting))),
            ToBoard::Wait { ticket, place, need, stay } => {
                (*ticket, Some(place), if *stay { Kind::Wait } else { Kind::Look }(encode_need(need)))
            }
            ToBoard::Holds(leases) => (0, None, Kind::Holds(encode_leases(leases))),
            ToBoard::Release(place, leases) => (0, place.as_ref(), Kind::Release(encode_leases(leases))),
            ToBoard::Activity(Activity::Idle) => (0, None, Kind::Idle(EMPTY)),
            ToBoard::Activity(Activity::Free) => (0, None, Kind::Free(EMPTY)),
            ToBoard::Activity(Activity::Parked(job, tickets)) => {
                (0, None, Kind::Parked(Parked { job: Some(encode_job(*job)), tickets: tickets.clone() }))
            }
            ToBoard::Activity(Activity::Ended(job)) => (0, None, Kind::Ended(encode_job(*job))),
            ToBoard::Withdraw(Some(ticket)) => (*ticket, None, Kind::Withdraw(EMPTY)),
            ToBoard::Withdraw(None) => (0, None, Kind::WithdrawAll(EMPTY)),
            ToBoard::Reset => (0, None, Kind::Reset(EMPTY)),
        };
        wire::ToBoard { ticket, place: place.and_then(|place| self.place(place)), kind: Some(kind) }
    }

    pub(super) fn granted(&mut self, grant: &Grant, causes: &[Cause]) -> wire::Granted {
        use wire::granted::Grant as Kind;
        let grant = match grant {
            Grant::Signals(parameters) => Kind::Signals(encode_parameters(parameters)),
            Grant::Leases(leases) => Kind::Leases(encode_leases(leases)),
            Grant::Changes(changes) => Kind::Changes(encode_changes(changes)),
        };
        let cause = |cause: &Cause| wire::granted::Cause {
            channel: cause.channel.0.into(),
            place: self.place(&cause.place),
            time: encode_time(cause.time),
        };
        wire::Granted { grant: Some(grant), causes: causes.iter().map(cause).collect() }
    }
}

impl Decoder<'_> {
    pub(super) fn need(&self, need: wire::Need) -> Result<Need> {
        use wire::need::Kind;
        Ok(match given(need.kind, "a need")? {
            Kind::Signals(wait) => Need::Signals(self.wait(wait)?),
            Kind::Meeting(meeting) => {
                Need::Meeting(Meeting { code: meeting.code, party: self.channels(meeting.party)? })
            }
            Kind::Axes(list) => Need::Axes(each(list.axes, |axis| self.axis_id(axis))?),
            Kind::Change(watch) => Need::Change(decode_watch(watch)),
            Kind::Input(input) => Need::Input {
                port: decode_port(input.port)?,
                until: decode_condition(input.until)?,
                has_timeout: input.has_timeout,
            },
            Kind::Acknowledgement(word) => Need::Acknowledgement(decode_aux(word)?),
        })
    }

    pub(super) fn for_board(&self, message: wire::ToBoard) -> Result<ToBoard> {
        use wire::to_board::Kind;
        let (ticket, place) =
            (message.ticket, message.place.map(|place| self.place(Some(place))).transpose()?);
        let wait = |place, need, stay| {
            Ok(ToBoard::Wait { ticket, place: given(place, "a place")?, need: self.need(need)?, stay })
        };
        Ok(match given(message.kind, "a message")? {
            Kind::Post(posting) => ToBoard::Post(place, self.posting(posting)?),
            Kind::Wait(need) => return wait(place, need, true),
            Kind::Look(need) => return wait(place, need, false),
            Kind::Holds(leases) => ToBoard::Holds(self.leases(leases)?),
            Kind::Release(leases) => ToBoard::Release(place, self.leases(leases)?),
            Kind::Idle(_) => ToBoard::Activity(Activity::Idle),
            Kind::Free(_) => ToBoard::Activity(Activity::Free),
            Kind::Parked(parked) => {
                ToBoard::Activity(Activity::Parked(decode_job(parked.job)?, parked.tickets))
            }
            Kind::Ended(job) => ToBoard::Activity(Activity::Ended(decode_job(Some(job))?)),
            Kind::Withdraw(_) => ToBoard::Withdraw(Some(ticket)),
            Kind::WithdrawAll(_) => ToBoard::Withdraw(None),
            Kind::Reset(_) => ToBoard::Reset,
        })
    }

    pub(super) fn granted(&self, ticket: u64, granted: wire::Granted) -> Result<ToChannel> {
        use wire::granted::Grant as Kind;
        let grant = match given(granted.grant, "a grant")? {
            Kind::Signals(parameters) => Grant::Signals(decode_parameters(parameters)?),
            Kind::Leases(leases) => Grant::Leases(self.leases(leases)?),
            Kind::Changes(changes) => Grant::Changes(decode_changes(changes)?),
        };
        let causes = each(granted.causes, |wire::granted::Cause { channel, place, time }| {
            Ok(Cause {
                channel: self.channel_id(channel)?,
                place: self.place(place)?,
                time: CellTime::from_nanos(time),
            })
        })?;
        Ok(ToChannel::Granted { ticket, grant, causes })
    }
}
