//! The timeline: a lane for each channel, with an arrow for whatever one has done for another.

use std::collections::BTreeMap;

use svg::Node;
use svg::node::element::{Group, Title};
use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::service::CellTime;
use tactus_model::status::{ChannelState, ChannelStatus};
use tactus_model::wait::Cause;

use super::sheet::{LEFT, RIGHT, heading};
use super::view::{Pen, figure, label, rectangle, round_step, tenths};
use crate::output::clock;
use crate::terminal::printable;

/// With so many bars and arrows for each lane the picture is full, and the rest of the run is left out.
const MARKS_PER_LANE: usize = 300;
const TOP: f64 = 80.0;
const PITCH: f64 = 64.0;
const BAR: f64 = 26.0;
/// Where time 0 lies, to the right of the names.
const ORIGIN: f64 = LEFT + 80.0;
const CHARACTER_WIDTH: f64 = 6.2;
const INK: &str = "#1f2933";

/// What the channels of a run have done when.
pub struct Timeline {
    lanes: BTreeMap<ChannelId, Lane>,
    arrows: Vec<Arrow>,
    room: usize,
    /// When the room ran out.
    full_at: Option<CellTime>,
}

struct Lane {
    name: String,
    middle: f64,
    /// Each lasts until the next begins. `None` is no program.
    bars: Vec<(CellTime, Option<Bar>)>,
}

#[derive(PartialEq)]
struct Bar {
    kind: Kind,
    text: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Running,
    Waiting,
    Deadlock,
    Held,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Running, Self::Waiting, Self::Deadlock, Self::Held];

    fn name_and_colour(self) -> (&'static str, &'static str) {
        match self {
            Self::Running => ("running", "#4c8bc4"),
            Self::Waiting => ("waiting", "#fbe3b0"),
            Self::Deadlock => ("deadlock", "#f29b9b"),
            Self::Held => ("held", "#cbd2d9"),
        }
    }
}

struct Arrow {
    cause: Cause,
    to: ChannelId,
    time: CellTime,
}

impl Timeline {
    pub(super) fn new(cell: &Cell, channels: impl Iterator<Item = ChannelId>) -> Self {
        let lane = |(index, id): (usize, ChannelId)| {
            let middle = TOP + PITCH * (index as f64 + 0.5);
            (id, Lane { name: printable(&cell[id].name), middle, bars: Vec::new() })
        };
        let lanes: BTreeMap<_, _> = channels.enumerate().map(lane).collect();
        Self { room: MARKS_PER_LANE * lanes.len(), lanes, arrows: Vec::new(), full_at: None }
    }

    /// Takes a channel's new status.
    pub fn status(&mut self, cell: &Cell, time: CellTime, channel: ChannelId, status: &ChannelStatus) {
        let Some(lane) = self.lanes.get_mut(&channel).filter(|_| self.full_at.is_none()) else { return };
        let bar = match (&status.waiting, status.state) {
            (Some(waiting), _) => {
                let kind = if waiting.is_deadlock { Kind::Deadlock } else { Kind::Waiting };
                Some(Bar { kind, text: printable(&waiting.need.describe(cell)) })
            }
            (None, ChannelState::Idle | ChannelState::Fault) => None,
            (None, ChannelState::Held) => Some(Bar { kind: Kind::Held, text: String::new() }),
            (None, _) => Some(Bar { kind: Kind::Running, text: String::new() }),
        };
        self.room += usize::from(lane.bars.pop_if(|(began, _)| *began == time).is_some());
        if lane.bars.last().is_none_or(|(_, last)| *last != bar) {
            lane.bars.push((time, bar));
            self.use_room(time);
        }
    }

    /// Takes what another channel has done for a wait of `channel` that has just been granted.
    pub fn grant(&mut self, time: CellTime, channel: ChannelId, cause: &Cause) {
        if self.full_at.is_none() {
            self.arrows.push(Arrow { cause: cause.clone(), to: channel, time });
            self.use_room(time);
        }
    }

    fn use_room(&mut self, time: CellTime) {
        self.room = self.room.saturating_sub(1);
        self.full_at = (self.room == 0).then_some(time);
    }

    pub(super) fn height(&self) -> f64 {
        self.bottom() + 76.0
    }

    fn bottom(&self) -> f64 {
        TOP + PITCH * self.lanes.len() as f64
    }

    /// The band of a run that took `time`.
    pub(super) fn draw(&self, time: CellTime) -> Group {
        let end = self.full_at.unwrap_or(time);
        let facts = match self.full_at {
            Some(_) => format!("the first {} of a run of {}", clock(end), clock(time)),
            None => format!("a run of {}", clock(time)),
        };
        let scale = (RIGHT - ORIGIN) / end.as_secs_f64().max(1e-3);
        let x = |time: CellTime| ORIGIN + time.as_secs_f64() * scale;
        let mut band = heading("Timeline".into(), facts).add(self.axis(scale)).add(self.legend());
        for lane in self.lanes.values() {
            band.append(
                label(&lane.name, [ORIGIN - 10.0, lane.middle + 4.0], "end").set("font-weight", "bold"),
            );
            let ends = lane.bars.iter().skip(1).map(|(began, _)| *began).chain([end]);
            for ((began, bar), ended) in lane.bars.iter().zip(ends) {
                bar.iter().for_each(|bar| band.append(draw_bar(bar, [x(*began), x(ended)], lane.middle)));
            }
        }
        for Arrow { cause, to, time } in &self.arrows {
            let (Some(from), Some(to)) = (self.lanes.get(&cause.channel), self.lanes.get(to)) else {
                continue;
            };
            let edge = (to.middle - from.middle).signum() * BAR / 2.0;
            let arrow = draw_arrow([x(cause.time), from.middle + edge], [x(*time), to.middle - edge]);
            band.append(arrow.add(Title::new(printable(&cause.place.to_string()))));
        }
        band
    }

    fn axis(&self, scale: f64) -> Group {
        let (step, mut grid, mut axis) = (round_step(90.0 / scale), Pen::default(), Group::new());
        for tick in 0..=((RIGHT - ORIGIN) / scale / step) as u32 {
            let seconds = f64::from(tick) * step;
            let x = ORIGIN + seconds * scale;
            grid.line([x, TOP], [x, self.bottom()]);
            axis.append(label(format!("{} s", figure(seconds)), [x, self.bottom() + 16.0], "middle"));
        }
        axis.add(grid.path("#e4e7eb", 1.0))
    }

    fn legend(&self) -> Group {
        let middle = self.bottom() + 46.0;
        let (mut legend, mut x) = (Group::new(), LEFT);
        for (name, colour) in Kind::ALL.map(Kind::name_and_colour) {
            legend.append(rectangle([x, middle - 6.0], [20.0, 12.0]).set("fill", colour));
            legend.append(label(name, [x + 27.0, middle + 4.0], "start"));
            x += 100.0;
        }
        let meaning = "a signal, an axis, a variable or the last arrival at a meeting";
        legend.add(draw_arrow([x, middle], [x + 28.0, middle])).add(label(
            meaning,
            [x + 36.0, middle + 4.0],
            "start",
        ))
    }
}

fn draw_bar(Bar { kind, text }: &Bar, [left, right]: [f64; 2], middle: f64) -> Group {
    let (name, colour) = kind.name_and_colour();
    let body = rectangle([tenths(left), middle - BAR / 2.0], [tenths(right - left).max(0.5), BAR]);
    let mut bar =
        Group::new().add(body.set("fill", colour)).add(Title::new(if text.is_empty() { name } else { text }));
    if !text.is_empty() && text.chars().count() as f64 * CHARACTER_WIDTH + 8.0 < right - left {
        bar.append(label(text, [(left + right) / 2.0, middle + 4.0], "middle").set("font-size", 11));
    }
    bar
}

fn draw_arrow(from: [f64; 2], to: [f64; 2]) -> Group {
    let heading = (to[1] - from[1]).atan2(to[0] - from[0]);
    let mut pen = Pen::default();
    pen.line(from, to);
    for side in [heading - 0.45, heading + 0.45] {
        pen.line(to, [to[0] - 8.0 * side.cos(), to[1] - 8.0 * side.sin()]);
    }
    Group::new().add(pen.path(INK, 1.3))
}
