//! Inputs and outputs.

use tactus_model::id::BusId;
use tactus_model::port::Port;
use tactus_model::status::ChannelState;

use crate::rig::{Rig, assert_near};

#[test]
fn a_wait_for_an_input_ends_with_the_step_that_sets_it() {
    let run = Rig::iso("G0 X5\nM66 P3 L3 Q9\nG0 X9\nM30").step(0.7, "input = 3\nvalue = 1").finish();
    let (time, status) = run.entered(1, ChannelState::Waiting);
    assert_eq!((&*run.waits_for(status), run.position("X1", time)), ("input 3 to be on", 5.0));
    assert_near(run.began(1, "move 3"), 0.7, 0.004);
}

#[test]
fn a_wait_with_a_timeout_is_no_deadlock() {
    let run = Rig::iso("M66 P3 L3 Q0.8\nG0 X9\nM30").finish();
    assert_near(run.began(1, "move 2"), 0.8, 0.005);
}

#[test]
fn an_output_changes_when_the_path_gets_there() {
    let rig = Rig::iso("G1 X10 F600\nM62 P8\nG1 X20\nM30");
    assert_eq!(rig.clone().until(0.9).run().report.outputs, []);
    assert_eq!(rig.until(1.1).run().report.outputs, [(BusId(0), Port::Digital(8), 1.0)]);
}
