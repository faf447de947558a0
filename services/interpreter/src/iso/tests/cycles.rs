//! The cycles that make holes.

use super::*;

#[test]
fn the_height_between_holes_is_that_of_rs274() {
    let moves = run("G0 Z10\nG98 G81 X1 Z-1 R2 F1\nX2 R12\nG99 X3 R2\nG98 X4").moves();
    let expected = "rapid Z10, rapid X1, rapid Z2, line Z-1, rapid Z10, rapid Z12, rapid X2, line Z-1, rapid Z12, \
                    rapid X3, rapid Z2, line Z-1, rapid Z2, rapid X4 Z10, rapid Z2, line Z-1, rapid Z10";
    assert_eq!(moves, expected);
}

#[test]
fn the_tool_rises_to_a_higher_r_before_it_moves_sideways() {
    assert!(
        run("G0 Z10\nG99 G81 Z-1 R2 F1\nX5 R6")
            .moves()
            .ends_with("rapid Z2, rapid Z6, rapid X5, line Z-1, rapid Z6")
    );
}

#[test]
fn a_cycle_drills_along_the_normal_of_any_plane() {
    assert_eq!(run("G19 G81 Y1 X-2 R0 F1").moves(), "rapid Y1, line X-2, rapid X0");
    assert_eq!(run("G17.1 G81 U1 W-2 R0 F1").moves(), "rapid U1, line W-2, rapid W0");
}

#[test]
fn a_floating_tap_reverses_its_spindle_inside_one_pass() {
    let story = run("S600 M3\nG84 Z-5 R0 F600 P0.5").story();
    assert!(
        story.contains("at 600 rpm, [, line Z-5, at -600 rpm, dwell 0.5, line Z0, ], at 600 rpm"),
        "{story}"
    );
}

#[test]
fn a_rigid_tap_turns_the_standing_spindle_by_its_pitch() {
    let story = run("M29 S500\nG84 Z-5 R0 F750 Q3").story();
    assert!(story.ends_with("[, tap(1.5) Z-3, tap(-1.5) Z0, ], [, tap(1.5) Z-5, tap(-1.5) Z0, ]"), "{story}");
    assert_eq!(run_as(Family::Haas, "S500 G95 G74 Z-5 R0 F2").moves(), "tap(-2) Z-5, tap(2) Z0");
    let story = run("S100 M3\nG33.1 Z-5 K1.25\nG1 X1 F1").story();
    assert!(story.contains("at 0 rpm, [, tap(1.25) Z-5, tap(-1.25) Z0, ], at 100 rpm, line X1"), "{story}");
}

#[test]
fn fanucs_boring_cycles_step_off_the_wall() {
    let holes = |cycle| run_as(Family::Fanuc, &format!("S1 M3\nG0 Z9\n{cycle} Q0.5 F1")).moves();
    assert_eq!(holes("G76 Z-5 R2"), "rapid Z9, rapid Z2, line Z-5, rapid X0.5, rapid Z9, rapid X0");
    assert_eq!(
        holes("G87 Z-5 R-8"),
        "rapid Z9, rapid X0.5, rapid Z-8, rapid X0, line Z-5, rapid X0.5, rapid Z9, rapid X0"
    );
}

#[test]
fn haas_pecks_shrink_down_to_their_least() {
    let moves = run_as(Family::Haas, "G73 Z-10 R0 I5 J3 K2.5 F1").moves();
    assert_eq!(moves, "line Z-5, rapid Z-4.746, line Z-7.5, rapid Z-7.246, line Z-10, rapid Z0");
}

#[test]
fn k_repeats_and_k0_only_sets_the_cycle_up() {
    let moves = run_as(Family::Fanuc, "G91 G81 Z-1 R0 F1 K0\nX2 K2").moves();
    assert_eq!(moves, "rapid X2, line Z-1, rapid Z0, rapid X4, line Z-1, rapid Z0");
}

#[test]
fn a_cycle_that_lacks_a_word_or_cannot_end_is_refused() {
    assert_refused(&[
        ("G81 X1 R1 F1", "depth"),
        ("G81 Z-1 F1", "retract plane"),
        ("G81 Z-1 R1 F1\nG80\nG81 X1", "depth"),
        ("G81 Z1 R-1 F1", "below"),
        ("G82 Z-1 R1 F1", "dwell"),
        ("G83 Z-1 R1 Q0 F1", "above 0"),
        ("G83 Z-1000 R1 Q0.0001 F1", "steps"),
        ("G81 Z-1 R1 F1 L99999999", "steps"),
        ("G81 Z-1 R1 A5 F1", "A cannot move"),
        ("S1 M4\nG84 Z-1 R1 F1", "M3"),
        ("G86 Z-1 R1 P1 F1", "turning spindle"),
        ("G93 G81 Z-1 R1 F1", "G93"),
    ]);
}
