//! `tactus run`.

mod feed;
mod follow;
mod reading;
mod upload;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
pub use follow::{Attendance, Watcher, follow};
use tactus_interpreter::DiskLibrary;
use tactus_model::cell::BusKind;
use tactus_model::event::{Event, EventKind};
use tactus_model::id::ChannelId;
use tactus_model::source::Diagnostic;
use tactus_nodes::{Scope, State};
use tactus_proto::v1;
pub use upload::{Job, start};

use super::client::Client;
use super::interrupts::Interrupts;
use super::station::{ANY_ADDRESS, Station};
use super::status;
use crate::failure::Failure;
use crate::inputs::{Program, ProgramOptions, assign, load_cell};
use crate::output::{ReportWriter, Summary, create_files};
use crate::progress::Progress;
use crate::terminal::{self, Warnings};

/// The arguments of `tactus run`.
#[derive(Args)]
pub struct Arguments {
    /// The programs; one without CHANNEL= goes to the first channel
    #[arg(value_name = "[CHANNEL=]FILE", required = true)]
    programs: Vec<String>,
    /// The cell's orchestrator [default: none; a cell is brought up for this run]
    #[arg(long, value_name = "URL", conflicts_with = "cell")]
    server: Option<String>,
    #[command(flatten)]
    options: ProgramOptions,
    /// Write the report: the end positions, the variables and every event
    #[arg(long, value_name = "OUT.json")]
    report: Option<String>,
    /// Return once the programs have started
    #[arg(long, requires = "server", conflicts_with_all = ["report", "cell"])]
    detach: bool,
    /// How long to wait for a server or a channel that goes away during the run
    #[arg(long, value_name = "SECONDS", default_value_t = 15)]
    reconnect: u32,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let programs = Program::parse_all(&arguments.programs)?;
    let runtime = super::runtime()?;
    let mut interrupts = Interrupts::catch(&runtime)?;
    if let Some(url) = &arguments.server {
        return runtime.block_on(run_at(url, Attendance::Shared, arguments, &programs, &mut interrupts));
    }
    let cell = load_cell(arguments.options.cell.as_deref(), &programs)?;
    // Only where nothing real can move may a program stop be passed without a person.
    let is_simulated = cell.buses.iter().all(|bus| bus.kind == BusKind::Sim);
    let attendance = if is_simulated { Attendance::Alone } else { Attendance::Shared };
    let mut station = Station::start(&cell, Scope::Cell, State::temporary()?)?;
    let url = station.serve(&runtime, tactus_orchestrator::listen(ANY_ADDRESS)?)?;
    runtime.block_on(station.watch(run_at(&url, attendance, arguments, &programs, &mut interrupts)))?
}

async fn run_at(
    url: &str,
    attendance: Attendance,
    arguments: &Arguments,
    programs: &[Program<'_>],
    interrupts: &mut Interrupts,
) -> Result<(), Failure> {
    let Prepared { client, cell, files, starts, report } = tokio::select! {
        biased;
        () = interrupts.next() => return Err(Failure::Run("interrupted; nothing was started".into())),
        prepared = prepare(url, arguments, programs) => prepared?,
    };
    let runs = start(&client, starts).await?;
    if arguments.detach {
        for (run, file) in runs.iter().zip(files.values()) {
            terminal::say(format_args!("channel {}: {file} has started", run.channel));
        }
        return Ok(());
    }
    let mut console = Console {
        cell: &cell,
        files: &files,
        url,
        report,
        summary: Summary::default(),
        warnings: Warnings::default(),
        progress: Progress::new(true),
    };
    let (outcome, _) = follow(&client, &cell, &runs, attendance, interrupts, &mut console).await;
    let Console { report, summary, progress, .. } = console;
    drop(progress);
    let written = report.map_or(Ok(()), |report| report.finish(&outcome));
    let verdict = summary.show(&files, &outcome);
    written.and(verdict)
}

/// A cell that has the programs, and has not started them.
struct Prepared<'a> {
    client: Client,
    cell: v1::Cell,
    files: BTreeMap<ChannelId, &'a str>,
    starts: Vec<v1::start_runs_request::Start>,
    report: Option<ReportWriter>,
}

async fn prepare<'a>(
    url: &str,
    arguments: &Arguments,
    programs: &[Program<'a>],
) -> Result<Prepared<'a>, Failure> {
    let mut client = Client::connect(url).await?;
    client.reconnect = Duration::from_secs(arguments.reconnect.into());
    let cell = client.cell().await?;
    let names: Vec<_> = cell.channels.iter().map(|channel| channel.name.as_str()).collect();
    let files = assign(programs, &names)?;
    let gather = |(channel, file): (&ChannelId, &&str)| {
        let job = || {
            Job::gather(
                &cell.channels[channel.index()],
                file,
                arguments.options.dialect,
                Arc::new(DiskLibrary),
            )
        };
        Progress::during(&format!("reading {file}"), job)
    };
    let jobs: Vec<_> = files.iter().map(gather).collect();
    let inputs = || jobs.iter().flat_map(Job::files).chain(&arguments.options.cell).cloned().collect();
    let [report] = create_files([arguments.report.as_deref()], inputs)?;
    let mut starts = Vec::new();
    for job in jobs {
        starts.push(job.upload(&client).await?);
    }
    Ok(Prepared { client, cell, files, starts, report: report.map(ReportWriter::new) })
}

/// Shows a run to the user, and keeps its events for the report.
struct Console<'a> {
    cell: &'a v1::Cell,
    files: &'a BTreeMap<ChannelId, &'a str>,
    url: &'a str,
    report: Option<ReportWriter>,
    summary: Summary,
    warnings: Warnings,
    progress: Progress,
}

impl Watcher for Console<'_> {
    fn event(&mut self, channel: ChannelId, event: &Event) {
        self.summary.event(channel, event);
        if let Some(report) = &mut self.report {
            report.event(channel, event);
        }
        if let EventKind::Message(text) = &event.kind {
            let name = &self.cell.channels[channel.index()].name;
            self.progress.suspend(|| terminal::say(format_args!("[{name}] {text}")));
        }
    }

    fn warning(&mut self, warning: &Diagnostic) {
        self.progress.suspend(|| self.warnings.show(warning));
    }

    fn needs_operator(&mut self, channel: &v1::ChannelStatus, command: &str) {
        let (name, hindrance) = (&channel.name, status::hindrance(channel).unwrap_or_default());
        let remedy = format!("`tactus {command} {name} --server {}` lets it go on", self.url);
        let place = status::place(channel);
        self.progress
            .suspend(|| terminal::say(format_args!("channel {name} {hindrance} ({place}); {remedy}")));
    }

    fn deadlock(&mut self, channel: &v1::ChannelStatus) {
        let (hindrance, place) = (status::hindrance(channel).unwrap_or_default(), status::place(channel));
        let message = format!("deadlock at {place}: channel {} {hindrance}", channel.name);
        self.progress.suspend(|| terminal::show_error(&message));
    }

    fn status(&mut self, status: &v1::CellStatus) {
        let describe = |channel: &v1::ChannelStatus| {
            let doing = status::hindrance(channel).unwrap_or_else(|| status::state_name(channel).into());
            format!("{}: {} {doing}", channel.name, status::place(channel))
        };
        let channels = self.files.keys().filter_map(|channel| status.channels.get(channel.index()));
        self.progress.update(|| channels.map(describe).collect::<Vec<_>>().join(" | "));
    }
}
