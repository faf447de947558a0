//! The board's verdicts, which a live cell goes by.

use tactus_simulator::Verdict;

use crate::rig::{Rig, Run};

/// When the board first called a wait a deadlock.
fn verdict_time(run: &Run) -> Option<f64> {
    let mut statuses = run.log.statuses.iter();
    statuses
        .find(|(.., status)| status.waiting.as_ref().is_some_and(|wait| wait.is_deadlock))
        .map(|(time, ..)| *time)
}

#[test]
fn a_circle_is_found_at_once_while_another_machine_works_on() {
    let long = "G0 X1\nX0\n".repeat(5000);
    for (wait, rest) in
        [("#WAIT", ""), ("#WAIT SYN", ""), ("#WAIT SYN", "#FLUSH WAIT\n"), ("#WAIT SYN", &long)]
    {
        let program = |other| format!("{wait} [ID1 CH{other}]\n{rest}#SIGNAL SYN [ID1 CH{other}]\nM30");
        let run = Rig::new(&[&program(2), &program(1), "G4 5\nM30"]).until(0.5).run();
        assert_eq!((run.report.verdict, run.stuck(2).0), (Verdict::Deadlock, 1));
        assert!(verdict_time(&run).unwrap() < 0.05 && run.report.channels[2].stuck.is_none());
    }
}

#[test]
fn paths_that_wait_for_each_other_are_no_deadlock_while_a_decoder_may_still_send() {
    let late = "#WAIT SYN [ID1 CH2]\n#WAIT [ID2 CH3]\n#SIGNAL [ID1 CH2]\nM30";
    let run = Rig::new(&[
        late,
        "#WAIT SYN [ID1 CH1]\n#SIGNAL SYN [ID1 CH1]\nM30",
        "G4 0.3\n#SIGNAL SYN [ID2 CH1]\nM30",
    ])
    .finish();
    assert_eq!(verdict_time(&run), None);
}

#[test]
fn an_input_excuses_the_waits_behind_it() {
    let rig = Rig::new(&["#WAIT SYN [ID1 CH2]\nM30", "M80\n#SIGNAL SYN [ID1 CH1]\nM30"]);
    let run = rig.with_keys("codes.M80 = { acknowledge = 2 }").step(0.5, "input = 2\nvalue = 1").finish();
    assert_eq!(verdict_time(&run), None);
}

#[test]
fn the_explanation_follows_the_waits_to_their_end_and_leaves_out_senders_that_have_sent() {
    let run = Rig::new(&[
        "#WAIT [ID1 CH2 CH4]\nM30",
        "G0 X1\n#WAIT [ID2 CH3]\nM30",
        "M30",
        "G4 0.2\n#SIGNAL SYN [ID1 CH1]\nM30",
    ])
    .run();
    let words = "channel 1 waits in vain for signal 1 from channel 2; \
                 channel 2 waits at 2.nc:2 for signal 2 from channel 3; channel 3 has ended";
    assert_eq!(run.stuck(1), (1, words));
    assert!(verdict_time(&run).is_some());
}
