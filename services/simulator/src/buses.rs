//! The servos and their simulated drives. One with nothing to do sleeps, and costs nothing per cycle.

use tactus_fieldbus::{ServoLoop, SimBus};
use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId};
use tactus_model::service::CellTime;

pub(crate) struct Buses {
    /// By bus.
    servos: Vec<ServoLoop<SimBus>>,
    /// By bus.
    axes: Vec<Vec<AxisId>>,
    /// The set point of every axis of the cell.
    positions: Vec<f64>,
    /// Sorted, so that the order within a cycle does not depend on who slept.
    awake: Vec<BusId>,
}

impl Buses {
    /// All start out asleep.
    pub fn new(cell: &Cell, servos: Vec<ServoLoop<SimBus>>) -> Self {
        let mut axes = vec![Vec::new(); servos.len()];
        cell.axis_ids().for_each(|axis| axes[cell[axis].bus.index()].push(axis));
        Self { servos, axes, positions: vec![0.0; cell.axes.len()], awake: Vec::new() }
    }

    /// Runs one cycle, and names each bus that took part.
    pub fn cycle(&mut self, now: CellTime, mut has_cycled: impl FnMut(BusId)) {
        for &bus in &self.awake {
            let servo = &mut self.servos[bus.index()];
            servo.cycle(now);
            for &axis in &self.axes[bus.index()] {
                self.positions[axis.index()] = servo.position(axis);
            }
            has_cycled(bus);
        }
    }

    pub fn wake(&mut self, bus: BusId) {
        if let Err(at) = self.awake.binary_search(&bus) {
            self.awake.insert(at, bus);
        }
    }

    pub fn let_idle_ones_sleep(&mut self) {
        self.awake.retain(|bus| !self.servos[bus.index()].is_idle());
    }

    /// Whether nothing moves, or will without a new order. Spindles may turn at a steady speed.
    pub fn are_still(&self) -> bool {
        self.awake.iter().all(|bus| self.servos[bus.index()].is_still())
    }

    pub fn positions(&self) -> &[f64] {
        &self.positions
    }

    pub fn bus(&self, bus: BusId) -> &SimBus {
        self.servos[bus.index()].bus()
    }

    pub fn bus_mut(&mut self, bus: BusId) -> &mut SimBus {
        self.wake(bus);
        self.servos[bus.index()].bus_mut()
    }
}
