//! Words that the cell file binds to meetings, signals, outputs and inputs.

use tactus_model::id::BusId;
use tactus_model::port::Port;
use tactus_model::status::ChannelState;
use tactus_simulator::Verdict;

use crate::rig::{Rig, Run, assert_near};

const MEETINGS: &str = "[[meeting]]\nfirst = 100\nlast = 199\n";

fn three_in_iso(programs: [&str; 3], keys: &str) -> Rig {
    Rig::new(&programs).in_iso(1).in_iso(2).in_iso(3).with_keys(&format!("{MEETINGS}{keys}"))
}

fn output(run: &Run, port: Port) -> f64 {
    run.report
        .outputs
        .iter()
        .find(|(bus, set, _)| (*bus, *set) == (BusId(0), port))
        .map_or(0.0, |(.., value)| *value)
}

#[test]
fn channels_leave_a_meeting_together_and_p_picks_them() {
    for (word, keys) in [("P13", ""), ("P5", "party = 'bits'")] {
        let programs = [
            &*format!("M100 {word}\nG0 X1\nM101\nX2\nM2"),
            "G4 P2\nM101\nG0 X2\nM2",
            &format!("G4 P1\nM100 {word}\nG0 X1\nM101\nX2\nM2"),
        ];
        let run = three_in_iso(programs, keys).finish();
        assert_eq!(
            run.waits_for(run.entered(1, ChannelState::Waiting).1),
            "channel 3 to reach meeting point M100"
        );
        assert_eq!(run.began(1, "move 2"), run.began(3, "move 3"));
        assert_near(run.began(1, "move 2"), 1.0, 0.01);
        assert_eq!([run.began(1, "move 4"), run.began(3, "move 5")], [run.began(2, "move 3"); 2]);
        assert_near(run.began(1, "move 4"), 2.0, 0.01);
    }
}

#[test]
fn a_wrong_party_is_an_error_and_different_codes_are_a_deadlock() {
    for (word, cause) in
        [("P14", "channel number 4"), ("P23", "must name this channel"), ("P1.5", "names no channels")]
    {
        let run = three_in_iso([&format!("G0 X1\nM100 {word}\nM2"), "M2", "M2"], "").run();
        assert!(run.error(1).0 == 2 && run.error(1).1.contains(cause), "{:?}", run.error(1));
    }
    let run = three_in_iso(["M100 P12\nM2", "M101 P12\nM2", "M2"], "").run();
    assert!(run.stuck(1).1.ends_with("channel 2 waits at 2.nc:1 for channel 1 to reach meeting point M101"));
}

#[test]
fn an_iso_program_sends_and_awaits_signals_by_its_m_codes() {
    let loader = "#WAIT SYN [ID1 CH2]\nG4 0.5\n#SIGNAL SYN [ID2 CH2]\nM30";
    let codes = "codes = { M61 = { send = 1, to = '1' }, M62 = { await = 2, from = '1' } }";
    let run = Rig::new(&[loader, "G1 X10 F3000\nM61\nX20\nM62\nX30\nM2"]).in_iso(2).with_keys(codes).finish();
    assert_eq!(run.position("X2", run.began(1, "dwell 0.5")).round(), 10.0);
    assert_near(run.began(2, "move 5"), run.began(1, "dwell 0.5") + 0.5, 0.01);
}

#[test]
fn each_kind_of_synchronisation_puts_the_word_and_its_wait_in_their_places() {
    // Where X is as the word goes out, and where it waits for the input.
    for (kind, out, waits) in
        [("MVS_SVS", 0.0, 0.0), ("MVS_SNS", 0.0, 10.0), ("MNS_SNS", 10.0, 10.0), ("MVS_SLM", 0.0, 20.0)]
    {
        for rig in [
            Rig::new(&["G0 X10 M80\nX20\nG1 X30 F6000\nM30"]),
            Rig::iso("G0 X10 M80\nX20\nG1 X30 F6000\nM30"),
        ] {
            let keys = format!("codes.M80 = {{ sync = '{kind}', on = 4, acknowledge = 7 }}");
            let run = rig.with_keys(&keys).step(1.0, "input = 7\nvalue = 1").finish();
            assert_near(run.position("X1", run.began(1, "M80")), out, 0.01);
            assert_eq!([run.position("X1", 0.99), run.end("X1")], [waits, 30.0], "{kind}");
            assert_eq!(output(&run, Port::Digital(4)), 1.0);
        }
    }
}

#[test]
fn a_word_without_synchronisation_switches_its_outputs_at_speed() {
    let keys = "codes.M80 = { sync = 'MOS', on = [1, 2], off = 3 }";
    let run = Rig::iso("G1 X25 F3000\nM64 P3\nG1 X30\nM80\nX50\nM2").with_keys(keys).finish();
    assert_near(run.velocity("X1", run.began(1, "M80")), 50.0, 1e-6);
    assert_eq!([1, 2, 3].map(|port| output(&run, Port::Digital(port))), [1.0, 1.0, 0.0]);
}

#[test]
fn the_operator_may_acknowledge_while_the_move_runs() {
    let run = Rig::new(&["G1 X25 F3000 H7\nX26\nM30"]).with_keys("codes.H7 = { sync = 'MVS_SNS' }").finish();
    assert!(run.log.statuses.iter().any(|(.., status)| status.handshake.is_some()));
    assert!(run.log.statuses.iter().all(|(.., status)| status.waiting.is_none()));
}

#[test]
fn a_strobe_needs_a_new_acknowledgement_for_each_word() {
    let rig = Rig::new(&["T3\nT5\nM30"]).with_keys("codes.T = { value = 2, strobe = 1, acknowledge = 1 }");
    let left_on = rig.clone().step(0.5, "input = 1\nvalue = 1").run();
    assert_eq!(left_on.stuck(1), (2, "channel 1 waits in vain for input 1 to be off"));
    assert_eq!([Port::Analog(2), Port::Digital(1)].map(|port| output(&left_on, port)), [3.0, 0.0]);

    let played = rig.run();
    assert_eq!((played.report.verdict, output(&played, Port::Analog(2))), (Verdict::Done, 5.0));
    assert_near(played.time(), 0.2, 0.03);
}
