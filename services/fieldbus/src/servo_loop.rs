//! The cyclic work of a servo and its bus.

use tactus_model::id::AxisId;
use tactus_model::service::CellTime;
use tactus_servo::{ProcessImage, Servo};

/// Drives and terminals on a wire, or their simulation.
pub trait Bus {
    /// Sends the set points and outputs, and reads the latches and inputs.
    /// It runs on the realtime thread, so it neither allocates nor locks.
    fn exchange(&mut self, image: &mut ProcessImage);
}

/// A servo joined to its bus.
pub struct ServoLoop<B> {
    servo: Servo,
    bus: B,
    image: ProcessImage,
    /// The bus has been handed out, and the servo has yet to see what that changed.
    cycles_owed: u8,
}

impl<B: Bus> ServoLoop<B> {
    pub(crate) fn new(servo: Servo, bus: B, image: ProcessImage) -> Self {
        Self { servo, bus, image, cycles_owed: 0 }
    }

    /// One cycle, for the instant `now`. It does not allocate, lock, log or wait.
    pub fn cycle(&mut self, now: CellTime) {
        self.servo.cycle(now, &mut self.image);
        self.bus.exchange(&mut self.image);
        self.cycles_owed = self.cycles_owed.saturating_sub(1);
    }

    /// Notes that a cycle began a whole period late or more.
    pub fn count_late_cycle(&mut self) {
        self.servo.count_late_cycle();
    }

    /// Whether the master has reports to read, and so is due to be polled.
    pub fn has_news(&self) -> bool {
        self.servo.has_news()
    }

    /// The set point of an axis on this bus.
    pub fn position(&self, axis: AxisId) -> f64 {
        self.servo.position(axis)
    }

    /// Whether nothing moves, or will without a new order. Spindles may turn at a steady speed.
    pub fn is_still(&self) -> bool {
        self.cycles_owed == 0 && self.servo.is_still()
    }

    /// Whether cycles change nothing at all until the next order, as no spindle turns either.
    pub fn is_idle(&self) -> bool {
        self.cycles_owed == 0 && self.servo.is_idle()
    }

    /// The bus.
    pub fn bus(&self) -> &B {
        &self.bus
    }

    /// The bus, to change what is simulated on it.
    pub fn bus_mut(&mut self) -> &mut B {
        // One cycle to exchange the change and one to report it.
        self.cycles_owed = 2;
        &mut self.bus
    }
}
