//! Follows runs that were started together until all have ended, and resets those that never would.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use tactus_model::event::Event;
use tactus_model::id::ChannelId;
use tactus_model::service::CellTime;
use tactus_model::source::{Diagnostic, Severity};
use tactus_proto::v1;
use tactus_proto::v1::run_entry::Entry;
use tactus_simulator::{ChannelReport, Verdict};
use tokio::task::JoinSet;
use tokio::time::MissedTickBehavior;
use tonic::{Code, Status};

use super::feed::{Feed, News};
use super::reading::{self, EventReader};
use crate::live::client::Client;
use crate::live::interrupts::Interrupts;
use crate::output::Outcome;
use crate::terminal::counted;

/// How often the status is read.
const LOOK_INTERVAL: Duration = Duration::from_millis(50);

/// For so many looks a deadlock must read the same, as each channel's status comes by its own way.
const SETTLING_LOOKS: u32 = 2;
/// For so many looks a cell of the run's own may wait for what only the outside could bring.
const LONELY_LOOKS: u32 = 20;

/// Who else may act on the cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attendance {
    /// Nobody: it is simulated, and was brought up for this run. As in `sim`, program stops and
    /// handshakes are passed.
    Alone,
    /// An operator, line software, or the machines' own inputs.
    Shared,
}

/// Hears what happens.
pub trait Watcher {
    /// A channel has begun something. Its time counts from the start of the runs.
    fn event(&mut self, channel: ChannelId, event: &Event);

    /// A program has warned, or some of its events are missing.
    fn warning(&mut self, warning: &Diagnostic);

    /// A channel has come to stand until somebody gives it this command.
    fn needs_operator(&mut self, _channel: &v1::ChannelStatus, _command: &str) {}

    /// A channel is in a deadlock, while other channels of the run go on.
    fn deadlock(&mut self, _channel: &v1::ChannelStatus) {}

    /// Called many times a second.
    fn status(&mut self, status: &v1::CellStatus);
}

/// Returns how the runs ended, and whether an interrupt has reset them.
pub async fn follow(
    client: &Client,
    cell: &v1::Cell,
    runs: &[v1::Run],
    attendance: Attendance,
    interrupts: &mut Interrupts,
    watcher: &mut impl Watcher,
) -> (Outcome, bool) {
    let mut follower = Follower::new(client, cell, runs, attendance);
    let ((sender, mut news), mut feeds) = (tokio::sync::mpsc::channel(1), JoinSet::new());
    for (&channel, run) in &follower.runs {
        let request = v1::FollowRunRequest { run_id: run.id, after: None };
        feeds.spawn(Feed { client: client.clone(), channel, request, news: sender.clone() }.run());
    }
    let mut looks = tokio::time::interval(LOOK_INTERVAL);
    looks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut is_interrupted = false;
    while follower.unfinished().next().is_some() {
        tokio::select! {
            () = interrupts.next() => {
                is_interrupted = true;
                follower.reset_unfinished().await;
            }
            _ = looks.tick() => follower.look(watcher).await,
            Some((channel, news)) = news.recv() => match news {
                News::Entries(entries) => follower.take(channel, entries, watcher),
                News::Silence(status) => follower.await_server(channel, &status, watcher),
                News::End(status) => follower.lose(channel, &status),
            },
        }
    }
    // The buses speak apart from the channels, and their last word may come after the outcomes.
    tokio::time::sleep(LOOK_INTERVAL).await;
    follower.look(watcher).await;
    (follower.conclude(), is_interrupted)
}

struct Follower<'a> {
    client: &'a Client,
    cell: &'a v1::Cell,
    attendance: Attendance,
    runs: BTreeMap<ChannelId, Run>,
    /// As at the last look.
    status: v1::CellStatus,
    /// How many looks in a row have found every channel of the run as it was.
    still_looks: u32,
    began: Instant,
    /// Of the latest event, outcome or loss.
    time: CellTime,
}

struct Run {
    id: u64,
    reader: EventReader,
    /// Why it was reset from here, if it was in a deadlock.
    stuck: Option<Diagnostic>,
    /// How many looks in a row have found it in a deadlock.
    deadlocked_looks: u32,
    end: Option<ChannelReport>,
    /// The cell axes that its end position speaks of, once the channel has told it.
    axes: Option<Vec<String>>,
}

impl<'a> Follower<'a> {
    fn new(client: &'a Client, cell: &'a v1::Cell, runs: &[v1::Run], attendance: Attendance) -> Self {
        let follow = |run: &v1::Run| {
            let index = cell.channels.iter().position(|channel| channel.name == run.channel)?;
            let reader = EventReader::new(run);
            Some((
                ChannelId(index as u16),
                Run { id: run.run_id, reader, stuck: None, deadlocked_looks: 0, end: None, axes: None },
            ))
        };
        let runs = runs.iter().filter_map(follow).collect();
        Self {
            client,
            cell,
            attendance,
            runs,
            status: Default::default(),
            still_looks: 0,
            began: Instant::now(),
            time: CellTime::ZERO,
        }
    }

    fn unfinished(&self) -> impl Iterator<Item = ChannelId> {
        self.runs.iter().filter(|(_, run)| run.end.is_none()).map(|(&channel, _)| channel)
    }

    fn take(&mut self, channel: ChannelId, entries: Vec<v1::RunEntry>, watcher: &mut impl Watcher) {
        self.still_looks = 0;
        let Some(run) = self.runs.get_mut(&channel) else { return };
        for entry in entries.into_iter().filter_map(|entry| entry.entry) {
            match entry {
                Entry::Event(event) => {
                    let Some(event) = run.reader.read(event) else { continue };
                    self.time = self.time.max(event.time);
                    watcher.event(channel, &event);
                }
                Entry::Warning(warning) => {
                    watcher
                        .warning(&Diagnostic { severity: Severity::Warning, ..reading::diagnostic(warning) });
                }
                Entry::Gap(gap) => {
                    let message = match gap.missed_entries {
                        Some(count) => {
                            format!("the record lacks {} after this line", counted(count, "event"))
                        }
                        None => "the record may lack events after this line".into(),
                    };
                    watcher.warning(&Diagnostic::warning(run.reader.place.clone(), message));
                }
                Entry::Outcome(outcome) => {
                    self.time = self.time.max(run.reader.time(outcome.time_unix_ns));
                    let is_cut_short = outcome.ending() == v1::Ending::Reset;
                    run.axes = Some(outcome.axes.clone());
                    let mut report = reading::channel_report(outcome);
                    if is_cut_short {
                        let reset = || Diagnostic::error(run.reader.place.clone(), "the run was reset here");
                        report.stuck = run.stuck.take();
                        report.error = report.stuck.is_none().then(reset);
                    }
                    run.end = Some(report);
                }
            }
        }
    }

    fn await_server(&self, channel: ChannelId, status: &Status, watcher: &mut impl Watcher) {
        let Some(run) = self.runs.get(&channel).filter(|run| run.end.is_none()) else { return };
        let seconds = self.client.reconnect.as_secs();
        let help = format!("the run may be going on, and is picked up if it is heard of within {seconds} s");
        watcher.warning(
            &Diagnostic::warning(run.reader.place.clone(), self.client.explain(status)).with_help(help),
        );
    }

    /// Gives up a run that can no longer be followed.
    fn lose(&mut self, channel: ChannelId, status: &Status) {
        if let Some(run) = self.runs.get_mut(&channel).filter(|run| run.end.is_none()) {
            let help = match status.code() {
                Code::DataLoss => "this is the last that was heard of the run",
                _ => "this is the last that was heard of the run, which may still be going on",
            };
            let error =
                Diagnostic::error(run.reader.place.clone(), self.client.explain(status)).with_help(help);
            self.time = self.time.max(self.began.elapsed());
            run.end = Some(ChannelReport { error: Some(error), ..ChannelReport::default() });
        }
    }

    async fn look(&mut self, watcher: &mut impl Watcher) {
        // A server that is gone ends the feeds too, and is reported there.
        let Ok(status) = self.client.status().await else { return };
        let before = std::mem::replace(&mut self.status, status);
        watcher.status(&self.status);
        let (mut unfinished, mut newly_stuck) = (Vec::new(), Vec::new());
        for (channel, run) in &mut self.runs {
            let Some(now) = self.status.channels.get(channel.index()) else { continue };
            if run.end.is_some() {
                continue;
            }
            unfinished.push(now);
            if let Some(source) = now.source.as_ref().filter(|_| now.run_id == Some(run.id)) {
                run.reader.place = reading::place(source);
            }
            let is_stuck = now.in_deadlock && now.run_id == Some(run.id);
            run.deadlocked_looks = if is_stuck { run.deadlocked_looks.saturating_add(1) } else { 0 };
            newly_stuck.extend((run.deadlocked_looks == SETTLING_LOOKS).then_some(now));
            let is_news = before.channels.get(channel.index()) != Some(now);
            match self.attendance {
                Attendance::Alone => pass_stop(self.client, now).await,
                Attendance::Shared if is_news && now.program_stop => watcher.needs_operator(now, "resume"),
                Attendance::Shared if is_news && now.handshake.is_some() => {
                    watcher.needs_operator(now, "acknowledge")
                }
                Attendance::Shared => {}
            }
        }
        let is_unchanged = self
            .runs
            .keys()
            .all(|id| before.channels.get(id.index()) == self.status.channels.get(id.index()));
        self.still_looks = if is_unchanged { self.still_looks.saturating_add(1) } else { 0 };
        let all_are_stuck = self.runs.values().all(|run| run.end.is_some() || run.deadlocked_looks > 0);
        let is_forsaken = |channel: &&v1::ChannelStatus| {
            channel.state() == v1::ChannelState::Waiting
                && !channel.wait_has_timeout
                && channel.handshake.is_none()
        };
        let patience = match self.attendance {
            _ if all_are_stuck => Some(SETTLING_LOOKS),
            Attendance::Alone if unfinished.iter().all(is_forsaken) => Some(LONELY_LOOKS),
            _ => None,
        };
        if !all_are_stuck {
            newly_stuck.into_iter().for_each(|channel| watcher.deadlock(channel));
        }
        if !unfinished.is_empty() && patience.is_some_and(|looks| self.still_looks >= looks) {
            self.end_deadlock().await;
        }
    }

    async fn end_deadlock(&mut self) {
        self.still_looks = 0;
        for (channel, run) in self.runs.iter_mut().filter(|(_, run)| run.end.is_none()) {
            run.stuck = self.status.channels.get(channel.index()).map(|channel| {
                let message = format!("channel {} waits in vain for {}", channel.name, channel.waiting_for());
                Diagnostic::error(run.reader.place.clone(), message)
            });
        }
        self.reset_unfinished().await;
    }

    async fn reset_unfinished(&mut self) {
        let unfinished: Vec<_> = self.unfinished().collect();
        let channels =
            unfinished.iter().map(|channel| self.cell.channels[channel.index()].name.clone()).collect();
        if let Err(status) = self.client.channels().reset(v1::ResetRequest { channels }).await {
            unfinished.into_iter().for_each(|channel| self.lose(channel, &status));
        }
    }

    fn conclude(mut self) -> Outcome {
        let mut axes: Vec<_> =
            self.status.axes.iter().map(|axis| (axis.name.clone(), axis.position_mm_or_deg)).collect();
        let mut channels = Vec::new();
        for (channel, id) in self.cell.channels.iter().zip(0..) {
            let run = self.runs.remove(&ChannelId(id));
            let (report, held) = run.map(|run| (run.end, run.axes)).unwrap_or_default();
            let mut report = report.unwrap_or_default();
            // The outcome is exact, however far the status lags. But a borrowed axis may have moved on since.
            let is_own = |name: &String| channel.axes.iter().any(|own| own.axis == *name);
            for (held, (_, position)) in
                held.iter().flatten().zip(&report.position).filter(|(held, _)| is_own(held))
            {
                axes.iter_mut().filter(|(name, _)| name == held).for_each(|(_, known)| *known = *position);
            }
            if held.is_none() {
                report.position = reading::position(channel, &self.status);
            }
            channels.push((channel.name.clone(), report));
        }
        let verdict = if channels.iter().any(|(_, report)| report.error.is_some()) {
            Verdict::Error
        } else if channels.iter().any(|(_, report)| report.stuck.is_some()) {
            Verdict::Deadlock
        } else {
            Verdict::Done
        };
        Outcome { verdict, time: self.time, axes, outputs: reading::outputs(&self.status), channels }
    }
}

/// Plays the operator at a program stop or a handshake. What is refused is tried again at the next look.
async fn pass_stop(client: &Client, channel: &v1::ChannelStatus) {
    let channels = vec![channel.name.clone()];
    if channel.program_stop {
        let _ = client.channels().resume(v1::ResumeRequest { channels }).await;
    } else if channel.handshake.is_some() {
        let _ = client.channels().acknowledge(v1::AcknowledgeRequest { channels }).await;
    }
}
