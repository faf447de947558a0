//! The servos and their simulated drives. One with nothing to do sleeps, and costs nothing per cycle.

use tactus_fieldbus::{ServoLoop, SimBus};
use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId};
use tactus_model::service::CellTime;

pub(crate) struct Buses {
    /// By bus.
    servos: Vec<ServoLoop<SimBus>>,
    /// Sorted, so that the order within a cycle does not depend on who slept.
    awake: Vec<BusId>,
}

impl Buses {
    /// All start out asleep.
    pub fn new(servos: Vec<ServoLoop<SimBus>>) -> Self {
        Self { servos, awake: Vec::new() }
    }

    /// Runs one cycle, and names each bus that took part.
    pub fn cycle(&mut self, now: CellTime, mut has_cycled: impl FnMut(BusId)) {
        for &bus in &self.awake {
            self.servos[bus.index()].cycle(now);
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

    pub fn position(&self, cell: &Cell, axis: AxisId) -> f64 {
        self.servos[cell[axis].bus.index()].position(axis)
    }

    pub fn bus(&self, bus: BusId) -> &SimBus {
        self.servos[bus.index()].bus()
    }

    pub fn bus_mut(&mut self, bus: BusId) -> &mut SimBus {
        self.wake(bus);
        self.servos[bus.index()].bus_mut()
    }
}
