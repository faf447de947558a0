//! Threads, cutting speed and the turning cycles.

use super::*;

const PROFILE: &str =
    "G18 F100\no1 sub\nG0 X2 Z0\nG1 X4 Z-2\nW-4\nX2.5 Z-8\nZ-10\nG2 X4.5 Z-12 I2\nG1 X6\no1 endsub\n";

#[test]
fn a_threading_pass_holds_all_its_threads_and_the_retract() {
    let story = run("S100 M3\nG33 Z-4 K1.5\nG32 X3 Z-8 F2\nG0 X9\nZ0").story();
    assert!(
        story.contains("at 100 rpm, [, thread(1.5) Z-4, thread(2.5) X3 Z-8, rapid X9, ], rapid Z0"),
        "{story}"
    );
    assert_refused(&[
        ("G33 Z1 K1", "turning spindle"),
        ("S1 M3\nG33 Z1", "pitch"),
        ("S6000 M3\nG33 Z9 K6", "600.0 mm/s"),
    ]);
}

#[test]
fn g76_makes_the_passes_of_rs274() {
    let moves = run("G18 G7 S100 M3 G0 X10 Z2\nG76 P1.5 Z20 I-1 J0.6 K1 Q30 E1 L2").moves();
    let expected = "rapid X5 Z2, rapid X5.2 Z2.1732, rapid X4.2, thread(1.5) Z18.8845, thread(1.6771) X4.7 Z19.8845, \
                    rapid X5.2, rapid X5 Z2.2887, rapid X4, thread(1.5) Z19, thread(1.6771) X4.5 Z20, rapid X5";
    assert_eq!(moves, expected);
}

#[test]
fn the_cutting_speed_goes_about_the_programs_x0() {
    let run = run("G10 L2 P1 X7\nG96 S120 D3000 M3\nG95 G1 X10 F0.1\nG97\n#1 = ROUND[#<_rpm>]");
    assert!(run.story().contains("at 2000 mm/s about 7, line X17"));
    assert!(
        matches!(run.feeds()[..], [Feed::PerTurn(feed)] if (feed.per_turn, feed.spindle_speed) == (0.1, 18_000.0))
    );
    assert_eq!(run.numbers(["#1"]), [1910.0]);
}

#[test]
fn a_turning_tools_tip_lies_where_its_orientation_says() {
    let run = run("G18 G42.1 D1 L3");
    assert!(
        run.actions().any(
            |action| matches!(action, Action::Compensate(Some(cutter)) if cutter.tip == [0.5, 0.0, -0.5])
        )
    );
}

#[test]
fn g71_clears_the_outside_and_then_the_pocket_as_rs274_does() {
    let outside = "rapid X5 Z1, line Z-12, rapid X5.3 Z-11.7, rapid Z0.7, rapid X5 Z1, \
                   rapid X3 Z0.3333, line Z-1, rapid X3.3 Z-0.7, rapid Z0.0333, rapid X3 Z0.3333, \
                   rapid X2 Z0, line X4 Z-2, line Z-6, ";
    let pocket = "line X3 Z-7.3333, line Z-11.3229, rapid X3.3 Z-11.0229, rapid Z-7.6333, line X3 Z-7.3333, \
                  line X2.5 Z-8, line Z-10, arc(-90) X4.5 Z-12, line X6";
    let moves = |code| run(&format!("{PROFILE}{code} Q1 X5 Z1 I2 R0.3")).moves();
    assert_eq!(moves("G71"), format!("{outside}{pocket}"));
    assert_eq!(moves("G71.1"), format!("{outside}line Z-11.9365, arc(-14.4775) X4.5 Z-12, line X6"));
    assert!(moves("G71.2").starts_with("rapid X5 Z1, rapid X2 Z0, line X4 Z-2, line Z-6, line Z-11.9365"));
}

#[test]
fn g70_steps_down_to_its_last_distance_and_cuts_corners() {
    let moves = run("G18 F1\no1 sub\nG0 X2 Z0\nG1 Z-5 A1\nX6\no1 endsub\nG70 Q1 X7 Z1 D1 P2").moves();
    let expected = "rapid X7 Z1, rapid X2.5 Z0, line Z-4, arc(-90) X3 Z-4.5, line X6, \
                    rapid X7 Z1, rapid X2 Z0, line Z-4, arc(-90) X3 Z-5, line X6";
    assert_eq!(moves, expected);
}

#[test]
fn a_profile_that_runs_back_and_fanucs_form_are_refused() {
    assert_refused(&[
        (&format!("{PROFILE}G72 Q1 X7 Z1"), "runs back"),
        ("G18 F1\nG71 U2 R1", "Fanuc"),
        ("G18 F1\nG70 Q5", "o5"),
    ]);
}
