//! Checks that a move stays within the travel of every axis, along its whole way.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use tactus_model::cell::Cell;
use tactus_model::geometry::{Arc, Layout, Shape, Spline, Vector, dot, sub};
use tactus_model::id::AxisId;
use tactus_model::op::Move;
use tactus_model::source::{Diagnostic, Place};

use crate::links::Links;

/// Stands in for a missing limit, so that no later stage meets a position whose square overflows.
const FARTHEST: f64 = 1e12;
/// A move may end on a limit, even where frames have left a rounding error.
const SLACK: f64 = 1e-9;

/// The travel of each axis of a layout.
#[derive(Default)]
pub(super) struct Travel {
    limits: Vec<(f64, f64)>,
    /// Those that the program has set.
    narrowed: BTreeMap<AxisId, (f64, f64)>,
}

/// A position outside the travel.
pub(super) struct Excess {
    slot: usize,
    position: f64,
    /// The limit that it passes.
    limit: f64,
}

impl Travel {
    /// Takes up the axes of a layout.
    pub(super) fn arrange(&mut self, cell: &Cell, layout: &Layout) {
        let limits = |id: AxisId| {
            let (min, max) = self.narrowed.get(&id).copied().unwrap_or((-FARTHEST, FARTHEST));
            (cell[id].min.max(min).max(-FARTHEST) - SLACK, cell[id].max.min(max).min(FARTHEST) + SLACK)
        };
        self.limits = layout.axes.iter().map(|axis| limits(axis.axis)).collect();
    }

    /// Sets the program's limits for an axis. They act from the next [`arrange`](Self::arrange).
    pub(super) fn narrow(&mut self, axis: AxisId, limits: (f64, f64)) {
        self.narrowed.insert(axis, limits);
    }

    /// An axis that starts outside its travel may stay there or come back, but go no further out.
    pub(super) fn check(
        &self,
        layout: &Layout,
        links: &Links,
        from: &[f64],
        motion: &Move,
    ) -> Result<(), Excess> {
        let allows = |slot: usize, position: f64| {
            let (min, max) = self.limits[slot];
            (min..=max).contains(&position)
                || (min.min(from[slot] - SLACK)..=max.max(from[slot] + SLACK)).contains(&position)
        };
        let excess = |slot: usize, position: f64| {
            let (min, max) = self.limits[slot];
            Excess { slot, position, limit: if position < min { min + SLACK } else { max - SLACK } }
        };
        let check =
            |slot, position| if allows(slot, position) { Ok(()) } else { Err(excess(slot, position)) };
        motion.to.iter().enumerate().try_for_each(|(slot, &position)| check(slot, position))?;

        let curve = match &motion.shape {
            Shape::Line => return Ok(()),
            Shape::Arc(arc) => Curve::Arc(arc, layout.cartesian(from), layout.cartesian(&motion.to)),
            Shape::Spline(spline) => Curve::Spline(spline),
        };
        for (direction, slot) in layout.space.into_iter().enumerate() {
            let Some(slot) = slot else { continue };
            let check_all = |position: f64| {
                let mut followers = links.in_layout(layout).filter(|link| link.leader == slot);
                check(slot, position)?;
                followers.try_for_each(|link| check(link.follower, link.follow(from, position)))
            };
            for sign in [1.0, -1.0] {
                if check_all(sign * curve.bound(direction, sign)).is_err() {
                    check_all(sign * curve.reach(direction, sign))?;
                }
            }
        }
        Ok(())
    }
}

impl Excess {
    pub(super) fn diagnostic(&self, cell: &Cell, layout: &Layout, place: Place) -> Diagnostic {
        let (letter, axis) = (&layout.axes[self.slot].name, &cell[layout.axes[self.slot].axis]);
        if !(-FARTHEST..=FARTHEST).contains(&self.position) {
            return Diagnostic::error(place, format!("the position of {letter} is out of range"))
                .with_help(format!("positions lie within ±{FARTHEST:e}"));
        }
        let (key, own) = if self.position < self.limit { ("min", axis.min) } else { ("max", axis.max) };
        let [position, limit] = [self.position, self.limit].map(|value| (value * 1e9).round() / 1e9 + 0.0);
        let help = match (own - self.limit).abs() < SLACK {
            true => format!("this is `{key}` of axis `{}`, in machine coordinates", axis.name),
            false => "the program has set this limit, in machine coordinates".into(),
        };
        Diagnostic::error(
            place,
            format!("{letter} would go to {position}, beyond its travel limit of {limit}"),
        )
        .with_help(help)
    }
}

/// A way that can bulge out between its ends.
enum Curve<'a> {
    /// With its start and its end.
    Arc(&'a Arc, Vector, Vector),
    Spline(&'a Spline),
}

impl Curve<'_> {
    /// A quick figure that [`reach`](Self::reach) does not pass.
    fn bound(&self, direction: usize, sign: f64) -> f64 {
        match *self {
            Self::Arc(arc, start, end) => {
                let rise = sign * dot(sub(end, start), arc.normal) * arc.normal[direction];
                let tilt = (1.0 - arc.normal[direction].powi(2)).max(0.0).sqrt();
                sign * arc.center[direction] + arc.radius(start).max(arc.radius(end)) * tilt + rise.max(0.0)
            }
            Self::Spline(spline) => {
                spline.controls.iter().map(|(point, _)| sign * point[direction]).fold(f64::MIN, f64::max)
            }
        }
    }

    /// The highest value of one coordinate times `sign`.
    fn reach(&self, direction: usize, sign: f64) -> f64 {
        match *self {
            Self::Arc(arc, start, end) => {
                // Radius and height change evenly, so the first or the last turn goes furthest.
                let turn = (360.0 / arc.sweep).min(1.0);
                let height = |fraction| sign * arc.point(start, end, fraction)[direction];
                peak(height, 0.0..=turn).max(peak(height, 1.0 - turn..=1.0))
            }
            Self::Spline(spline) => (spline.knots.windows(2))
                .filter(|span| span[0] < span[1])
                .map(|span| peak(|fraction| sign * spline.point(fraction)[direction], span[0]..=span[1]))
                .fold(f64::MIN, f64::max),
        }
    }
}

/// The highest value of a smooth function with few humps: each hump among the samples is narrowed down.
fn peak(height: impl Fn(f64) -> f64, range: RangeInclusive<f64>) -> f64 {
    const STEPS: usize = 32;
    const NARROWINGS: usize = 48;
    let at = |step: usize| range.start() + (range.end() - range.start()) * step as f64 / STEPS as f64;
    let samples: [f64; STEPS + 1] = std::array::from_fn(|step| height(at(step)));
    let mut highest = f64::MIN;
    for step in 0..=STEPS {
        let (before, after) = (step.saturating_sub(1), (step + 1).min(STEPS));
        if samples[step] < samples[before].max(samples[after]) {
            continue;
        }
        let (mut low, mut high) = (at(before), at(after));
        for _ in 0..NARROWINGS {
            let third = (high - low) / 3.0;
            if height(low + third) < height(high - third) {
                low += third;
            } else {
                high -= third;
            }
        }
        highest = highest.max(samples[step]).max(height(low));
    }
    highest
}
