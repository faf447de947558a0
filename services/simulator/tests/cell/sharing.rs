//! Axes and variables that pass between channels, and looks ahead at the board.

use tactus_model::status::ChannelState;
use tactus_simulator::Verdict;

use crate::rig::{Rig, assert_near};

#[test]
fn a_request_waits_for_the_release_and_starts_from_the_true_position() {
    let run = Rig::new(&["#CALL AX [U,5,3]\nG91 G0 U10\nM30", "G1 X20 F3000\n#PUT AX [X]\nM30"]).finish();
    assert_eq!(run.waits_for(run.entered(1, ChannelState::Waiting).1), "axis X2 from channel 2");
    assert_eq!([run.position("X2", run.began(1, "move 2")).round(), run.end("X2")], [20.0, 30.0]);
}

#[test]
fn two_channels_swap_axes_without_a_signal() {
    let swap = |y, z, x, to| format!("#SET AX [X,{x},0] [Y,{y},1] [Z,{z},2]\nG0 X{to}\nM30");
    let run = Rig::new(&[&swap(2, 3, 5, 7), &swap(6, 7, 1, 9)]).finish();
    assert_eq!([run.end("X1"), run.end("X2")], [9.0, 7.0]);
}

#[test]
fn an_end_and_a_reset_give_a_borrowed_axis_back_and_a_fault_keeps_it() {
    let rig = |ending: &str| {
        let borrower = format!("#CALL AX [U,9,3]\nG0 U5\n#SIGNAL SYN [ID1 CH2]\n{ending}\nM30");
        Rig::new(&[&borrower, "#WAIT [ID1 CH1]\n#CALL AX [U,9,3]\nG91 G0 U1\nM30", "#PUT AX [X]\nM30"])
    };
    assert_eq!(rig("").finish().end("X3"), 6.0);
    let failed = rig("G999").run();
    assert!(failed.stuck(2).1.ends_with("axis X3 from channel 1; channel 1 has failed at 1.nc:4"));
    assert_eq!([failed.end("X3"), rig("G999").command(0.5, "reset").run().end("X3")], [5.0, 6.0]);
}

#[test]
fn a_variable_written_before_a_signal_is_read_after_it() {
    let writer = "V.E.DEPTH=4\n#SIGNAL [ID1 CH2]\nM30";
    let run = Rig::new(&[writer, "#WAIT [ID1 CH1]\nG0 XV.E.DEPTH\nM30"]).finish();
    assert_eq!([run.end("X2"), run.number(1, "V.E.DEPTH"), run.number(2, "V.E.DEPTH")], [4.0; 3]);
}

#[test]
fn a_synchronous_variable_is_written_as_the_path_passes() {
    let rig = Rig::new(&["G4 0.5\nV.E.GO=1\nM30", "#WAIT FOR V.E.GO==1\nG0 X1\nM30"]);
    assert!(rig.finish().began(2, "move 2") < 0.01);
    let run = rig.with_keys("[[variable]]\nname = 'GO'\nsynchronous = true").finish();
    assert_near(run.began(2, "move 2"), 0.5, 0.01);
}

#[test]
fn a_wait_for_a_condition_sleeps_until_the_scenario_makes_it_hold() {
    let rig = Rig::new(&["#WAIT FOR V.E.COUNT>1\nG0 X1\nM30"]).step(0.2, "set = { 'V.E.COUNT' = 1 }");
    let stuck = rig.run();
    assert!(stuck.report.verdict == Verdict::Deadlock && stuck.stuck(1).1.ends_with("`V.E.COUNT>1` to hold"));
    let run = rig.step(0.4, "set = { 'V.E.COUNT' = 2 }").finish();
    assert_near(run.began(1, "move 2"), 0.4, 0.01);
    assert_eq!(run.number(1, "V.E.COUNT"), 2.0);
}

#[test]
fn ahead_spares_the_stop_and_never_takes_the_signal_of_an_earlier_wait() {
    let sender = "#SIGNAL [ID1 CH1]\nG4 1\n#SIGNAL SYN [ID1 CH1]\nM30";
    let program = |first| format!("#FLUSH WAIT\n{first}\nG1 X25 F3000\n#WAIT SYN [ID1 CH2 AHEAD]\nX50\nM30");
    let run = Rig::new(&[&program(""), sender]).finish();
    assert_near(run.velocity("X1", run.began(1, "move 5")), 50.0, 1e-6);
    let run = Rig::new(&[&program("#WAIT SYN [ID1 CH2]"), sender]).finish();
    assert!(run.began(1, "move 3") < 0.02 && run.began(1, "move 5") >= 1.0);
}
