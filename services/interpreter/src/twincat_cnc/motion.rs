//! From the coordinates of a block to a move in machine coordinates.

use tactus_model::cell::AxisKind;
use tactus_model::geometry::{Arc, Point, Shape, Vector, add, dot, norm, scale, sub};
use tactus_model::op::{Feed, Move};

use super::codes::{FeedMode, Motion};
use super::machine::Machine;
use super::words::{AxisWord, Block};
use crate::arc;
use crate::fault::{Fault, Result, refuse};

/// How far the radii at an arc's two ends may differ, in millimetres.
const RADIUS_ALLOWANCE: f64 = 0.01;
/// `G165` moves a centre by up to this many millimetres, or this share of the radius (4.16).
const CENTER_CORRECTION: (f64, f64) = (0.02, 0.005);
const MAX_HELIX_TURNS: f64 = 100_000.0;
/// A smaller F counts as none.
const SMALLEST_FEED: f64 = 1e-6;
/// A modulo axis this near to its target is on it, and does not go round (18).
const SAME_ANGLE: f64 = 1e-7;

impl Machine {
    /// The move of a block, if it has one. The machine is then at its end.
    pub fn motion(&mut self, block: &Block) -> Result<Option<Move>> {
        let is_arc =
            matches!(self.modes.motion, Motion::Clockwise | Motion::Anticlockwise) && !block.codes.shifts;
        let has_center = block.center.iter().any(Option::is_some);
        if has_center && !is_arc {
            refuse!("`I`, `J` and `K` belong to an arc, with `G02` or `G03`");
        }
        if let Some(radius) = block.radius {
            self.radius = Some(radius * self.modes.unit);
        }
        if block.codes.shifts {
            self.set_shift(block);
            return Ok(None);
        }
        if block.axes.is_empty() && !has_center {
            return Ok(None);
        }
        let mut to = self.position.clone();
        for word in &block.axes {
            to[word.slot] = self.target(word)?;
        }
        let shape = if is_arc { Shape::Arc(self.arc(block, &to)?) } else { Shape::Line };
        let feed = self.feed(is_arc, &to)?;
        self.position.copy_from_slice(&to);
        Ok(Some(Move { to, shape, feed, probe: None }))
    }

    /// A word's value in millimetres or degrees, with its direction as a sign.
    fn distance(&self, word: &AxisWord) -> f64 {
        let unit = if self.layout().axes[word.slot].kind == AxisKind::Linear { self.modes.unit } else { 1.0 };
        word.value * unit * word.direction.unwrap_or(1.0)
    }

    fn set_shift(&mut self, block: &Block) {
        for word in &block.axes {
            let before = if self.modes.incremental { self.shift[word.slot] } else { 0.0 };
            self.shift[word.slot] = before + self.distance(word);
        }
    }

    /// Where the program's zero lies on an axis.
    fn origin(&self, slot: usize) -> f64 {
        self.zero_offset[slot] + self.shift[slot]
    }

    /// An increment counts from where the axis is, so it does not take up a new offset (4.13).
    fn target(&self, word: &AxisWord) -> Result<f64> {
        let from = self.position[word.slot];
        if self.modes.incremental {
            if word.direction.is_some() && word.value < 0.0 {
                refuse!("an increment on a modulo axis takes one sign");
            }
            return Ok(from + self.distance(word));
        }
        if self.layout().axes[word.slot].kind != AxisKind::Modulo {
            return Ok(self.origin(word.slot) + self.distance(word));
        }
        let ahead = (self.origin(word.slot) + word.value - from).rem_euclid(360.0);
        if ahead.min(360.0 - ahead) < SAME_ANGLE {
            return Ok(from);
        }
        let goes_back = word.direction.map_or(ahead > 180.0, |direction| direction < 0.0);
        Ok(from + if goes_back { ahead - 360.0 } else { ahead })
    }

    fn feed(&self, is_arc: bool, to: &Point) -> Result<Feed> {
        let feed = match (self.modes.motion, self.modes.feed_mode) {
            (Motion::Rapid, _) => return Ok(Feed::Rapid),
            (_, FeedMode::Seconds) => self.feeds.seconds,
            (_, FeedMode::PerMinute) if is_arc || self.moves_in_length(to) => {
                self.feeds.millimetres_per_minute
            }
            (_, FeedMode::PerMinute) => self.feeds.degrees_per_minute,
        };
        if feed < SMALLEST_FEED {
            return Err(Fault::new("the move has no feed").help("give an `F` above 0, or move with `G00`"));
        }
        Ok(if self.modes.feed_mode == FeedMode::Seconds {
            Feed::Duration(feed)
        } else {
            Feed::Speed(feed / 60.0)
        })
    }

    fn moves_in_length(&self, to: &Point) -> bool {
        let mut axes = self.layout().axes.iter().zip(to.iter().zip(&self.position));
        axes.any(|(axis, (to, from))| axis.kind == AxisKind::Linear && to != from)
    }

    fn arc(&mut self, block: &Block, to: &Point) -> Result<Arc> {
        let (plane, layout) = (self.modes.plane, self.layout());
        let [Some(first), Some(second), _] = plane.parts(layout.space) else {
            refuse!("the channel lacks an axis of the arc's plane");
        };
        let (start, end) = (layout.cartesian(&self.position), layout.cartesian(to));
        let turn = if self.modes.motion == Motion::Clockwise { -1.0 } else { 1.0 };
        let normal = plane.vector([0.0, 0.0, turn]);
        let [along_first, along_second, pitch] =
            plane.parts(block.center).map(|word| word.map(|value| value * self.modes.unit));
        let mut arc = if along_first.is_some() || along_second.is_some() {
            if block.radius.is_some() {
                refuse!("an arc takes a centre or a radius, not both");
            }
            self.radius = None;
            let base =
                |slot| if self.modes.absolute_centers { self.origin(slot) } else { self.position[slot] };
            let (x, y) =
                (base(first) + along_first.unwrap_or(0.0), base(second) + along_second.unwrap_or(0.0));
            let center = self.corrected(plane.vector([x, y, 0.0]), start, end);
            arc::from_center(start, end, center, normal, RADIUS_ALLOWANCE)?
        } else {
            let radius =
                self.radius.ok_or_else(|| Fault::new("the arc has neither a centre nor a radius"))?;
            arc::from_radius(start, end, radius, normal, RADIUS_ALLOWANCE)?
        };
        if let Some(pitch) = pitch.filter(|&pitch| pitch != 0.0) {
            arc.sweep += 360.0 * whole_turns(dot(sub(end, start), normal).abs(), pitch, arc.sweep)?;
        }
        Ok(arc)
    }

    /// Under `G165`, the nearest centre that is as far from the start as from the end.
    ///
    /// On a very short or nearly closed arc, rounded figures would put that far away. The programmed
    /// centre is then kept, as under `G164`.
    fn corrected(&self, center: Vector, start: Vector, end: Vector) -> Vector {
        let plane = self.modes.plane;
        let [start, end] = [start, end].map(|point| {
            let [first, second, _] = plane.parts(point);
            plane.vector([first, second, 0.0])
        });
        let (chord, middle) = (sub(end, start), scale(add(start, end), 0.5));
        let correction = scale(chord, dot(sub(middle, center), chord) / dot(chord, chord));
        let allowed = CENTER_CORRECTION.0.max(CENTER_CORRECTION.1 * norm(sub(start, center)));
        if self.modes.corrects_centers && norm(correction) <= allowed {
            add(center, correction)
        } else {
            center
        }
    }
}

/// How many turns on top of `sweep` bring a helix nearest to its pitch (4.1.4).
fn whole_turns(rise: f64, pitch: f64, sweep: f64) -> Result<f64> {
    if pitch < 0.0 {
        refuse!("the pitch of a helix has no sign");
    }
    let turns = (rise / pitch - sweep / 360.0).round().max(0.0);
    if turns > MAX_HELIX_TURNS {
        refuse!("a helix may have {MAX_HELIX_TURNS} turns");
    }
    Ok(turns)
}
