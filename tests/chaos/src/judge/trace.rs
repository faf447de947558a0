//! One station's set points: within the limits, and along the legs of the one program that has it.

use std::collections::VecDeque;

use tactus_model::cell::Cell;

use crate::plant::Station;
use crate::script::Spot;

/// Limits and the tolerance may be passed by this share.
const MARGIN: f64 = 1.001;

/// The last four set points, the newest first. Drives start at 0.
#[derive(Default)]
pub struct Trace([Spot; 4]);

impl Trace {
    pub fn spot(&self) -> Spot {
        self.0[0]
    }

    /// Whether its last three steps were the same. Two may be, where speeding up turns into braking.
    pub fn is_steady(&self) -> bool {
        self.0.array_windows().all(|&[now, last, before]| {
            distance([0, 1].map(|slot| 2.0 * last[slot] - before[slot]), now) < 1e-9 * distance(now, last)
        })
    }

    /// Takes the set point of the next cycle, and says how far the station has moved.
    pub fn extend(&mut self, spot: Spot, cell: &Cell, station: &Station) -> Result<f64, String> {
        if self.0 == [spot; 4] {
            return Ok(0.0);
        }
        self.0 = [spot, self.0[0], self.0[1], self.0[2]];
        for (slot, axis) in station.axes.iter().map(|&axis| &cell[axis]).enumerate() {
            let mut rates = self.0.map(|spot| spot[slot]);
            for (name, limit) in [
                ("velocity", axis.max_velocity),
                ("acceleration", axis.max_acceleration),
                ("jerk", axis.max_jerk),
            ] {
                rates = [0, 1, 2, 2].map(|at| (rates[at] - rates[at + 1]) / cell.cycle);
                if rates[0].is_nan() || rates[0].abs() > limit * MARGIN {
                    return Err(format!("axis {} has the {name} {:.1} of {limit}", axis.name, rates[0]));
                }
            }
        }
        Ok(distance(self.0[0], self.0[1]))
    }
}

/// The way that a station has yet to go in one visit.
pub struct Route {
    from: Spot,
    /// Each leg's number in its part, and its end. The first is being travelled.
    legs: VecDeque<(usize, Spot)>,
    /// How far it has got on that leg.
    along: f64,
    /// How far it may be from the legs.
    reach: f64,
    /// How far from the end of a leg the nearest set point may be.
    stride: f64,
}

impl Route {
    pub fn new(from: Spot, legs: VecDeque<(usize, Spot)>, tolerance: f64, step: f64) -> Self {
        let reach = tolerance * MARGIN;
        Self { from, legs, along: 0.0, reach, stride: 2.0 * reach + step }
    }

    /// Gives `spot` the earliest place on the route that keeps the order, and says whether it has one.
    /// `pass` hears of each leg whose end has been come to.
    pub fn follow(&mut self, spot: Spot, mut pass: impl FnMut(usize)) -> bool {
        loop {
            let Some(&(leg, to)) = self.legs.front() else { return distance(spot, self.from) <= self.reach };
            let (from, length) = (self.from, distance(self.from, to));
            let direction = [0, 1].map(|slot| (to[slot] - from[slot]) / length.max(1e-12));
            let foot = (spot[0] - from[0]) * direction[0] + (spot[1] - from[1]) * direction[1];
            let earliest = (self.along - self.reach).max(0.0);
            let along = foot.clamp(earliest, length);
            let is_on_leg =
                distance(spot, [0, 1].map(|slot| from[slot] + along * direction[slot])) <= self.reach;
            if is_on_leg {
                self.along = self.along.max(along);
            }
            if length - self.along > self.stride {
                return is_on_leg;
            }
            pass(leg);
            if is_on_leg {
                let ends_near = |(_, to): &&(usize, Spot)| distance(spot, *to) <= self.stride;
                self.legs.iter().skip(1).take_while(ends_near).for_each(|(leg, _)| pass(*leg));
                return true;
            }
            (self.from, self.along) = (to, 0.0);
            self.legs.pop_front();
        }
    }

    /// The leg that it has clearly set out on.
    pub fn leg_under_way(&self) -> Option<usize> {
        self.legs.front().filter(|_| self.along > 2.0 * self.reach).map(|(leg, _)| *leg)
    }

    pub fn next_leg(&self) -> Option<usize> {
        self.legs.front().map(|(leg, _)| *leg)
    }

    pub fn ends_at(&self, spot: Spot) -> bool {
        distance(spot, self.legs.back().map_or(self.from, |(_, to)| *to)) < 1e-6
    }
}

fn distance(one: Spot, other: Spot) -> f64 {
    ((one[0] - other[0]).powi(2) + (one[1] - other[1]).powi(2)).sqrt()
}
