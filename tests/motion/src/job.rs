//! What to cut, and on which machine.

use std::fmt::Write;
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::geometry::{self, Point, Shape};
use tactus_model::op::{Action, Feed, Move, Op};
use tactus_model::source::Place;

/// The limits of an axis.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// Whether it counts degrees. The first three never do.
    pub is_rotary: bool,
    /// Velocity, acceleration and jerk.
    pub limits: [f64; 3],
}

/// A turn about an axis that is parallel to the third.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    /// On the first two axes.
    pub center: [f64; 2],
    /// Radians; clockwise below 0.
    pub angle: f64,
}

/// A move.
#[derive(Clone, Debug)]
pub struct Block {
    /// A position for each axis.
    pub to: Vec<f64>,
    /// `None` for a line.
    pub turn: Option<Turn>,
    /// Per second; `None` for a rapid.
    pub feed: Option<f64>,
}

/// A machine and its moves, which start at 0.
#[derive(Clone, Debug)]
pub struct Job {
    /// At least three.
    pub axes: Vec<Axis>,
    /// The servo period.
    pub cycle: f64,
    /// The largest deviation from the path.
    pub tolerance: f64,
    /// The moves.
    pub blocks: Vec<Block>,
}

impl Job {
    /// No moves yet, on a fast three-axis mill with or without a jerk limit.
    pub fn mill(limits_jerk: bool) -> Self {
        let jerk = if limits_jerk { 250_000.0 } else { f64::INFINITY };
        let axis = |share: f64| Axis { is_rotary: false, limits: [500.0, 5000.0, jerk].map(|it| it * share) };
        Self {
            axes: vec![axis(1.0), axis(1.0), axis(0.5)],
            cycle: 0.001,
            tolerance: 0.01,
            blocks: Vec::new(),
        }
    }

    /// Where the last move ends.
    pub fn end(&self) -> Vec<f64> {
        self.blocks.last().map_or_else(|| vec![0.0; self.axes.len()], |block| block.to.clone())
    }

    /// Adds a line that moves the first axes to `to`.
    pub fn line(&mut self, to: &[f64], feed: Option<f64>) -> &mut Self {
        let mut end = self.end();
        end[..to.len()].copy_from_slice(to);
        self.blocks.push(Block { to: end, turn: None, feed });
        self
    }

    /// Adds an arc, or a helix that climbs by `rise`.
    pub fn arc(&mut self, turn: Turn, rise: f64, feed: f64) -> &mut Self {
        let mut to = self.end();
        [to[0], to[1]] = turn.turned([to[0], to[1]], 1.0);
        to[2] += rise;
        self.blocks.push(Block { to, turn: Some(turn), feed: Some(feed) });
        self
    }

    /// A cell of so many such machines on one bus.
    pub fn cell(&self, machines: usize) -> Arc<Cell> {
        let mut text = format!("name = \"rig\"\ncycle = {:?}\n", self.cycle);
        for machine in 0..machines {
            let mut letters = Vec::new();
            for (slot, Axis { is_rotary, limits: [velocity, acceleration, jerk] }) in
                self.axes.iter().enumerate()
            {
                let kind = if *is_rotary { "rotary" } else { "linear" };
                let _ = write!(
                    text,
                    "[[axis]]\nname = \"M{machine}A{slot}\"\nkind = \"{kind}\"\nmax_velocity = {velocity:?}\n\
                     max_acceleration = {acceleration:?}\nmax_jerk = {jerk:?}\n"
                );
                let letter = ["X", "Y", "Z"].get(slot).map_or(format!("Q{slot}"), |it| (*it).into());
                letters.push(format!("{letter} = \"M{machine}A{slot}\""));
            }
            let (letters, tolerance) = (letters.join(", "), self.tolerance);
            let _ = write!(
                text,
                "[[channel]]\nname = \"m{machine}\"\naxes = {{ {letters} }}\ntolerance = {tolerance:?}\n"
            );
        }
        Arc::new(Cell::parse("rig.toml", &text).expect("the job's cell file is sound"))
    }

    /// One move for each block, on lines that count from 1.
    pub fn ops(&self) -> Vec<Op> {
        let (mut height, file) = (0.0, Place::new("job", 0));
        let op = |(line, block): (u32, &Block)| {
            let shape = block.turn.map_or(Shape::Line, |Turn { center: [x, y], angle }| {
                let (center, normal) = ([x, y, height], [0.0, 0.0, angle.signum()]);
                Shape::Arc(geometry::Arc { center, normal, sweep: angle.abs().to_degrees() })
            });
            height = block.to[2];
            let feed = block.feed.map_or(Feed::Rapid, Feed::Speed);
            let action = Action::Move(Move { to: Point::from_slice(&block.to), shape, feed, probe: None });
            Op { place: Place { line, ..file.clone() }, action }
        };
        (1..).zip(&self.blocks).map(op).collect()
    }
}

impl Turn {
    /// Where `point` is after this share of the turn.
    pub fn turned(&self, point: [f64; 2], share: f64) -> [f64; 2] {
        let ((sin, cos), [x, y]) = ((self.angle * share).sin_cos(), self.center);
        let (across, up) = (point[0] - x, point[1] - y);
        [x + across * cos - up * sin, y + across * sin + up * cos]
    }
}
