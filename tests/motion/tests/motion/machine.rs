//! Ops for the built-in machine, whose axes are X, Y, Z, A, B, C, U, V and W, and its spindle.

use tactus_model::cell::Cell;
use tactus_model::geometry::Shape;
use tactus_model::id::AxisId;
use tactus_model::op::{Action, Feed, Move, Op, SpindleChange, SpindleMode};
use tactus_model::source::Place;
use tactus_motion_tests::Rig;

pub const X: AxisId = AxisId(0);
pub const Z: AxisId = AxisId(2);
pub const U: AxisId = AxisId(6);
pub const V: AxisId = AxisId(7);
pub const SPINDLE: AxisId = AxisId(9);

pub fn cell() -> Cell {
    Cell::builtin(&["one"])
}

pub fn start(cell: Cell, actions: impl IntoIterator<Item = Action>) -> Rig {
    let ops: Vec<Op> = actions.into_iter().map(|action| Op { place: Place::new("job", 1), action }).collect();
    Rig::with_ops(cell.into(), &ops)
}

/// A line to where these axes are at these positions, and all others at 0.
pub fn line(positions: &[(AxisId, f64)], feed: Feed) -> Action {
    let mut to = [0.0; 9];
    positions.iter().for_each(|&(axis, position)| to[axis.index()] = position);
    Action::Move(Move { to: to.into(), shape: Shape::Line, feed, probe: None })
}

pub fn spindle(mode: SpindleMode) -> Action {
    Action::Spindle(SpindleChange { spindle: SPINDLE, mode, wait: true })
}

pub fn run_for(rig: &mut Rig, seconds: f64) {
    let end = rig.time() + seconds;
    while rig.time() < end - 1e-9 {
        rig.step();
    }
}

/// The velocity of an axis in each cycle.
pub fn velocities(rig: &Rig, axis: AxisId) -> Vec<f64> {
    rig.trace.windows(2).map(|pair| (pair[1][axis.index()] - pair[0][axis.index()]) * 1000.0).collect()
}

pub fn velocity(rig: &Rig, axis: AxisId) -> f64 {
    velocities(rig, axis).pop().unwrap()
}

#[track_caller]
pub fn assert_within_limits(rig: &Rig, cell: &Cell, axis: AxisId) {
    let mut rates = velocities(rig, axis);
    for limit in [cell[axis].max_velocity, cell[axis].max_acceleration, cell[axis].max_jerk] {
        let peak = rates.iter().fold(0.0_f64, |peak, rate| peak.max(rate.abs()));
        assert!(peak <= limit * 1.001, "{} reaches {peak} of {limit}", cell[axis].name);
        rates = rates.windows(2).map(|pair| (pair[1] - pair[0]) * 1000.0).collect();
    }
}
