//! Messages on their way in.

use std::sync::Arc;

use tactus_model::cell::Dialect;
use tactus_model::id::RunId;
use tactus_model::message::{
    Command, HaltScope, Halted, Ping, Progress, Start, ToChannel, ToGroup, ToInterpreter, ToMaster,
    ToOrchestrator,
};
use tactus_model::service::CellTime;
use tactus_proto::link as wire;

use crate::codec::Decoder;
use crate::codec::board::decode_job;
use crate::codec::checks::{Malformed, Result, each, ensure, given, narrow};
use crate::codec::memory::{decode_memory, decode_variable};
use crate::codec::piece::decode_control;
use crate::codec::request::decode_port_value;

impl Decoder<'_> {
    pub(in crate::codec) fn for_channel(&self, message: wire::ToChannel) -> Result<ToChannel> {
        use wire::to_channel::Kind;
        let (run, ticket) = (RunId(message.run), message.ticket);
        Ok(match given(message.kind, "a message")? {
            Kind::Command(command) => ToChannel::Command { ticket, command: decode_command(command)? },
            Kind::Request(asked) => {
                ToChannel::Request(run, self.place(asked.place)?, self.request(asked.request)?)
            }
            Kind::Variables(list) => ToChannel::Variables(run, each(list.variables, decode_variable)?),
            Kind::VariableSet(verdict) => ToChannel::VariableSet { ticket, refusal: verdict.refusal },
            Kind::Reached(reached) => {
                ensure(reached.times.len() == reached.ops.len(), "the count of times")?;
                let ops = reached.times.into_iter().zip(reached.ops);
                let ops = ops.map(|(time, op)| Ok((CellTime::from_nanos(time), self.op(op)?)));
                ToChannel::Reached(run, ops.collect::<Result<_>>()?)
            }
            Kind::Standing(standing) => ToChannel::Standing(run, self.standing(standing)?),
            Kind::Held(is_held) => ToChannel::Held(run, is_held),
            Kind::Leased(leased) => {
                let positions = self.positions(leased.positions)?;
                ToChannel::Leased(ticket, leased.refusal.map_or(Ok(positions), Err))
            }
            Kind::Ping(ping) => ToChannel::Ping(self.bus_id(ping.bus)?, decode_ping(ping)),
            Kind::Halted(point) => ToChannel::Halted(run, self.point(Some(point))?),
            Kind::Posted(verdict) => ToChannel::Posted { refusal: verdict.refusal },
            Kind::Granted(granted) => self.granted(ticket, granted)?,
            Kind::Missing(missing) => ToChannel::Missing {
                ticket,
                from: self.channels(missing.from)?,
                is_deadlock: missing.is_deadlock,
            },
            Kind::Revoked(leases) => ToChannel::Revoked(self.leases(leases)?),
            Kind::Rests(_) => ToChannel::Rests(run, ticket),
            Kind::Inputs(inputs) => ToChannel::Inputs(each(inputs.changes, decode_port_value)?),
        })
    }

    pub(in crate::codec) fn for_interpreter(&self, message: wire::ToInterpreter) -> Result<ToInterpreter> {
        use wire::to_interpreter::Kind;
        let (run, ticket) = (RunId(message.run), message.ticket);
        Ok(match given(message.kind, "a message")? {
            Kind::Start(start) => {
                let start = Start {
                    program: start.program,
                    dialect: decode_dialect(start.dialect)?,
                    memory: decode_memory(given(start.memory, "the memory")?)?,
                    position: self.point(start.position)?,
                };
                ToInterpreter::Start(run, Box::new(start))
            }
            Kind::Credit(ops) => ToInterpreter::Credit(run, ops),
            Kind::Blocked(_) => ToInterpreter::Blocked(run),
            Kind::PathWaits(_) => ToInterpreter::PathWaits(run, Some(ticket)),
            Kind::PathGoesOn(_) => ToInterpreter::PathWaits(run, None),
            Kind::Answer(answer) => ToInterpreter::Answer(run, self.answer(answer)?),
            Kind::SetVariable(variable) => decode_variable(variable)
                .map(|(name, value)| ToInterpreter::SetVariable { ticket, name, value })?,
            Kind::Cancel(_) => ToInterpreter::Cancel(run),
        })
    }

    pub(in crate::codec) fn for_group(&self, message: wire::ToGroup) -> Result<ToGroup> {
        use wire::to_group::Kind;
        let (run, ticket) = (RunId(message.run), message.ticket);
        Ok(match given(message.kind, "a message")? {
            Kind::Begin(_) => ToGroup::Begin(run),
            Kind::Ops(list) => ToGroup::Ops(run, each(list.ops, |op| self.op(op))?),
            Kind::Control(control) => ToGroup::Control(decode_control(control)?),
            Kind::Proceed(_) => ToGroup::Proceed(run),
            Kind::Cancel(scope) => ToGroup::Cancel { run, scope: decode_scope(scope)? },
            Kind::Ping(ping) => ToGroup::Ping(self.bus_id(ping.bus)?, decode_ping(ping)),
            Kind::Progress(progress) => ToGroup::Progress(Progress {
                marks: each(progress.marks, |mark| Ok((mark.number, CellTime::from_nanos(mark.time))))?,
                freed_steps: progress.freed_steps,
                freed_cubics: progress.freed_cubics,
                held: progress.held,
            }),
            Kind::Halted(halted) => {
                let (positions, probed) = (self.positions(halted.positions)?, self.positions(halted.probed)?);
                ToGroup::Halted(Halted { ticket, positions, probed })
            }
            Kind::Leases(leases) => ToGroup::Leases(ticket, self.leases(leases)?),
            Kind::Leased(leased) => ToGroup::Leased(ticket, self.positions(leased.positions)?),
            Kind::Fault(cause) => ToGroup::Fault(cause),
        })
    }

    pub(in crate::codec) fn for_master(&self, message: wire::ToMaster) -> Result<ToMaster> {
        use wire::to_master::Kind;
        Ok(match given(message.kind, "a message")? {
            Kind::Steps(batch) => ToMaster::Steps(Arc::new(self.batch(batch)?)),
            Kind::Control(control) => ToMaster::Control(decode_control(control)?),
            Kind::Halt(scope) => ToMaster::Halt { ticket: message.ticket, scope: decode_scope(scope)? },
            Kind::Orphan(_) => ToMaster::Orphan,
            Kind::Ping(ping) => ToMaster::Ping(decode_ping(ping)),
            Kind::Leases(leases) => ToMaster::Leases(message.ticket, self.leases(leases)?),
        })
    }

    pub(in crate::codec) fn for_orchestrator(&self, message: wire::ToOrchestrator) -> Result<ToOrchestrator> {
        use wire::to_orchestrator::Kind;
        let run = RunId(message.run);
        Ok(match given(message.kind, "a message")? {
            Kind::Reply(verdict) => {
                ToOrchestrator::Reply { ticket: message.ticket, refusal: verdict.refusal }
            }
            Kind::Status(status) => ToOrchestrator::Status(Box::new(self.channel_status(status)?)),
            Kind::Events(list) => ToOrchestrator::Events(run, each(list.events, |event| self.event(event))?),
            Kind::Warning(warning) => ToOrchestrator::Warning(run, Box::new(self.diagnostic(warning)?)),
            Kind::Outcome(outcome) => ToOrchestrator::Outcome(Box::new(self.outcome(run, outcome)?)),
            Kind::Bus(status) => ToOrchestrator::Bus(self.bus_status(status)?),
        })
    }
}

fn decode_scope(scope: i32) -> Result<HaltScope> {
    Ok(match narrow(scope, "a halt's scope")? {
        wire::HaltScope::Path => HaltScope::Path,
        wire::HaltScope::Run => HaltScope::Run,
        wire::HaltScope::Fault => HaltScope::Fault,
        wire::HaltScope::Reset => HaltScope::Reset,
    })
}

fn decode_ping(wire::Ping { cycle, has_tripped, .. }: wire::Ping) -> Ping {
    Ping { cycle, has_tripped }
}

fn decode_command(command: wire::Command) -> Result<Command> {
    use wire::command::Kind;
    Ok(match given(command.kind, "a command")? {
        Kind::Start(start) => Command::Start {
            run: RunId(start.run),
            job: decode_job(start.job)?,
            program: start.program,
            dialect: decode_dialect(start.dialect)?,
        },
        Kind::Hold(_) => Command::Hold,
        Kind::Resume(_) => Command::Resume,
        Kind::Reset(_) => Command::Reset,
        Kind::FeedOverride(factor) => Command::Override(factor),
        Kind::Acknowledge(_) => Command::Acknowledge,
        Kind::SetVariable(variable) => {
            decode_variable(variable).map(|(name, value)| Command::SetVariable(name, value))?
        }
    })
}

fn decode_dialect(name: Option<String>) -> Result<Option<Dialect>> {
    name.map(|name| Dialect::named(&name).ok_or(Malformed::Invalid("a dialect"))).transpose()
}
