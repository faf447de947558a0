//! Draws random machines and paths, with a liking for the awkward ones.

use std::f64::consts::TAU;

use fastrand::Rng;

use crate::judge::distance;
use crate::{Axis, Block, Job, Turn};

/// A number between two bounds, as likely in each decade.
pub fn decades(rng: &mut Rng, least: f64, most: f64) -> f64 {
    least * (most / least).powf(rng.f64())
}

fn signed(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

/// A machine of 3 to 32 axes with a path for it.
pub fn job(rng: &mut Rng) -> Job {
    let count = match rng.u8(..10) {
        0..6 => 3,
        6..9 => rng.usize(4..=6),
        _ => rng.usize(7..=32),
    };
    let jerk_limits = rng.u8(..5);
    let typical = [decades(rng, 20.0, 2000.0), decades(rng, 200.0, 30_000.0), decades(rng, 0.002, 0.2)];
    let axis = |slot: usize| {
        let [velocity, acceleration, ramp] = typical.map(|figure| figure * decades(rng, 0.4, 2.5));
        let limits_jerk = jerk_limits > 1 || jerk_limits == 1 && rng.bool();
        let jerk = if limits_jerk { acceleration / ramp } else { f64::INFINITY };
        Axis { is_rotary: slot >= 3 && rng.bool(), limits: [velocity, acceleration, jerk] }
    };
    let axes = (0..count).map(axis).collect();
    let (cycle, tolerance) = (0.00025 * f64::from(rng.u8(1..=16)), decades(rng, 0.001, 1.0));
    let mut pen = Pen { job: Job { axes, cycle, tolerance, blocks: Vec::new() }, heading: 0.0, rng };
    for _ in 0..pen.rng.usize(1..8) {
        pen.figure(typical[0]);
    }
    pen.job
}

struct Pen<'a> {
    job: Job,
    /// The direction of travel on the first two axes, in radians.
    heading: f64,
    rng: &'a mut Rng,
}

impl Pen<'_> {
    /// Adds a run of blocks of one kind, about a second long at most.
    fn figure(&mut self, top_speed: f64) {
        let feed = top_speed * decades(self.rng, 0.02, 2.0);
        let size = feed * decades(self.rng, 1e-4, 0.5);
        match self.rng.u8(..9) {
            0 => self.scatter(size, feed),
            1 => self.crumbs(feed),
            2 => self.reversals(size, feed),
            3 | 4 => self.arcs(size, feed),
            5 => self.swivel(feed),
            6 => self.feeds(size, feed),
            _ => self.toolpath(feed),
        }
    }

    /// Lines in any direction, on any of the axes. Some are rapids, and some are repeated.
    fn scatter(&mut self, size: f64, feed: f64) {
        for _ in 0..self.rng.usize(1..10) {
            let step = |from: &f64| from + if self.rng.bool() { size * signed(self.rng) } else { 0.0 };
            let to: Vec<f64> = self.job.end().iter().map(step).collect();
            let feed = (self.rng.u8(..4) > 0).then_some(feed);
            for _ in 0..self.rng.usize(1..3) {
                self.job.line(&to, feed);
            }
        }
    }

    /// Lines from a hundred-millionth of a millimetre to a few tolerances.
    fn crumbs(&mut self, feed: f64) {
        let most = (3.0 * self.job.tolerance).min(feed / 50.0);
        for _ in 0..self.rng.usize(1..40) {
            let length = decades(self.rng, 1e-8, most);
            self.heading += signed(self.rng) * decades(self.rng, 0.01, 3.2);
            self.forward(length, feed);
        }
    }

    fn reversals(&mut self, size: f64, feed: f64) {
        for _ in 0..self.rng.usize(1..6) {
            let skew = if self.rng.bool() { 0.0 } else { signed(self.rng) * decades(self.rng, 1e-6, 0.3) };
            self.heading += TAU / 2.0 + skew;
            let length = size * decades(self.rng, 0.1, 1.0);
            self.forward(length, feed);
        }
    }

    /// Arcs and helices, mostly tangent to what came before.
    fn arcs(&mut self, size: f64, feed: f64) {
        for _ in 0..self.rng.usize(1..6) {
            if self.rng.u8(..4) == 0 {
                self.heading += 3.0 * signed(self.rng);
            }
            let angle = decades(self.rng, 0.01, 15.0).copysign(signed(self.rng));
            let (radius, end) = (size * decades(self.rng, 0.01, 1.0) / angle, self.job.end());
            let center = [end[0] - radius * self.heading.sin(), end[1] + radius * self.heading.cos()];
            let rise = if self.rng.bool() { 0.0 } else { size * signed(self.rng) / 4.0 };
            self.job.arc(Turn { center, angle }, rise, feed);
            self.heading += angle;
        }
    }

    /// The further axes go far in many blocks, while the first three hardly move.
    fn swivel(&mut self, feed: f64) {
        let (creep, mut phase) = (decades(self.rng, 1e-6, 1e-2), self.rng.f64());
        let rates: Vec<f64> =
            self.job.axes.iter().map(|axis| axis.limits[0] * 0.01 * signed(self.rng)).collect();
        for _ in 0..self.rng.usize(1..60) {
            let mut to = self.job.end();
            phase += 0.05;
            for (slot, (to, rate)) in to.iter_mut().zip(&rates).enumerate() {
                *to += if slot < 3 { creep * signed(self.rng) } else { rate * (phase + slot as f64).cos() };
            }
            self.job.line(&to, Some(feed));
        }
    }

    /// A nearly straight row with a new feed in each block.
    fn feeds(&mut self, size: f64, feed: f64) {
        let bend = if self.rng.bool() { 0.0 } else { 0.05 };
        for _ in 0..self.rng.usize(2..12) {
            self.heading += bend * signed(self.rng);
            let (share, length) = (decades(self.rng, 0.1, 1.0), size * decades(self.rng, 0.01, 0.3));
            self.forward(length, feed * share);
        }
    }

    /// A smooth curve as CAM writes it: short lines with rounded coordinates.
    fn toolpath(&mut self, feed: f64) {
        let step = feed * decades(self.rng, 1e-4, 0.01);
        let (grid, wave) = (self.job.tolerance / 10.0, decades(self.rng, 0.003, 0.3));
        let (bend, slope) = (decades(self.rng, 1e-3, 0.4), self.rng.f64());
        let mut exact = self.job.end();
        for index in 0..decades(self.rng, 5.0, 1500.0) as u32 {
            let phase = f64::from(index) * wave;
            self.heading += bend * phase.sin();
            exact[0] += step * self.heading.cos();
            exact[1] += step * self.heading.sin();
            exact[2] += step * slope * (0.7 * phase).sin();
            let to: Vec<f64> = exact[..3].iter().map(|exact| (exact / grid).round() * grid).collect();
            if distance(&to, &self.job.end()[..3]) > 0.0 {
                self.job.line(&to, Some(feed));
            }
        }
    }

    fn forward(&mut self, length: f64, feed: f64) {
        let mut to = self.job.end();
        to[0] += length * self.heading.cos();
        to[1] += length * self.heading.sin();
        self.job.blocks.push(Block { to, turn: None, feed: Some(feed) });
    }
}
