//! From the coordinates of a block to a move in machine coordinates, with its feed and its end.

use tactus_model::cell::AxisKind;
use tactus_model::geometry::{Arc, Point, Shape, add, dot, norm, scale, sub};
use tactus_model::op::{Action, Blending, Feed, Move};

use super::frames::Mapping;
use super::{Feeds, Machine};
use crate::fault::{Fault, Result, refuse};
use crate::twincat_cnc::syntax::codes::{Codes, FeedMode, Motion, Side};
use crate::twincat_cnc::syntax::words::{AxisWord, Block};

/// A smaller F counts as none.
const SMALLEST_FEED: f64 = 1e-6;
/// A modulo axis this near to its target is on it, and does not go round (18).
const SAME_ANGLE: f64 = 1e-7;
/// How far `G61` and `G261` may leave the path, in millimetres (11.2).
const CORNER_DEVIATION: f64 = 1.0;
/// So many millimetres before its end a move has the feed of `E`.
const LAST_BIT: f64 = 0.01;

impl Machine {
    /// Puts `@X`, `@I` and their like on the axes of the present plane (8.6).
    #[inline]
    pub(super) fn resolve_neutral_words(&self, block: &mut Block) -> Result<()> {
        if !block.has_neutral_words {
            return Ok(());
        }
        let directions = self.modes.plane.directions();
        for at in 0..block.axes.len() {
            if block.axes[at].is_neutral {
                let Some(slot) = self.layout.space[directions[block.axes[at].slot]] else {
                    refuse!("the channel lacks that main axis");
                };
                if block.axes.iter().any(|word| word.slot == slot && !word.is_neutral) {
                    refuse!("`{}` stands twice in the block", self.layout.axes[slot].name);
                }
                block.axes[at] = AxisWord { slot, is_neutral: false, ..block.axes[at] };
            }
        }
        for (direction, value) in directions.into_iter().zip(block.neutral_center) {
            block.center[direction] = value.or(block.center[direction]);
        }
        Ok(())
    }

    /// Makes the move of a block, and says whether it has one.
    pub(super) fn motion(&mut self, block: &Block) -> Result<bool> {
        let is_arc = !matches!(self.modes.motion, Motion::Rapid | Motion::Line);
        let (angle, suppressed, sizes_insert) = match &block.rare {
            Some(rare) => (rare.angle, rare.suppressed, matches!(rare.insert, Some((_, None)))),
            None => (None, None, false),
        };
        let has_center = !sizes_insert && !matches!(block.center, [None, None, None]);
        if has_center && !is_arc {
            refuse!("`I`, `J` and `K` belong to an arc, with `G02` or `G03`");
        }
        if let Some(radius) = block.radius {
            self.radius = Some(radius * self.modes.unit);
        }
        if block.axes.is_empty() && !has_center && angle.is_none() {
            return Ok(false);
        }
        if sizes_insert {
            return Err(Fault::new("`G301` and `G302` without a value take a block between two moves")
                .help("in the block of a move, write the size as `G301=5`"));
        }
        let unshifted = suppressed.map(|kinds| self.mapping_without(kinds));
        let mapping = unshifted.as_ref().unwrap_or(&self.mapping);
        let mut to = self.target(&block.axes, mapping)?;
        let shape = match angle {
            _ if !is_arc => Shape::Line,
            Some(_) => refuse!("`#ANG` belongs to a straight move"),
            None => Shape::Arc(self.arc(block, &to, &mapping.clone())?),
        };
        let mut open_angle = None;
        if angle.is_some() || self.output.awaited.is_some() {
            open_angle = self.follow_angles(block, angle, &mut to)?;
        }
        let feed = self.feed(&self.feeds, &shape, &to, open_angle.is_some())?;
        self.add_move(Move { to, shape, feed, probe: None }, &block.codes)?;
        self.output.awaited = open_angle;
        Ok(true)
    }

    /// The machine is then at its end.
    pub(super) fn add_move(&mut self, mut motion: Move, codes: &Codes) -> Result<()> {
        if self.output.awaited.is_some() {
            self.cut_corner(&mut motion)?;
        }
        self.update_compensation(&motion.shape)?;
        let blends = self.modes.blends || codes.blends_once;
        let is_wide = std::mem::replace(&mut self.is_blending, blends) || blends;
        // A change stops the path, so the stop at this move's end is asked for after the move.
        if !(matches!(self.blending, Blending::ExactStop) && self.modes.exact_stops) {
            self.set_blending(self.tolerance(is_wide));
        }
        self.output.push_move(&self.position, motion);
        if let Some(motion) = self.output.open_move() {
            self.position.copy_from_slice(&motion.to);
        }
        Ok(())
    }

    fn tolerance(&self, is_wide: bool) -> Blending {
        let tolerance = self.settings().tolerance;
        Blending::Tolerance(if is_wide { tolerance.max(CORNER_DEVIATION) } else { tolerance })
    }

    fn set_blending(&mut self, blending: Blending) {
        if self.blending != blending {
            self.blending = blending;
            self.output.push_aside(Action::Blend(blending));
        }
    }

    /// Carries out `G60`, `G360` and a `G61` that stands after its move (4.10, 4.11).
    pub(super) fn end_block(&mut self, codes: &Codes, has_moved: bool) {
        if codes.stops_once || has_moved && self.modes.exact_stops {
            self.set_blending(Blending::ExactStop);
        } else if codes.blends_once && !has_moved && self.output.open_move().is_some() {
            (self.blending, self.is_blending) = (self.tolerance(true), true);
            self.output.insert_at_open(Action::Blend(self.blending), false);
        }
    }

    /// Carries out `E`, which acts under `G94` only (6): the last bit of the move gets that feed.
    pub(super) fn slow_at_end(&mut self, feed: f64) {
        let Some(whole @ Move { feed: Feed::Speed(speed), .. }) = self.output.open_move().cloned() else {
            return;
        };
        let share = feed / self.feeds.degrees_per_minute;
        if self.modes.feed_mode != FeedMode::PerMinute || share >= 1.0 || self.output.awaited.is_some() {
            return;
        }
        if feed < SMALLEST_FEED {
            return self.set_blending(Blending::ExactStop);
        }
        let (layout, start) = (&self.layout, &self.output.open_start);
        let length = match whole.shape {
            Shape::Arc(arc) => arc.radius(layout.cartesian(start)) * arc.sweep.to_radians(),
            _ => start.iter().zip(&whole.to).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt(),
        };
        // An inside corner takes its share of a compensated move, and must leave some of the last bit.
        let room = if self.modes.side == Side::Center { 0.0 } else { 4.0 * self.tools.active.radius.abs() };
        let kept = Some(1.0 - (LAST_BIT + room) / length).filter(|&kept| kept > 0.5).unwrap_or(0.0);
        let between = whole.shape.point(layout, start, &whole.to, kept);
        let part = |from: &Point, share: f64| match whole.shape {
            Shape::Arc(arc) if share > 0.0 => {
                let rise = dot(sub(layout.cartesian(from), arc.center), arc.normal);
                Shape::Arc(Arc {
                    center: add(arc.center, scale(arc.normal, rise)),
                    sweep: arc.sweep * share,
                    ..arc
                })
            }
            _ => Shape::Line,
        };
        let tail =
            Move { shape: part(&between, 1.0 - kept), feed: Feed::Speed(share * speed), ..whole.clone() };
        self.output.split_open(Move { shape: part(start, kept), to: between, ..whole }, tail);
    }

    /// Millimetres or degrees in a programmed unit of this axis.
    #[inline]
    pub fn unit_of(&self, slot: usize) -> f64 {
        if let AxisKind::Linear = self.layout.axes[slot].kind { self.modes.unit } else { 1.0 }
    }

    /// A word's value in millimetres or degrees, with its direction as a sign.
    #[inline]
    pub(super) fn distance(&self, word: &AxisWord) -> f64 {
        let value = word.value * self.unit_of(word.slot);
        if let Some(direction) = word.direction { value * direction } else { value }
    }

    #[inline]
    pub(super) fn is_increment(&self, word: &AxisWord) -> bool {
        if let Some(is_increment) = word.is_increment { is_increment } else { self.modes.incremental }
    }

    /// Where these words lead. An axis without one stays, so it does not take up a new offset.
    pub(super) fn target(&self, words: &[AxisWord], mapping: &Mapping) -> Result<Point> {
        let (mut to, mut turned) = (Point::from_slice(&self.position), [[None; 3]; 2]);
        for word in words {
            if self.axes[word.slot].is_slave {
                refuse!(
                    "`{}` is linked as a slave, and cannot be programmed",
                    self.layout.axes[word.slot].name
                );
            }
            if mapping.is_turned
                && let Some(direction) = self.direction_of(word.slot)
            {
                turned[usize::from(self.is_increment(word))][direction] = Some(self.distance(word));
            } else {
                let position = &mut to[word.slot];
                *position = self.lane_target(word, *position, mapping)?;
            }
        }
        if mapping.is_turned {
            let [coordinates, increments] = turned;
            let reached = mapping.reach(self.layout.cartesian(&self.position), coordinates, false);
            self.move_in_space(&mut to, mapping.reach(reached, increments, true))?;
        }
        Ok(to)
    }

    /// Sets the Cartesian part of a point.
    pub(super) fn move_in_space(&self, point: &mut Point, target: [f64; 3]) -> Result<()> {
        if self
            .layout
            .space
            .iter()
            .zip(target)
            .any(|(slot, value)| slot.is_none() && value.abs() > SAME_ANGLE)
        {
            refuse!("the move needs a main axis that the channel lacks");
        }
        self.layout.set_cartesian(point, target);
        Ok(())
    }

    /// An increment counts from where the axis is, so it does not take up a new offset (4.13).
    #[inline]
    fn lane_target(&self, word: &AxisWord, from: f64, mapping: &Mapping) -> Result<f64> {
        let (factor, origin) = mapping.lanes[word.slot];
        if self.is_increment(word) {
            if word.direction.is_some() && word.value < 0.0 {
                refuse!("an increment on a modulo axis takes one sign");
            }
            return Ok(from + factor * self.distance(word));
        }
        if !matches!(self.layout.axes[word.slot].kind, AxisKind::Modulo) {
            return Ok(origin + factor * self.distance(word));
        }
        let ahead = (origin + factor * word.value - from).rem_euclid(360.0);
        if ahead.min(360.0 - ahead) < SAME_ANGLE {
            return Ok(from);
        }
        let goes_back = word.direction.map_or(ahead > 180.0, |direction| direction * factor < 0.0);
        Ok(from + if goes_back { ahead - 360.0 } else { ahead })
    }

    /// That of a move from the present position. With `is_in_plane` it counts as one in the plane,
    /// wherever it ends.
    #[inline]
    pub(super) fn feed(&self, feeds: &Feeds, shape: &Shape, to: &Point, is_in_plane: bool) -> Result<Feed> {
        let is_in_plane = is_in_plane || !matches!(shape, Shape::Line);
        let feed = match (self.modes.motion, self.modes.feed_mode) {
            (Motion::Rapid, _) => return Ok(Feed::Rapid),
            (_, FeedMode::Seconds) => feeds.seconds,
            (_, FeedMode::PerTurn) => feeds.millimetres_per_turn,
            (_, FeedMode::Percent) => feeds.percent,
            (_, FeedMode::PerMinute)
                if feeds.millimetres_per_minute == feeds.degrees_per_minute
                    || is_in_plane
                    || self.way(to, |slot| self.layout.axes[slot].kind == AxisKind::Linear) > 0.0 =>
            {
                feeds.millimetres_per_minute
            }
            (_, FeedMode::PerMinute) => feeds.degrees_per_minute,
        };
        if feed < SMALLEST_FEED {
            return Err(Fault::new("the move has no feed").help("give an `F` above 0, or move with `G00`"));
        }
        Ok(match self.modes.feed_mode {
            FeedMode::PerMinute => Feed::Speed(feed / 60.0),
            FeedMode::Seconds => Feed::Duration(feed),
            FeedMode::PerTurn => Feed::PerTurn(self.spindle_feed(feed)?),
            FeedMode::Percent if feed > 100.0 => {
                refuse!("under `G194` the feed is at most 100 %, not {feed}")
            }
            FeedMode::Percent => Feed::Speed(feed / 100.0 * self.top_speed(to, is_in_plane)),
        })
    }

    /// The straight distance to a point, on some of the axes.
    fn way(&self, to: &Point, counts: impl Fn(usize) -> bool) -> f64 {
        let slots = (0..to.len()).filter(|&slot| counts(slot));
        slots.map(|slot| (to[slot] - self.position[slot]).powi(2)).sum::<f64>().sqrt()
    }

    /// The speed at which the first axis reaches its `max_velocity`.
    fn top_speed(&self, to: &Point, is_in_plane: bool) -> f64 {
        let limit = |slot: usize| self.context.cell[self.layout.axes[slot].axis].max_velocity;
        let seconds = (0..to.len())
            .map(|slot| (to[slot] - self.position[slot]).abs() / limit(slot))
            .fold(0.0, f64::max);
        if is_in_plane || seconds == 0.0 {
            let [first, second, _] = self.modes.plane.parts(self.layout.space);
            return first.into_iter().chain(second).map(limit).reduce(f64::min).unwrap_or(1.0);
        }
        let lengths = [
            norm(sub(self.layout.cartesian(to), self.layout.cartesian(&self.position))),
            self.way(to, |slot| self.layout.axes[slot].kind == AxisKind::Linear),
            self.way(to, |_| true),
        ];
        lengths.into_iter().find(|&length| length > 0.0).map_or(1.0, |length| length / seconds)
    }
}
