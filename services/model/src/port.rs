//! Inputs and outputs of a fieldbus.

/// Digital ports of a bus are numbered from 0 up to, but without, this.
pub const DIGITAL_PORTS: u16 = 256;
/// Analogue ports of a bus are numbered from 0 up to, but without, this.
pub const ANALOG_PORTS: u16 = 16;

/// An input or an output. The value of a digital one is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Port {
    /// On or off.
    Digital(u16),
    /// Any value.
    Analog(u16),
}

impl Port {
    /// Whether a bus has this port.
    pub fn exists(self) -> bool {
        match self {
            Self::Digital(number) => number < DIGITAL_PORTS,
            Self::Analog(number) => number < ANALOG_PORTS,
        }
    }
}
