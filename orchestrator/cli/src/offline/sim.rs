//! `tactus sim`.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use tactus_interpreter::{DiskLibrary, Library, called_files};
use tactus_model::cell::Cell;
use tactus_model::event::{Event, EventKind};
use tactus_model::id::ChannelId;
use tactus_model::op::Op;
use tactus_model::service::CellTime;
use tactus_model::source::{Diagnostic, Place};
use tactus_model::status::ChannelStatus;
use tactus_model::wait::Cause;
use tactus_simulator::{Job, Observer, Plan, Report, Scenario, simulate};

use crate::failure::Failure;
use crate::inputs::{self, Program, ProgramOptions};
use crate::output::{self, Plot, ReportWriter, Stopwatch, Summary, Trace};
use crate::progress::Progress;
use crate::terminal::{self, Warnings};

/// The arguments of `tactus sim`.
#[derive(Args)]
pub struct Arguments {
    /// The programs, which start together; without CHANNEL=, on the first channel
    #[arg(required = true, value_name = "[CHANNEL=]FILE")]
    programs: Vec<String>,
    #[command(flatten)]
    options: ProgramOptions,
    /// Write the outcome and every event
    #[arg(long, value_name = "OUT.json")]
    report: Option<String>,
    /// Write the set position of every axis in every servo cycle
    #[arg(long, value_name = "OUT.csv")]
    trace: Option<String>,
    /// Draw the toolpaths, coloured by speed, and for several channels their timeline
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<String>,
    /// What happens from outside: holds, overrides, inputs and probes
    #[arg(long, value_name = "IN.toml")]
    scenario: Option<String>,
    /// Stop at this virtual time
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    until: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("it must be a finite number of seconds, 0 or more")
}

/// Simulates, writes the files that were asked for and prints a summary.
pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let programs = Program::parse_all(&arguments.programs)?;
    let cell = inputs::load_cell(arguments.options.cell.as_deref(), &programs)?;
    let files = inputs::assign(&programs, &inputs::channel_names(&cell))?;
    let dialect = arguments.options.dialect;
    let scenario = match &arguments.scenario {
        Some(file) => Scenario::parse(file, &inputs::read_setup(file)?, &cell).map_err(Failure::Setup)?,
        None => Scenario::default(),
    };
    let jobs = files.iter().map(|(&channel, &file)| (channel, Job { program: file.into(), dialect }));
    let plan = Plan { jobs: jobs.collect(), scenario, until: arguments.until, ..Plan::default() };

    let library: Arc<dyn Library> = Arc::new(DiskLibrary);
    let read_files = || {
        let mut read: Vec<String> =
            arguments.options.cell.iter().chain(&arguments.scenario).cloned().collect();
        for (&channel, &file) in &files {
            read.push(file.into());
            read.extend(called_files(Arc::clone(&cell), channel, file, dialect, Arc::clone(&library)));
        }
        read
    };
    let paths = [&arguments.report, &arguments.trace, &arguments.plot].map(Option::as_deref);
    let [report, trace, plot] = output::create_files(paths, read_files)?;
    let mut recorder = Recorder {
        cell: &cell,
        report: report.map(ReportWriter::new),
        trace: trace.map(|file| Trace::new(file, &cell)),
        plot: plot.map(|file| Plot::new(file, &cell, &files)),
        stopwatches: cell
            .channel_ids()
            .map(|id| files.contains_key(&id).then(|| Stopwatch::new(&cell, id)))
            .collect(),
        summary: Summary::default(),
        warnings: Warnings::default(),
        progress: Progress::new(true),
        last_place: None,
    };
    let outcome = simulate(&cell, &library, &plan, &mut recorder);
    recorder.finish(&files, &outcome)
}

/// Passes what happens on to the files and the terminal.
struct Recorder<'a> {
    cell: &'a Cell,
    report: Option<ReportWriter>,
    trace: Option<Trace>,
    plot: Option<Plot>,
    /// By channel; `None` where it has no program.
    stopwatches: Vec<Option<Stopwatch<'a>>>,
    summary: Summary,
    warnings: Warnings,
    progress: Progress,
    last_place: Option<Place>,
}

impl Recorder<'_> {
    fn finish(self, files: &BTreeMap<ChannelId, &str>, outcome: &Report) -> Result<(), Failure> {
        let Self { cell, mut report, trace, plot, stopwatches, mut summary, progress, .. } = self;
        drop(progress);
        for (channel, stopwatch) in cell.channel_ids().zip(stopwatches) {
            let Some(timing) = stopwatch.map(Stopwatch::finish) else { continue };
            summary.detail(channel, timing.to_lines(cell));
            if let Some(report) = &mut report {
                report.timing(channel, timing.to_json(cell));
            }
        }
        if files.len() > 1 {
            summary.close_with(output::flow::to_lines(&outcome.flow, cell, files));
            if let Some(report) = &mut report {
                report.cycle(output::flow::to_json(&outcome.flow, cell, files));
            }
        }
        let outcome = output::Outcome::of_simulation(cell, outcome);
        let written = [
            report.map(|report| report.finish(&outcome)),
            trace.map(Trace::finish),
            plot.map(|plot| plot.finish(outcome.time)),
        ];
        let verdict = summary.show(files, &outcome);
        written.into_iter().flatten().chain([verdict]).collect()
    }
}

impl Observer for Recorder<'_> {
    fn event(&mut self, channel: ChannelId, event: &Event) {
        self.summary.event(channel, event);
        if let Some(report) = &mut self.report {
            report.event(channel, event);
        }
        if let Some(plot) = &mut self.plot {
            plot.event(channel, event);
        }
        if let EventKind::Message(text) = &event.kind {
            self.progress.suspend(|| terminal::say(format_args!("[{}] {text}", self.cell[channel].name)));
        }
        self.last_place = Some(event.place.clone());
    }

    fn warning(&mut self, _channel: ChannelId, warning: &Diagnostic) {
        self.progress.suspend(|| self.warnings.show(warning));
    }

    fn op(&mut self, channel: ChannelId, op: &Op) {
        if let Some(stopwatch) = &mut self.stopwatches[channel.index()] {
            stopwatch.begin(op);
        }
    }

    fn grant(&mut self, time: CellTime, channel: ChannelId, cause: &Cause) {
        if let Some(timeline) = self.plot.as_mut().and_then(Plot::timeline) {
            timeline.grant(time, channel, cause);
        }
    }

    fn status(&mut self, time: CellTime, channel: ChannelId, status: &ChannelStatus) {
        if let Some(timeline) = self.plot.as_mut().and_then(Plot::timeline) {
            timeline.status(self.cell, time, channel, status);
        }
        if let Some(stopwatch) = &mut self.stopwatches[channel.index()] {
            stopwatch.status(status);
        }
    }

    fn wants_trace(&self) -> bool {
        true
    }

    fn trace(&mut self, time: CellTime, positions: &[f64]) {
        self.stopwatches.iter_mut().flatten().for_each(|stopwatch| stopwatch.row(positions));
        if let Some(trace) = &mut self.trace {
            trace.row(time, positions);
        }
        if let Some(plot) = &mut self.plot {
            plot.row(positions);
        }
    }

    fn progress(&mut self, time: CellTime) {
        self.progress.update(|| {
            let place = self.last_place.as_ref().map(|place| format!(", at {place}")).unwrap_or_default();
            format!("{} simulated{place}", output::clock(time))
        });
    }
}
