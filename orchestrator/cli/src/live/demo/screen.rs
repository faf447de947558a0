//! Shows the demo: on a terminal as a moving picture, and elsewhere as the programs' messages.

use std::collections::VecDeque;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use tactus_model::event::{Event, EventKind};
use tactus_model::id::ChannelId;
use tactus_model::source::Diagnostic;
use tactus_proto::v1;

use super::PROGRAMS;
use super::scene::Scene;
use crate::live::run::Watcher;
use crate::live::status::{hindrance, state_name};
use crate::terminal;

const SHUTTLE: &str = "SHUTTLE";
const SHOWN_MESSAGES: usize = 3;
const FRAMES_PER_SECOND: u8 = 30;

pub struct Screen<'a> {
    cell: &'a v1::Cell,
    scene: Scene,
    /// The latest, oldest first.
    messages: VecDeque<String>,
    /// A bar that is all message, and so is redrawn in place. It is hidden where there is no terminal.
    frame: ProgressBar,
}

impl<'a> Screen<'a> {
    pub fn new(cell: &'a v1::Cell) -> Self {
        let frame =
            ProgressBar::with_draw_target(None, ProgressDrawTarget::stdout_with_hz(FRAMES_PER_SECOND));
        frame.set_style(ProgressStyle::with_template("{msg}").expect("the template is valid"));
        Self { cell, scene: Scene::default(), messages: vec![String::new(); SHOWN_MESSAGES].into(), frame }
    }

    pub fn begin_batch(&mut self) {
        self.scene.begin_batch();
    }

    /// Leaves the last picture standing, and returns how many parts were finished.
    pub fn finish(self) -> u64 {
        let last = self.frame.message();
        self.frame.finish_and_clear();
        last.lines().for_each(terminal::say);
        self.scene.finished
    }

    /// Two lines: the state with the axes, and the block or what it waits for.
    fn describe(&self, index: usize, channel: &v1::ChannelStatus, status: &v1::CellStatus) -> [String; 2] {
        let machine = &self.cell.channels[index];
        let axes = machine.axes.iter().map(|held| {
            format!(
                "  {} {:8.3}",
                held.name,
                (axis(status, &held.axis).position_mm_or_deg * 1e3).round() / 1e3 + 0.0
            )
        });
        let spindles = machine.spindles.iter().map(|held| {
            format!(
                "  {} {:4.0} rpm",
                held.name,
                axis(status, &held.axis).velocity_mm_or_deg_per_s.abs() / 6.0
            )
        });
        let block = channel.source.as_ref().and_then(|source| {
            let text = PROGRAMS[index].1.lines().nth((source.line as usize).checked_sub(1)?)?;
            Some(format!("line {:2}: {}", source.line, text.trim()))
        });
        [
            format!(
                "{:7} {:7}{}",
                channel.name,
                state_name(channel),
                String::from_iter(axes.chain(spindles))
            ),
            format!("        {}", hindrance(channel).or(block).unwrap_or_default()),
        ]
    }
}

impl Watcher for Screen<'_> {
    fn event(&mut self, channel: ChannelId, event: &Event) {
        self.scene.note(channel.index(), event);
        if let EventKind::Message(text) = &event.kind {
            let name = &self.cell.channels[channel.index()].name;
            let line = format!("{:5.1} s  [{name}] {text}", event.time.as_secs_f64());
            if self.frame.is_hidden() {
                terminal::say(&line);
            }
            self.messages.pop_front();
            self.messages.push_back(line);
        }
    }

    fn warning(&mut self, warning: &Diagnostic) {
        self.frame.suspend(|| terminal::show(warning));
    }

    fn status(&mut self, status: &v1::CellStatus) {
        if self.frame.is_hidden() {
            return;
        }
        let side_view = std::array::from_fn(|index| {
            let held = |name| self.cell.channels[index].axes.iter().find(|held| held.name == name);
            ["X", "Z"]
                .map(|name| held(name).map_or(0.0, |held| axis(status, &held.axis).position_mm_or_deg))
                .into()
        });
        let channels = status.channels.iter().enumerate();
        let channels = channels.flat_map(|(index, channel)| self.describe(index, channel, status)).collect();
        let parts = [
            Vec::new(),
            self.scene.draw(axis(status, SHUTTLE).position_mm_or_deg, side_view),
            channels,
            self.messages.clone().into(),
        ];
        self.frame.set_message(parts.join(&" ".to_owned()).join("\n"));
    }
}

fn axis(status: &v1::CellStatus, name: &str) -> v1::AxisStatus {
    status.axes.iter().find(|axis| axis.name == name).cloned().unwrap_or_default()
}
