//! The fieldbus master: the bus trait, simulated drives, and the two halves that work with them.
//!
//! A [`ServoLoop`] belongs on the realtime thread and a [`Master`] in an actor beside it.

mod lane;
mod master;
mod servo_loop;
mod sim;

use std::sync::Arc;

pub use master::Master;
pub use servo_loop::{Bus, ServoLoop};
pub use sim::SimBus;
use tactus_model::cell::Cell;
use tactus_model::id::BusId;
use tactus_servo::Servo;

/// Both halves of a bus of simulated drives.
pub fn open_sim(cell: &Arc<Cell>, bus: BusId) -> (Master, ServoLoop<SimBus>) {
    let (servo, image, remote) = Servo::new(cell, bus);
    let servo_loop = ServoLoop::new(servo, SimBus::new(cell, bus), image);
    (Master::new(Arc::clone(cell), bus, remote), servo_loop)
}
