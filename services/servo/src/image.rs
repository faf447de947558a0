//! What the servo and its bus exchange in each cycle.

use tactus_model::id::AxisId;
use tactus_model::op::ProbeEdge;
use tactus_model::port::{ANALOG_PORTS, DIGITAL_PORTS, Port};

use crate::axis::ByAxis;

/// The cyclic data of one bus.
#[derive(Clone, Debug)]
pub struct ProcessImage {
    /// Entries of other buses' axes stay unused.
    pub drives: ByAxis<Drive>,
    /// Written by the bus.
    pub inputs: Ports,
    /// Written by the servo.
    pub outputs: Ports,
}

impl ProcessImage {
    /// The image for these axes, with everything at 0.
    pub(crate) fn new(axes: &[AxisId]) -> Self {
        Self { drives: ByAxis::new(axes), inputs: Ports::default(), outputs: Ports::default() }
    }
}

/// The cyclic data of one drive.
#[derive(Clone, Copy, Debug, Default)]
pub struct Drive {
    /// The set position, written by the servo.
    pub target: f64,
    /// The actual position, written by the bus.
    pub actual: f64,
    /// The change of the probe that the servo is waiting for.
    pub armed: Option<ProbeEdge>,
    /// Written by the bus: the share of the last step after which that change came.
    pub latch: Option<f64>,
}

/// The values of all inputs, or of all outputs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ports {
    digital: [u64; DIGITAL_PORTS as usize / 64],
    /// Bit patterns, so that one comparison finds any change.
    analog: [u64; ANALOG_PORTS as usize],
}

impl Ports {
    /// Sets a port that [exists](Port::exists).
    pub fn set(&mut self, port: Port, value: f64) {
        match port {
            Port::Digital(number) => {
                let (word, bit) = (&mut self.digital[usize::from(number / 64)], number % 64);
                *word = *word & !(1 << bit) | u64::from(value != 0.0) << bit;
            }
            Port::Analog(number) => self.analog[usize::from(number)] = value.to_bits(),
        }
    }

    /// The value of a port that [exists](Port::exists).
    pub fn get(&self, port: Port) -> f64 {
        match port {
            Port::Digital(number) => (self.digital[usize::from(number / 64)] >> (number % 64) & 1) as f64,
            Port::Analog(number) => f64::from_bits(self.analog[usize::from(number)]),
        }
    }

    /// The first port that differs from `other`, with its value here.
    pub fn first_change(&self, other: &Self) -> Option<(Port, f64)> {
        if self == other {
            return None;
        }
        let digital = (0..).zip(self.digital.iter().zip(&other.digital)).find(|(_, (new, old))| new != old);
        if let Some((word, (new, old))) = digital {
            let bit = (new ^ old).trailing_zeros() as u16;
            return Some((Port::Digital(word * 64 + bit), (new >> bit & 1) as f64));
        }
        let analog = (0..).zip(self.analog.iter().zip(&other.analog)).find(|(_, (new, old))| new != old);
        analog.map(|(number, (new, _))| (Port::Analog(number), f64::from_bits(*new)))
    }
}
