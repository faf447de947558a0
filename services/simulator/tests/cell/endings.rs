//! Runs that do not come to their `M30`.

use tactus_model::status::ChannelState;
use tactus_simulator::Verdict;

use crate::rig::{Rig, assert_near};

#[test]
fn the_path_brakes_before_a_block_that_would_leave_the_travel() {
    for faulty in ["X101", "G3 X90 Y30 R15"] {
        let run = Rig::new(&[&format!("G1 X50 F30000\nX90\n{faulty}\nG1 X0\nM30")]).run();
        assert_eq!((run.report.verdict, run.error(1).0), (Verdict::Error, 3));
        assert!(run.error(1).1.contains("travel limit of 100"), "{:?}", run.error(1));
        assert_eq!(run.story(1), ["move 1", "move 2"]);
        assert_eq!(run.report.axes[..2], [90.0, 0.0]);
    }
}

#[test]
fn a_faulty_line_fails_only_when_the_path_gets_there_and_stops_the_spindle() {
    let run = Rig::new(&["S6000 M3\nP1 = 2\nG1 X20 F3000\nX[1 / 0]\nM30"]).run();
    assert_eq!(run.error(1), (4, "division by zero"));
    assert_eq!(run.position("X1", run.entered(1, ChannelState::Fault).0), 20.0);
    assert_eq!(run.number(1, "P1"), 2.0);
    assert_near(run.velocity("S1", run.time()), 0.0, 5.0);
}

#[test]
fn a_fault_leaves_other_machines_alone_and_outweighs_the_deadlock_that_it_causes() {
    let run = Rig::new(&["G999", "G1 X30 F3000\nM30", "#WAIT [ID1 CH1]\nM30"]).run();
    assert_eq!((run.report.verdict, run.error(1).0, run.end("X2")), (Verdict::Error, 1, 30.0));
    assert_eq!(
        run.stuck(3),
        (1, "channel 3 waits in vain for signal 1 from channel 1; channel 1 has failed at 1.nc:1")
    );
}

#[test]
fn until_reports_the_cell_in_mid_move() {
    let run = Rig::new(&["P1 = 3\nG1 X100 F600\nM30", "M30"]).until(1.0).run();
    assert_eq!((run.report.verdict, run.time(), run.log.rows.len()), (Verdict::Until, 1.0, 1001));
    assert_near(run.report.channels[0].position[0].1, 10.0, 0.2);
    assert_eq!(run.number(1, "P1"), 3.0);
}

#[test]
fn an_endless_program_that_moves_or_dwells_runs_until_its_time_is_up() {
    for body in ["G0 X1\nX0", "G4 0.1"] {
        let run = Rig::new(&[&format!("$WHILE 1\n{body}\n$ENDWHILE\nM30")]).until(3.0).run();
        assert_eq!((run.report.verdict, run.time()), (Verdict::Until, 3.0), "{body}");
    }
}

#[test]
fn an_endless_loop_that_never_moves_is_an_error_in_that_loop() {
    for body in ["P1 = 1", "M8", "G0 X5", "#SIGNAL READ [ID1]", "#FLUSH WAIT", "M0"] {
        let run = Rig::new(&[&format!("G0 X5\n$WHILE 1\n{body}\n$ENDWHILE\nM30")]).run();
        let (line, message) = run.error(1);
        assert!((2..=4).contains(&line) && message.contains("without end"), "{body}: {line} {message}");
        assert_eq!(run.end("X1"), 5.0, "{body}");
    }
}

#[test]
fn a_loop_that_polls_is_left_alone_while_its_partner_dwells() {
    let polling = "$REPEAT\n#SIGNAL READ [ID1 CH2]\n$UNTIL V.G.SIGNAL_READ\nG0 X1\nM30";
    let run = Rig::new(&[polling, "G4 3\n#SIGNAL SYN [ID1 CH1]\nM30"]).finish();
    assert_near(run.began(1, "move 4"), 3.0, 0.01);
}
