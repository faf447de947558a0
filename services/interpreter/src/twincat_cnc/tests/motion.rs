use tactus_model::geometry::{Arc, Shape};
use tactus_model::op::{Action, Blending, Feed, SpindleChange, SpindleMode};

use super::{failure, run};

fn last_arc(blocks: &str) -> Arc {
    match run(blocks).moves().last().unwrap().shape {
        Shape::Arc(arc) => arc,
        ref other => panic!("{other:?}"),
    }
}

/// The ops between the opening `Axes` and the `End`, in short.
pub(super) fn outline(blocks: &str) -> String {
    let ops = run(blocks).ops;
    let words = ops[1..ops.len() - 1].iter().map(|op| match &op.action {
        Action::Move(_) => "move".into(),
        Action::Aux(aux, timing) => format!("{aux}:{timing:?}").replace(":Passing", ""),
        Action::Spindle(SpindleChange { mode: SpindleMode::Turn(speed), .. }) => format!("turn({speed})"),
        Action::Blend(Blending::Tolerance(_)) => "blend".into(),
        other => format!("{other:?}"),
    });
    words.collect::<Vec<_>>().join(" ")
}

#[test]
fn a_long_axis_name_counts_only_before_an_equals_sign() {
    let run = run("G00 Y50 = 51\nY50\nY = 71");
    assert_eq!((run.stops(1), run.stops(8)), (vec![0.0, 50.0, 71.0], vec![51.0; 3]));
}

#[test]
fn inches_scale_lengths_and_their_feed_but_no_angle() {
    let run = run("G70 X1 A1 F60\nA2\nG71 X0");
    assert_eq!((run.stops(0), run.stops(3)), (vec![25.4, 25.4, 0.0], vec![1.0, 2.0, 2.0]));
    let feeds: Vec<Feed> = run.moves().iter().map(|motion| motion.feed).collect();
    assert_eq!(feeds, [25.4, 1.0, 25.4].map(Feed::Speed));
}

#[test]
fn each_feed_mode_keeps_its_own_f() {
    let run = run("F600 X1\nG93 F2 X2\nG94 X3\nG93 X4");
    assert_eq!([run.moves()[2].feed, run.moves()[3].feed], [Feed::Speed(10.0), Feed::Duration(2.0)]);
}

#[test]
fn a_modulo_axis_goes_the_way_of_its_first_sign_or_else_the_shorter() {
    let run = run("G00 C+300\nC-20\nC350\nC+-10\nC[-30]\nC+690\nG91 C-450");
    assert_eq!(run.stops(5), [300.0, 20.0, -10.0, -10.0, -30.0, -30.0, -480.0]);
}

#[test]
fn a_helix_takes_the_turns_of_the_manual_table() {
    for (pitch, turns) in [(30.0, 0.75), (17.5, 0.75), (16.0, 1.75), (7.5, 2.75), (1.0, 19.75)] {
        let arc = last_arc(&format!("X-10 F500 G161\nG02 X0 Y-10 Z-20 I0 J0 K{pitch}"));
        assert_eq!(arc.sweep, 360.0 * turns, "K{pitch}");
    }
}

#[test]
fn an_absolute_centre_takes_the_offsets() {
    assert_eq!(last_arc("G92 Y5\nG54 X10 Y0 F1\nG161 G03 X0 Y10 I0 J0").center, [100.0, 5.0, 0.0]);
}

#[test]
fn a_centre_is_corrected_only_under_g165_and_only_a_little() {
    assert!((last_arc("F1 G02 X20 I10.004").center[0] - 10.0).abs() < 1e-12);
    assert_eq!(last_arc("F1 G164 G02 X20 I10.004").center[0], 10.004);
    assert_eq!(last_arc("F1 G02 X0.0001 Y0.0001 J200").center, [0.0, 200.0, 0.0]);
}

#[test]
fn a_spindle_starts_before_the_move_of_its_block_and_stops_after_it() {
    assert_eq!(outline("S100\nG00 X1 M04\nS50"), "S100 M4 turn(-600) move S50 turn(-300)");
    assert_eq!(
        outline("M3 S10\nM0 M5 S20 G00 X1 M50"),
        "M3 S10 turn(60) S20 M50:Handshake move M5 turn(0) M0 Pause"
    );
    assert_eq!(outline("M3 S200\nG04 S10"), "M3 S200 turn(1200) Dwell(3.0)");
}

#[test]
fn an_exact_stop_holds_for_its_block_or_until_it_is_deselected() {
    assert_eq!(outline("G00 G60 X1\nX2\nG60"), "move Blend(ExactStop) blend move Blend(ExactStop)");
    assert_eq!(outline("G00 G360 X1\nX2\nG359 X3"), "move Blend(ExactStop) move blend move");
}

#[test]
fn only_a_program_that_names_neither_motion_nor_feed_gets_an_initial_feed() {
    let run = run("G70 G92 X1\nX1");
    assert_eq!(run.moves()[0].feed, Feed::Speed(1000.0 / 60.0));
    assert!(run.ops.iter().any(|op| matches!(op.action, Action::Warn(_))));
    for program in ["G01 X1", "G00 X1\nG01 X2", "F0\nX1"] {
        assert!(failure(program).1.contains("no feed"), "{program}");
    }
}
