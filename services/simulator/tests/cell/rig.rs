//! Runs programs, keeps all that happens, and holds every run to the limits of the axes.

use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use tactus_interpreter::{Library, MemoryLibrary};
use tactus_model::cell::{Cell, Dialect};
use tactus_model::event::{Event, EventKind};
use tactus_model::id::ChannelId;
use tactus_model::memory::Value;
use tactus_model::service::CellTime;
use tactus_model::source::Diagnostic;
use tactus_model::status::{ChannelState, ChannelStatus};
use tactus_simulator::{Job, Observer, Plan, Report, Scenario, Verdict, simulate};

/// Machines named 1, 2 and so on. Each has X, Y and Z with a travel of ±100, S, and M50 as a handshake.
pub fn cell_file(machines: usize) -> String {
    let mut text = String::new();
    for n in 1..=machines {
        for letter in ["X", "Y", "Z"] {
            let limits = "max_velocity = 500\nmax_acceleration = 5000\nmax_jerk = 250000";
            writeln!(text, "[[axis]]\nname = '{letter}{n}'\nmin = -100\nmax = 100\n{limits}").unwrap();
        }
        let limits = "max_velocity = 60000\nmax_acceleration = 120000\nmax_jerk = 6000000";
        writeln!(text, "[[axis]]\nname = 'S{n}'\nkind = 'spindle'\n{limits}").unwrap();
        let axes = format!("axes = {{ X = 'X{n}', Y = 'Y{n}', Z = 'Z{n}' }}\nspindles = {{ S = 'S{n}' }}");
        writeln!(text, "[[channel]]\nname = '{n}'\nhandshake = [50]\n{axes}").unwrap();
    }
    text
}

#[derive(Clone)]
pub struct Rig {
    pub cell: Cell,
    programs: Vec<(String, Dialect)>,
    scenario: String,
    until: Option<CellTime>,
}

impl Rig {
    /// A machine for each program, in `twincat-cnc`.
    pub fn new(programs: &[&str]) -> Self {
        Self {
            cell: Cell::parse("cell.toml", &cell_file(programs.len())).unwrap(),
            programs: programs.iter().map(|&text| (text.into(), Dialect::TwincatCnc)).collect(),
            scenario: String::new(),
            until: None,
        }
    }

    /// One machine with a program in `iso`.
    pub fn iso(program: &str) -> Self {
        Self { programs: vec![(program.into(), Dialect::Iso)], ..Self::new(&[""]) }
    }

    /// Adds `keys` to the cell file. They go to its last channel until a table begins.
    pub fn with_keys(self, keys: &str) -> Self {
        let cell = Cell::parse("cell.toml", &(cell_file(self.programs.len()) + keys)).unwrap();
        Self { cell, ..self }
    }

    /// Has a channel, counted from 1, read its program as `iso`.
    pub fn in_iso(mut self, channel: usize) -> Self {
        self.programs[channel - 1].1 = Dialect::Iso;
        self
    }

    pub fn probe(mut self, axis: &str, position: f64) -> Self {
        writeln!(self.scenario, "[[probe]]\naxis = '{axis}'\nposition = {position:?}").unwrap();
        self
    }

    pub fn step(mut self, at: f64, keys: &str) -> Self {
        writeln!(self.scenario, "[[step]]\nat = {at:?}\n{keys}").unwrap();
        self
    }

    pub fn command(self, at: f64, command: &str) -> Self {
        self.step(at, &format!("command = '{command}'"))
    }

    pub fn until(self, seconds: f64) -> Self {
        Self { until: Some(Duration::from_secs_f64(seconds)), ..self }
    }

    pub fn run(&self) -> Run {
        let cell = Arc::new(self.cell.clone());
        let (mut library, mut plan) = (MemoryLibrary::new(), Plan::default());
        for (channel, (text, dialect)) in cell.channel_ids().zip(&self.programs) {
            let program = format!("{}.nc", cell[channel].name);
            library.insert(&program, text);
            plan.jobs.insert(channel, Job { program, dialect: Some(*dialect) });
        }
        plan.scenario = Scenario::parse("scenario.toml", &self.scenario, &cell).unwrap();
        (plan.until, plan.patience) = (self.until, Duration::from_millis(300));
        let mut log = Log::default();
        let report = simulate(&cell, &(Arc::new(library) as Arc<dyn Library>), &plan, &mut log);
        let run = Run { cell, report, log };
        if let Some(violation) = run.first_violation() {
            panic!("{violation}\n{}", self.describe());
        }
        run
    }

    /// Runs programs that must all come to their end.
    #[track_caller]
    pub fn finish(&self) -> Run {
        let run = self.run();
        let causes =
            run.report.channels.iter().flat_map(|channel| channel.error.iter().chain(&channel.stuck));
        let causes: Vec<String> = causes.map(Diagnostic::to_string).collect();
        assert_eq!(run.report.verdict, Verdict::Done, "{causes:?} at {}\n{}", run.time(), self.describe());
        run
    }

    fn describe(&self) -> String {
        let buses: Vec<u16> = self.cell.axes.iter().map(|axis| axis.bus.0).collect();
        format!("cycle {}, buses {buses:?}\n{:?}\n{:?}", self.cell.cycle, self.programs, self.scenario)
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Log {
    pub events: Vec<(ChannelId, Event)>,
    pub warnings: Vec<Diagnostic>,
    pub statuses: Vec<(f64, ChannelId, ChannelStatus)>,
    pub rows: Vec<Vec<f64>>,
}

impl Observer for Log {
    fn event(&mut self, channel: ChannelId, event: &Event) {
        self.events.push((channel, event.clone()));
    }

    fn warning(&mut self, _channel: ChannelId, warning: &Diagnostic) {
        self.warnings.push(warning.clone());
    }

    fn status(&mut self, time: CellTime, channel: ChannelId, status: &ChannelStatus) {
        self.statuses.push((time.as_secs_f64(), channel, status.clone()));
    }

    fn wants_trace(&self) -> bool {
        true
    }

    fn trace(&mut self, time: CellTime, positions: &[f64]) {
        assert!(time.as_secs() < 120, "the run does not end");
        self.rows.push(positions.to_vec());
    }
}

#[derive(Debug, PartialEq)]
pub struct Run {
    cell: Arc<Cell>,
    pub report: Report,
    pub log: Log,
}

impl Run {
    pub fn time(&self) -> f64 {
        self.report.time.as_secs_f64()
    }

    /// An axis's set point in each cycle.
    pub fn trace(&self, axis: &str) -> Vec<f64> {
        let column = self.cell.axis_named(axis).unwrap().index();
        self.log.rows.iter().map(|row| row[column]).collect()
    }

    pub fn position(&self, axis: &str, time: f64) -> f64 {
        self.log.rows[(time / self.cell.cycle).round() as usize][self.cell.axis_named(axis).unwrap().index()]
    }

    pub fn velocity(&self, axis: &str, time: f64) -> f64 {
        (self.position(axis, time) - self.position(axis, time - self.cell.cycle)) / self.cell.cycle
    }

    pub fn end(&self, axis: &str) -> f64 {
        self.position(axis, self.time())
    }

    /// The events of a channel, counted from 1, in a few letters each.
    pub fn story(&self, channel: usize) -> Vec<String> {
        self.events(channel).map(label).collect()
    }

    /// When an event of the [`story`](Self::story) first began.
    #[track_caller]
    pub fn began(&self, channel: usize, wanted: &str) -> f64 {
        let event = self.events(channel).find(|event| label(event) == wanted);
        event.unwrap_or_else(|| panic!("no {wanted} in {:?}", self.story(channel))).time.as_secs_f64()
    }

    /// The first status of a channel in this state, with its time.
    #[track_caller]
    pub fn entered(&self, channel: usize, state: ChannelState) -> (f64, &ChannelStatus) {
        let mut statuses = self.log.statuses.iter();
        let found = statuses.find(|(_, id, status)| id.index() + 1 == channel && status.state == state);
        found.map(|(time, _, status)| (*time, status)).expect("the channel is never in this state")
    }

    #[track_caller]
    pub fn waits_for(&self, status: &ChannelStatus) -> String {
        status.waiting.as_ref().expect("the channel does not wait").describe(&self.cell)
    }

    #[track_caller]
    pub fn number(&self, channel: usize, name: &str) -> f64 {
        match self.report.channels[channel - 1].variables[name] {
            Value::Number(number) => number,
            Value::Text(_) => panic!("{name} is no number"),
        }
    }

    #[track_caller]
    pub fn error(&self, channel: usize) -> (u32, &str) {
        let error = self.report.channels[channel - 1].error.as_ref().expect("the channel has no error");
        (error.place.line, &error.message)
    }

    #[track_caller]
    pub fn stuck(&self, channel: usize) -> (u32, &str) {
        let reason = self.report.channels[channel - 1].stuck.as_ref().expect("the channel is not stuck");
        (reason.place.line, &reason.message)
    }

    fn events(&self, channel: usize) -> impl Iterator<Item = &Event> {
        self.log.events.iter().filter(move |(id, _)| id.index() + 1 == channel).map(|(_, event)| event)
    }

    /// Judges the trace by its differences, from rest and, unless time cut it short, to rest.
    fn first_violation(&self) -> Option<String> {
        for axis in &self.cell.axes {
            let trace = self.trace(&axis.name);
            if let Some(outside) = trace.iter().find(|&&at| at < axis.min - 1e-9 || at > axis.max + 1e-9) {
                return Some(format!("{} leaves its travel at {outside}", axis.name));
            }
            let stands = self.report.verdict != Verdict::Until && axis.max.is_finite();
            let rest = vec![trace[trace.len() - 1]; if stands { 3 } else { 0 }];
            let mut values = [vec![0.0; 3], trace, rest].concat();
            for (quantity, limit) in [
                ("velocity", axis.max_velocity),
                ("acceleration", axis.max_acceleration),
                ("jerk", axis.max_jerk),
            ] {
                values = values.windows(2).map(|pair| (pair[1] - pair[0]) / self.cell.cycle).collect();
                if let Some(row) =
                    values.iter().position(|value| value.is_nan() || value.abs() > limit * 1.001)
                {
                    return Some(format!("{} has a {quantity} of {} near row {row}", axis.name, values[row]));
                }
            }
        }
        None
    }
}

fn label(event: &Event) -> String {
    match &event.kind {
        EventKind::Move { .. } => format!("move {}", event.place.line),
        EventKind::Dwell(seconds) => format!("dwell {seconds}"),
        EventKind::Aux(aux) => aux.to_string(),
        EventKind::Message(text) => text.clone(),
    }
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, allowance: f64) {
    assert!((value - expected).abs() <= allowance, "{value} is not within {allowance} of {expected}");
}
