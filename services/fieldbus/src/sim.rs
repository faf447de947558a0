//! Ideal drives, which follow their set points exactly, with inputs and probes that a scenario sets.

use tactus_model::id::AxisId;
use tactus_model::port::Port;
use tactus_servo::{Ports, ProcessImage};

use crate::Bus;

/// A bus of simulated drives.
#[derive(Debug, Default)]
pub struct SimBus {
    inputs: Ports,
    outputs: Ports,
    probes: Vec<Probe>,
}

#[derive(Debug)]
struct Probe {
    axis: AxisId,
    trips_at: f64,
    /// Where the axis was in the last cycle.
    position: f64,
}

impl SimBus {
    /// Sets an input that [exists](Port::exists).
    pub fn set_input(&mut self, port: Port, value: f64) {
        self.inputs.set(port, value);
    }

    /// Makes the probe change wherever `axis` passes `position`, from either side.
    pub fn add_probe(&mut self, axis: AxisId, position: f64) {
        self.probes.push(Probe { axis, trips_at: position, position: 0.0 });
    }

    /// The outputs that are not 0.
    pub fn outputs(&self) -> Vec<(Port, f64)> {
        let mut listed = Ports::default();
        let next = || self.outputs.first_change(&listed).inspect(|&(port, value)| listed.set(port, value));
        std::iter::from_fn(next).collect()
    }
}

impl Bus for SimBus {
    fn exchange(&mut self, image: &mut ProcessImage) {
        for probe in &mut self.probes {
            let drive = &mut image.drives[probe.axis.index()];
            let share = (probe.trips_at - probe.position) / (drive.target - probe.position);
            if drive.armed.is_some() && share > 0.0 && share <= 1.0 {
                drive.latch = Some(drive.latch.map_or(share, |earlier| earlier.min(share)));
            }
            probe.position = drive.target;
        }
        image.inputs.clone_from(&self.inputs);
        self.outputs.clone_from(&image.outputs);
    }
}
