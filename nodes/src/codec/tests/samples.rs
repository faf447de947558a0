//! One of every message, with a value of its own in each field.

use std::sync::Arc;

use tactus_link::{Envelope, Epoch, Payload};
use tactus_model::cell::{Cell, Dialect};
use tactus_model::coupling::{Coupling, CouplingKind, Engagement, Gearing};
use tactus_model::event::Event;
use tactus_model::geometry::{self, Point, Shape, Spline};
use tactus_model::id::{AxisId, BusId, ChannelId, JobId, RunId};
use tactus_model::lease::Lease;
use tactus_model::memory::{Memory, Offset, Setting, Tool, Value};
use tactus_model::message::*;
use tactus_model::message::{HaltScope, Ping};
use tactus_model::op::*;
use tactus_model::piece::{Batch, Control, Cubic, Cue, Pace, Piece, Step};
use tactus_model::port::Port;
use tactus_model::service::{Address, CellTime};
use tactus_model::signal::{Posting, Removal, Signal, Wait};
use tactus_model::source::{Diagnostic, Origin, Place};
use tactus_model::status::{AxisStatus, BusStatus, ChannelState, ChannelStatus, Ending, Outcome};
use tactus_model::variable::{Changes, Watch, Write};
use tactus_model::wait::{Cause, Meeting, Need, Waiting};

pub const CHANNEL: ChannelId = ChannelId(1);
const RUN: RunId = RunId(u64::MAX - 1);
const JOB: JobId = JobId { number: 77, size: 2 };
const SPINDLE: AxisId = AxisId(19);
const TIME: CellTime = CellTime::new(1_800_000_000, 123_456_789);
const CONTROL: Control = Control { hold: true, feed_override: 0.5 };
const M50: Aux = Aux { letter: 'M', value: 50.0 };

pub fn cell() -> Cell {
    Cell::builtin(&["a", "b"])
}

pub fn envelope(message: Message) -> Envelope {
    let (from, to) = match message {
        Message::Channel(_) => (Address::Group(CHANNEL), Address::Channel(CHANNEL)),
        Message::Interpreter(_) => (Address::Channel(CHANNEL), Address::Interpreter(CHANNEL)),
        Message::Group(_) => (Address::Master(BusId(0)), Address::Group(CHANNEL)),
        Message::Master(_) => (Address::Group(CHANNEL), Address::Master(BusId(0))),
        Message::Board(_) => (Address::Channel(CHANNEL), Address::Board),
        Message::Orchestrator(_) => (Address::Channel(CHANNEL), Address::Orchestrator),
    };
    let [from_epoch, to_epoch] = [1, 3].map(|incarnation| Epoch { incarnation, generation: incarnation + 1 });
    Envelope { from, to, from_epoch, to_epoch, acknowledged: 5, payload: Payload::Message(6, message) }
}

pub fn point() -> Point {
    (1..10).map(|slot| f64::from(slot) / 3.0).collect()
}

pub fn motion(shape: Shape, feed: Feed) -> Move {
    Move { to: point(), shape, feed, probe: None }
}

pub fn ops(actions: Vec<Action>) -> Message {
    let place = place();
    ToGroup::Ops(RUN, actions.into_iter().map(|action| Op { place: place.clone(), action }).collect()).into()
}

fn place() -> Place {
    let origin = Origin { file: "../süb.nc".into(), caller: Some(Place::new("main.nc", 7)) };
    Place { origin: Arc::new(origin), line: 12 }
}

fn error() -> Diagnostic {
    Diagnostic::error(place(), "cause").with_excerpt("G1 Ä", 3..5).with_help("help")
}

fn settings() -> [Setting; 5] {
    let shift = [("X".to_owned(), 2.5)];
    [
        Setting::Tool(Tool { number: 4, length: 50.0, radius: 3.0, tip: 9, shift: shift.clone().into() }),
        Setting::Offset("G54".into(), Offset { shift: shift.into(), rotation: 30.0 }),
        Setting::Variable("#500".into(), Some(Value::Number(0.0))),
        Setting::Variable("NAME".into(), Some(Value::Text(String::new()))),
        Setting::Variable("#501".into(), None),
    ]
}

fn memory() -> Memory {
    let mut memory = Memory::default();
    settings().into_iter().for_each(|setting| memory.apply(setting));
    memory
}

fn postings() -> [Posting; 3] {
    let (receivers, parameters) = (vec![CHANNEL, ChannelId(0)], vec![(11, 0.25)]);
    [
        Posting::Remove(Removal { ids: 3..=u32::MAX, all: true, receivers: receivers.clone() }),
        Posting::Send(Signal { id: 8, receivers, count: Some(2), parameters, keep_at_reset: true }),
        Posting::Write(
            [None, Some(Value::Number(2.0))].map(|value| Write { name: "A[1]".into(), value }).into(),
        ),
    ]
}

fn wait() -> Wait {
    Wait { id: 9, senders: vec![ChannelId(0)] }
}

fn watch() -> Watch {
    Watch { since: 4, names: vec!["A".into()], condition: "V.E.A > 1".into() }
}

fn changes() -> Changes {
    Changes { version: 5, values: memory().variables }
}

fn needs() -> [Need; 6] {
    [
        Need::Signals(wait()),
        Need::Meeting(Meeting { code: 100, party: vec![ChannelId(0), CHANNEL] }),
        Need::Axes(vec![SPINDLE]),
        Need::Change(watch()),
        Need::Input { port: Port::Digital(3), until: InputCondition::Low, has_timeout: true },
        Need::Acknowledgement(M50),
    ]
}

fn with_the_board() -> Vec<Message> {
    let leases = vec![Lease { axis: SPINDLE, number: 1 << 50 }];
    let mut messages = vec![ToBoard::Reset, ToBoard::Withdraw(None), ToBoard::Withdraw(Some(3))];
    messages.extend([ToBoard::Holds(leases.clone()), ToBoard::Release(Some(place()), leases.clone())]);
    messages.extend(
        [Activity::Free, Activity::Idle, Activity::Parked(JOB, vec![1, 2]), Activity::Ended(JOB)]
            .map(ToBoard::Activity),
    );
    for stay in [true, false] {
        messages.extend(needs().map(|need| ToBoard::Wait { ticket: 9, place: place(), need, stay }));
    }
    messages.extend(postings().map(|posting| ToBoard::Post(None, posting)));
    let causes = vec![Cause { channel: ChannelId(0), place: place(), time: TIME }];
    let grants = [Grant::Signals(vec![(0, 1.0)]), Grant::Leases(leases.clone()), Grant::Changes(changes())];
    let answers = grants.map(|grant| ToChannel::Granted { ticket: 3, grant, causes: causes.clone() });
    let missing = ToChannel::Missing { ticket: 4, from: vec![ChannelId(0)], is_deadlock: true };
    let answers = answers.into_iter().chain([missing, ToChannel::Revoked(leases)]);
    messages.into_iter().map(Message::from).chain(answers.map(Message::from)).collect()
}

fn standing() -> Standing {
    Standing { position: point(), probed: Some([7.0; 9].into()) }
}

fn spindle_changes() -> [SpindleChange; 3] {
    let surface = SpindleMode::SurfaceSpeed { speed: -1.0, axis: AxisId(10), center: 2.0, max_speed: 3.0 };
    [SpindleMode::Turn(-6.0), surface, SpindleMode::Orient(90.0)].map(|mode| SpindleChange {
        spindle: SPINDLE,
        mode,
        wait: true,
    })
}

fn actions(cell: &Cell) -> Vec<Action> {
    let feed = SpindleFeed { spindle: SPINDLE, per_turn: 1.5, spindle_speed: 600.0 };
    let arc = geometry::Arc { center: [1.0, 2.0, 3.0], normal: [0.0, 0.6, -0.8], sweep: 720.0 };
    let spline = Spline::bezier(&[[0.0; 3], [1.0, 2.0, 3.0], [4.0; 3]]);
    let probing = |edge| Move { probe: Some(edge), ..motion(Shape::Line, Feed::Speed(2.0)) };
    let moves = [
        motion(Shape::Line, Feed::Rapid),
        motion(Shape::Arc(arc), Feed::Duration(3.0)),
        motion(Shape::Spline(spline.into()), Feed::PerTurn(feed)),
        motion(Shape::Line, Feed::Thread { feed, angle: 45.0 }),
        motion(Shape::Line, Feed::Tap(feed)),
        probing(ProbeEdge::Touch),
        probing(ProbeEdge::Release),
    ];
    let mut actions = vec![
        Action::Axes(Arc::clone(&cell[CHANNEL].layout), point()),
        Action::Compensate(Some(Cutter {
            offset: -3.0,
            normal: [0.0, 0.0, 1.0],
            tip: [0.4, 0.0, -0.4],
            corners: Corners::Straight,
            approach: Approach::Square,
        })),
        Action::Travel(AxisId(1), f64::NEG_INFINITY, 40.0),
        Action::Compensate(None),
        Action::Permit(Permissions { feed_override: false, hold: true }),
        Action::Dwell(0.5),
        Action::Output(Port::Analog(15), -2.0),
        Action::Message("text".into()),
        Action::Warn(Diagnostic::warning(Place::new("other.nc", 0), "doubt").into()),
        Action::Wait(wait().into()),
        Action::Fail(error().into()),
    ];
    actions.extend([
        Action::BeginPass,
        Action::EndPass,
        Action::Pause,
        Action::Flush,
        Action::Sync,
        Action::End,
    ]);
    actions.extend(moves.map(Action::Move));
    actions.extend([Blending::ExactStop, Blending::ExactPath, Blending::Tolerance(0.1)].map(Action::Blend));
    actions.extend(
        [Timing::Passing, Timing::AtRest, Timing::Handshake, Timing::Announced]
            .map(|timing| Action::Aux(M50, timing)),
    );
    let (leaders, engagement) = (vec![(AxisId(1), -1.5)], Engagement::Soft(f64::INFINITY));
    actions.push(Action::Couple(
        Coupling { follower: SPINDLE, leaders, engagement, kind: CouplingKind::Gear }.into(),
    ));
    actions.push(Action::Uncouple(SPINDLE, Engagement::AtRest));
    actions.extend(spindle_changes().map(Action::Spindle));
    actions.extend(settings().map(|setting| Action::Store(setting.into())));
    actions.extend(postings().map(|posting| Action::Post(posting.into())));
    actions.extend(needs().map(|need| Action::Await(need.into())));
    actions
}

const PING: Ping = Ping { cycle: 5, has_tripped: true };

fn gearings() -> [Gearing; 4] {
    let link = |gantry| Gearing::Engage(SPINDLE, Engagement::AtRest, CouplingKind::Link { gantry });
    [
        Gearing::Leader(AxisId(1), 2.0),
        link(None),
        link(Some([0.1, 2.0])),
        Gearing::Release(SPINDLE, Engagement::Soft(4.0)),
    ]
}

fn batch() -> Batch {
    let paces = [
        Pace::Free,
        Pace::PerTurn { spindle: SPINDLE, nominal: 1.0 },
        Pace::Thread { spindle: SPINDLE, nominal: 2.0, angle: 3.0 },
        Pace::Tap { spindle: SPINDLE, degrees_per_unit: -4.0 },
        Pace::Probe(ProbeEdge::Touch),
    ];
    let cues = [Cue::Mark(7), Cue::Output(Port::Digital(255), 1.0), Cue::Spindle(spindle_changes()[0])];
    let piece = Piece {
        length: 1.0,
        axes: 2,
        speed: 3.0,
        acceleration: 4.0,
        slow_decelerations: [5.0, 5.5, 5.75],
        feed: 6.0,
        raised_feed: f64::INFINITY,
    };
    let mut steps = vec![Step::Piece(piece), Step::End { axes: 1 }, Step::Dwell(2.0)];
    steps.extend([
        Step::Permit(Permissions { feed_override: true, hold: false }),
        Step::BeginPass,
        Step::EndPass,
    ]);
    steps.extend(paces.map(|pace| Step::Begin { filter_time: 0.02, overlap: 0.01, pace }));
    steps.extend(cues.map(|cue| Step::Cue { offset: 0.5, cue }));
    let cubic = |axis| Cubic { axis: AxisId(axis), coefficients: [f64::from(axis), 0.1, -0.2, 1e-300] };
    Batch { steps, cubics: [10, 11, 12].map(cubic).into() }
}

fn for_channel(cell: &Cell) -> Vec<ToChannel> {
    use InputCondition::{Fall, High, Low, Now, Rise};
    let commands = [
        Command::Start { run: RUN, job: JOB, program: "part.nc".into(), dialect: Some(Dialect::TwincatCnc) },
        Command::Hold,
        Command::Resume,
        Command::Reset,
        Command::Override(0.0),
        Command::Acknowledge,
        Command::SetVariable("P1".into(), Value::Number(2.0)),
    ];
    let input = |until| Request::Input { port: Port::Digital(3), until, timeout: f64::INFINITY };
    let requests =
        [Request::Standing, Request::Wait(wait()), Request::Read(wait()), Request::Message("hi".into())]
            .into_iter()
            .chain([
                Request::Ahead(wait()),
                Request::Exchange(vec![SPINDLE]),
                Request::Fetch(3),
                Request::Watch(watch()),
            ])
            .chain(postings().map(Request::Post))
            .chain([Now, High, Low, Rise, Fall].map(input));
    let reached = actions(cell).into_iter().map(|action| (TIME, Op { place: place(), action }));
    let mut messages = vec![
        ToChannel::Variables(RUN, memory().variables),
        ToChannel::VariableSet { ticket: 2, refusal: Some("no".into()) },
        ToChannel::Reached(RUN, reached.collect()),
        ToChannel::Standing(RUN, standing()),
        ToChannel::Held(RUN, false),
        ToChannel::Halted(RUN, point()),
        ToChannel::Halted(RUN, Point::new()),
        ToChannel::Posted { refusal: None },
        ToChannel::Rests(RUN, 4),
        ToChannel::Inputs(vec![(Port::Digital(0), 1.0), (Port::Analog(0), 0.5)]),
    ];
    messages.extend(commands.map(|command| ToChannel::Command { ticket: 1, command }));
    messages.extend(requests.map(|request| ToChannel::Request(RUN, place(), request)));
    messages
}

fn for_interpreter() -> Vec<ToInterpreter> {
    let start = Start { program: "part.nc".into(), dialect: None, memory: memory(), position: point() };
    let answers = [
        Answer::Done,
        Answer::Absent,
        Answer::Standing(Standing { probed: None, ..standing() }),
        Answer::Signals(vec![(2, 3.0)]),
        Answer::Input(0.0),
        Answer::Exchanged(vec![(SPINDLE, 2.0)]),
        Answer::Changes(changes()),
    ];
    let mut messages = vec![
        ToInterpreter::Start(RUN, start.into()),
        ToInterpreter::Credit(RUN, 64),
        ToInterpreter::Blocked(RUN),
        ToInterpreter::PathWaits(RUN, Some(2)),
        ToInterpreter::PathWaits(RUN, None),
        ToInterpreter::SetVariable { ticket: 5, name: "R1".into(), value: Value::Text("a".into()) },
        ToInterpreter::Cancel(RUN),
    ];
    messages.extend(answers.map(|answer| ToInterpreter::Answer(RUN, answer)));
    messages
}

fn for_orchestrator(cell: &Cell) -> Vec<ToOrchestrator> {
    use ChannelState::{Fault, Held, Idle, Running};
    let status = |state| ChannelStatus {
        state,
        run: Some(RUN),
        place: Some(place()),
        waiting: Some(Waiting {
            need: Need::Signals(wait()),
            from: vec![ChannelId(0)],
            is_deadlock: state == Held,
        }),
        handshake: Some(M50),
        program_stop: state == Held,
        feed_override: 1.5,
        error: Some(error()),
    };
    let (position, variables) = (vec![("X".to_owned(), 1.0)], memory().variables);
    let outcome =
        Outcome { run: RUN, time: TIME, ending: Ending::Done, position, axes: vec![AxisId(10)], variables };
    let event = |action| Event::of(Op { place: place(), action }, &cell[CHANNEL].layout, TIME);
    let axes = vec![AxisStatus { axis: SPINDLE, position: 400.0, velocity: -2.0 }];
    let mut messages = vec![
        ToOrchestrator::Reply { ticket: 6, refusal: Some(String::new()) },
        ToOrchestrator::Status(Box::default()),
        ToOrchestrator::Events(RUN, actions(cell).into_iter().filter_map(event).collect()),
        ToOrchestrator::Warning(RUN, Diagnostic::warning(place(), "doubt").into()),
        ToOrchestrator::Bus(BusStatus {
            axes,
            outputs: vec![(Port::Digital(8), 1.0)],
            late_cycles: 3,
            starved_cycles: 4,
        }),
    ];
    messages.extend(
        [Idle, Running, ChannelState::Waiting, Held, Fault]
            .map(|state| ToOrchestrator::Status(status(state).into())),
    );
    for ending in [Ending::Done, Ending::Reset, Ending::Failed(error())] {
        messages.push(ToOrchestrator::Outcome(Outcome { ending, ..outcome.clone() }.into()));
    }
    messages
}

pub fn every_message(cell: &Cell) -> Vec<Message> {
    let progress = Progress { marks: vec![(1, TIME)], freed_steps: 2, freed_cubics: 3, held: true };
    let halted = Halted { ticket: 7, positions: vec![(AxisId(10), 1.0)], probed: vec![(AxisId(11), 2.0)] };
    let mut messages = vec![
        ops(actions(cell)),
        ToGroup::Begin(RUN).into(),
        ToGroup::Control(CONTROL).into(),
        ToGroup::Proceed(RUN).into(),
        ToGroup::Cancel { run: RUN, scope: HaltScope::Fault }.into(),
        ToGroup::Ping(BusId(0), PING).into(),
        ToChannel::Ping(BusId(0), PING).into(),
        ToMaster::Ping(PING).into(),
        ToMaster::Orphan.into(),
        ToGroup::Progress(progress).into(),
        ToGroup::Halted(halted).into(),
        ToGroup::Fault("cause".into()).into(),
        ToMaster::Steps(batch().into()).into(),
        ToMaster::Control(CONTROL).into(),
        ToMaster::Halt { ticket: 8, scope: HaltScope::Reset }.into(),
        ToMaster::Leases(9, vec![Lease { axis: SPINDLE, number: 7 }]).into(),
        ToGroup::Leases(9, vec![Lease { axis: SPINDLE, number: 7 }]).into(),
        ToGroup::Leased(9, vec![(SPINDLE, 1.0)]).into(),
        ToChannel::Leased(9, Ok(vec![(SPINDLE, 1.0)])).into(),
        ToChannel::Leased(9, Err("stale".into())).into(),
        ToMaster::Steps(Batch { steps: gearings().map(Step::Gear).into(), cubics: Vec::new() }.into()).into(),
    ];
    messages.extend(with_the_board());
    messages.extend(for_channel(cell).into_iter().map(Message::from));
    messages.extend(for_interpreter().into_iter().map(Message::from));
    messages.extend(for_orchestrator(cell).into_iter().map(Message::from));
    messages
}
