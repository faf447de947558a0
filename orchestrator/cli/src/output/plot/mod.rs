//! The SVG plot: the way that each channel's axes took, coloured by their speed.

mod sheet;
mod timeline;
mod track;
mod view;

use std::collections::BTreeMap;

use tactus_model::cell::Cell;
use tactus_model::event::{Event, EventKind, MoveKind};
use tactus_model::geometry::{Vector, norm, sub};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::service::CellTime;

use super::file::OutputFile;
use crate::failure::Failure;
use crate::terminal::printable;
use timeline::Timeline;
use track::{Sample, Track};

/// A plot in the making.
pub struct Plot {
    file: OutputFile,
    cycle: f64,
    toolpaths: BTreeMap<ChannelId, Toolpath>,
    timeline: Option<Timeline>,
}

/// One channel's part of the plot.
struct Toolpath {
    title: String,
    /// The cell axis of each Cartesian direction.
    axes: [Option<AxisId>; 3],
    /// What the program calls them.
    letters: [String; 3],
    is_rapid: bool,
    position: Option<Vector>,
    /// How far it has gone at feed, and at rapid.
    lengths: [f64; 2],
    track: Track,
}

impl Plot {
    /// A plot of the channels that run one of `programs`.
    pub fn new(file: OutputFile, cell: &Cell, programs: &BTreeMap<ChannelId, &str>) -> Self {
        let toolpath = |(&channel, program): (&ChannelId, &&str)| {
            let layout = &cell[channel].layout;
            let space = layout.space.map(|slot| slot.map(|slot| &layout.axes[slot]));
            let toolpath = Toolpath {
                title: printable(&format!("{program} on channel {}", cell[channel].name)),
                axes: space.map(|axis| axis.map(|axis| axis.axis)),
                letters: space.map(|axis| axis.map(|axis| axis.name.clone()).unwrap_or_default()),
                is_rapid: true,
                position: None,
                lengths: [0.0; 2],
                track: Track::default(),
            };
            (channel, toolpath)
        };
        let timeline = (programs.len() > 1).then(|| Timeline::new(cell, programs.keys().copied()));
        Self { file, cycle: cell.cycle, toolpaths: programs.iter().map(toolpath).collect(), timeline }
    }

    /// The timeline, which a plot of several channels has.
    pub fn timeline(&mut self) -> Option<&mut Timeline> {
        self.timeline.as_mut()
    }

    /// Takes an event as it begins, which tells rapids from cuts.
    pub fn event(&mut self, channel: ChannelId, event: &Event) {
        if let (Some(toolpath), EventKind::Move { kind, .. }) =
            (self.toolpaths.get_mut(&channel), &event.kind)
        {
            toolpath.is_rapid = *kind == MoveKind::Rapid;
        }
    }

    /// Takes the position of every cell axis in the next cycle.
    pub fn row(&mut self, positions: &[f64]) {
        for toolpath in self.toolpaths.values_mut() {
            let position = toolpath.axes.map(|axis| axis.map_or(0.0, |axis| positions[axis.index()]));
            let previous = toolpath.position.replace(position);
            if previous != Some(position) {
                let step = norm(sub(position, previous.unwrap_or(position)));
                toolpath.lengths[usize::from(toolpath.is_rapid)] += step;
                let speed = step / self.cycle;
                toolpath.track.add(Sample { position, speed, is_rapid: toolpath.is_rapid });
            }
        }
    }

    /// Draws the plot of a run that took `time`.
    pub fn finish(mut self, time: CellTime) -> Result<(), Failure> {
        let document = sheet::draw(self.timeline, self.toolpaths.into_values(), time);
        self.file.attempt(|out| svg::write(out, &document));
        self.file.finish()
    }
}
