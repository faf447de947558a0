//! Messages on their way out.

use tactus_model::cell::Dialect;
use tactus_model::id::{AxisId, BusId, RunId};
use tactus_model::message::{
    Command, HaltScope, Message, Ping, ToChannel, ToGroup, ToInterpreter, ToMaster, ToOrchestrator,
};
use tactus_proto::link as wire;

use crate::codec::board::encode_job;
use crate::codec::checks::encode_time;
use crate::codec::coupling::{encode_leases, encode_positions};
use crate::codec::geometry::encode_point;
use crate::codec::memory::{encode_memory, encode_variable, encode_variables};
use crate::codec::piece::{encode_batch, encode_control};
use crate::codec::request::{
    encode_answer, encode_channels, encode_port_value, encode_request, encode_standing,
};
use crate::codec::status::encode_bus_status;
use crate::codec::{EMPTY, Encoder};

/// What stands beside a message's kind: its run, its ticket, or neither.
type Tag = (u64, u64);

const UNTAGGED: Tag = (0, 0);

fn of_run(run: &RunId) -> Tag {
    (run.0, 0)
}

fn of_ticket(ticket: &u64) -> Tag {
    (0, *ticket)
}

impl Encoder {
    pub(in crate::codec) fn message(&mut self, message: &Message) -> wire::envelope::Payload {
        use wire::envelope::Payload;
        match message {
            Message::Channel(message) => Payload::ToChannel(self.for_channel(message)),
            Message::Interpreter(message) => Payload::ToInterpreter(for_interpreter(message)),
            Message::Group(message) => Payload::ToGroup(self.for_group(message)),
            Message::Master(message) => Payload::ToMaster(for_master(message)),
            Message::Board(message) => Payload::ToBoard(self.for_board(message)),
            Message::Orchestrator(message) => Payload::ToOrchestrator(self.for_orchestrator(message)),
        }
    }

    fn for_channel(&mut self, message: &ToChannel) -> wire::ToChannel {
        use wire::to_channel::{Inputs, Kind, Missing, PlacedRequest, Reached, Variables};
        let ((run, ticket), kind) = match message {
            ToChannel::Command { ticket, command } => {
                (of_ticket(ticket), Kind::Command(encode_command(command)))
            }
            ToChannel::Request(run, place, request) => {
                let (place, request) = (self.place(place), Some(encode_request(request)));
                (of_run(run), Kind::Request(PlacedRequest { place, request }))
            }
            ToChannel::Variables(run, variables) => {
                (of_run(run), Kind::Variables(Variables { variables: encode_variables(variables) }))
            }
            ToChannel::VariableSet { ticket, refusal } => {
                (of_ticket(ticket), Kind::VariableSet(verdict(refusal)))
            }
            ToChannel::Reached(run, ops) => {
                let (times, ops) = ops.iter().map(|(time, op)| (encode_time(*time), self.op(op))).unzip();
                (of_run(run), Kind::Reached(Reached { times, ops }))
            }
            ToChannel::Standing(run, standing) => (of_run(run), Kind::Standing(encode_standing(standing))),
            ToChannel::Held(run, is_held) => (of_run(run), Kind::Held(*is_held)),
            ToChannel::Leased(ticket, verdict) => (of_ticket(ticket), Kind::Leased(leased(verdict.as_ref()))),
            ToChannel::Ping(bus, ping) => (UNTAGGED, Kind::Ping(encode_ping(*bus, *ping))),
            ToChannel::Halted(run, position) => (of_run(run), Kind::Halted(encode_point(position))),
            ToChannel::Posted { refusal } => (UNTAGGED, Kind::Posted(verdict(refusal))),
            ToChannel::Granted { ticket, grant, causes } => {
                (of_ticket(ticket), Kind::Granted(self.granted(grant, causes)))
            }
            ToChannel::Missing { ticket, from, is_deadlock } => (
                of_ticket(ticket),
                Kind::Missing(Missing { from: encode_channels(from), is_deadlock: *is_deadlock }),
            ),
            ToChannel::Revoked(leases) => (UNTAGGED, Kind::Revoked(encode_leases(leases))),
            ToChannel::Rests(run, ticket) => ((run.0, *ticket), Kind::Rests(EMPTY)),
            ToChannel::Inputs(changes) => {
                (UNTAGGED, Kind::Inputs(Inputs { changes: changes.iter().map(encode_port_value).collect() }))
            }
        };
        wire::ToChannel { run, ticket, kind: Some(kind) }
    }

    fn for_group(&mut self, message: &ToGroup) -> wire::ToGroup {
        use wire::to_group::{Halted, Kind, Mark, Ops, Progress};
        let ((run, ticket), kind) = match message {
            ToGroup::Begin(run) => (of_run(run), Kind::Begin(EMPTY)),
            ToGroup::Ops(run, ops) => {
                (of_run(run), Kind::Ops(Ops { ops: ops.iter().map(|op| self.op(op)).collect() }))
            }
            ToGroup::Control(control) => (UNTAGGED, Kind::Control(encode_control(*control))),
            ToGroup::Proceed(run) => (of_run(run), Kind::Proceed(EMPTY)),
            ToGroup::Cancel { run, scope } => (of_run(run), Kind::Cancel(encode_scope(*scope))),
            ToGroup::Ping(bus, ping) => (UNTAGGED, Kind::Ping(encode_ping(*bus, *ping))),
            ToGroup::Progress(progress) => {
                let marks =
                    progress.marks.iter().map(|&(number, time)| Mark { number, time: encode_time(time) });
                let progress = Progress {
                    marks: marks.collect(),
                    freed_steps: progress.freed_steps,
                    freed_cubics: progress.freed_cubics,
                    held: progress.held,
                };
                (UNTAGGED, Kind::Progress(progress))
            }
            ToGroup::Halted(halted) => {
                let (positions, probed) =
                    (encode_positions(&halted.positions), encode_positions(&halted.probed));
                (of_ticket(&halted.ticket), Kind::Halted(Halted { positions, probed }))
            }
            ToGroup::Leases(ticket, leases) => (of_ticket(ticket), Kind::Leases(encode_leases(leases))),
            ToGroup::Leased(ticket, positions) => (of_ticket(ticket), Kind::Leased(leased(Ok(positions)))),
            ToGroup::Fault(cause) => (UNTAGGED, Kind::Fault(cause.clone())),
        };
        wire::ToGroup { run, ticket, kind: Some(kind) }
    }

    fn for_orchestrator(&mut self, message: &ToOrchestrator) -> wire::ToOrchestrator {
        use wire::to_orchestrator::{Events, Kind};
        let ((run, ticket), kind) = match message {
            ToOrchestrator::Reply { ticket, refusal } => (of_ticket(ticket), Kind::Reply(verdict(refusal))),
            ToOrchestrator::Status(status) => (UNTAGGED, Kind::Status(self.channel_status(status))),
            ToOrchestrator::Events(run, events) => {
                let events = events.iter().map(|event| self.event(event)).collect();
                (of_run(run), Kind::Events(Events { events }))
            }
            ToOrchestrator::Warning(run, warning) => (of_run(run), Kind::Warning(self.diagnostic(warning))),
            ToOrchestrator::Outcome(outcome) => (of_run(&outcome.run), Kind::Outcome(self.outcome(outcome))),
            ToOrchestrator::Bus(status) => (UNTAGGED, Kind::Bus(encode_bus_status(status))),
        };
        wire::ToOrchestrator { run, ticket, kind: Some(kind) }
    }
}

fn for_interpreter(message: &ToInterpreter) -> wire::ToInterpreter {
    use wire::to_interpreter::{Kind, Start};
    let ((run, ticket), kind) = match message {
        ToInterpreter::Start(run, start) => {
            let start = Start {
                program: start.program.clone(),
                dialect: dialect_name(start.dialect),
                memory: Some(encode_memory(&start.memory)),
                position: Some(encode_point(&start.position)),
            };
            (of_run(run), Kind::Start(start))
        }
        ToInterpreter::Credit(run, ops) => (of_run(run), Kind::Credit(*ops)),
        ToInterpreter::Blocked(run) => (of_run(run), Kind::Blocked(EMPTY)),
        ToInterpreter::PathWaits(run, Some(ticket)) => ((run.0, *ticket), Kind::PathWaits(EMPTY)),
        ToInterpreter::PathWaits(run, None) => (of_run(run), Kind::PathGoesOn(EMPTY)),
        ToInterpreter::Answer(run, answer) => (of_run(run), Kind::Answer(encode_answer(answer))),
        ToInterpreter::SetVariable { ticket, name, value } => {
            (of_ticket(ticket), Kind::SetVariable(encode_variable(name, value)))
        }
        ToInterpreter::Cancel(run) => (of_run(run), Kind::Cancel(EMPTY)),
    };
    wire::ToInterpreter { run, ticket, kind: Some(kind) }
}

fn for_master(message: &ToMaster) -> wire::ToMaster {
    use wire::to_master::Kind;
    let (ticket, kind) = match message {
        ToMaster::Steps(batch) => (0, Kind::Steps(encode_batch(batch))),
        ToMaster::Control(control) => (0, Kind::Control(encode_control(*control))),
        &ToMaster::Halt { ticket, scope } => (ticket, Kind::Halt(encode_scope(scope))),
        ToMaster::Orphan => (0, Kind::Orphan(EMPTY)),
        ToMaster::Ping(ping) => (0, Kind::Ping(encode_ping(BusId(0), *ping))),
        ToMaster::Leases(ticket, leases) => (*ticket, Kind::Leases(encode_leases(leases))),
    };
    wire::ToMaster { ticket, kind: Some(kind) }
}

fn encode_command(command: &Command) -> wire::Command {
    use wire::command::{Kind, Start};
    let kind = match command {
        Command::Start { run, job, program, dialect } => Kind::Start(Start {
            run: run.0,
            job: Some(encode_job(*job)),
            program: program.clone(),
            dialect: dialect_name(*dialect),
        }),
        Command::Hold => Kind::Hold(EMPTY),
        Command::Resume => Kind::Resume(EMPTY),
        Command::Reset => Kind::Reset(EMPTY),
        Command::Override(factor) => Kind::FeedOverride(*factor),
        Command::Acknowledge => Kind::Acknowledge(EMPTY),
        Command::SetVariable(name, value) => Kind::SetVariable(encode_variable(name, value)),
    };
    wire::Command { kind: Some(kind) }
}

fn dialect_name(dialect: Option<Dialect>) -> Option<String> {
    dialect.map(|dialect| dialect.name().into())
}

fn encode_scope(scope: HaltScope) -> i32 {
    let scope = match scope {
        HaltScope::Path => wire::HaltScope::Path,
        HaltScope::Run => wire::HaltScope::Run,
        HaltScope::Fault => wire::HaltScope::Fault,
        HaltScope::Reset => wire::HaltScope::Reset,
    };
    scope.into()
}

fn encode_ping(bus: BusId, Ping { cycle, has_tripped }: Ping) -> wire::Ping {
    wire::Ping { bus: bus.0.into(), cycle, has_tripped }
}

fn leased(verdict: Result<&Vec<(AxisId, f64)>, &String>) -> wire::Leased {
    wire::Leased {
        positions: verdict.map_or(Vec::new(), |list| encode_positions(list)),
        refusal: verdict.err().cloned(),
    }
}

fn verdict(refusal: &Option<String>) -> wire::Verdict {
    wire::Verdict { refusal: refusal.clone() }
}
