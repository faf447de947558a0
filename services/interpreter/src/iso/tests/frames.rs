//! Offsets, transforms, tool data and measuring.

use super::*;

const CROOKED: &str = "G10 L2 P1 X100 Y50 Z-7 R30\nG43 H1 G0 X3 Y4 Z5\nG92 X1 Z2\nG91 G0 X2 Y1\n";

#[test]
fn l20_g92_and_l10_give_the_present_point_its_value_under_every_other_offset() {
    for setting in ["G10 L20 P0 X9 Z8", "G92 X9 Z8", "G10 L20 P0 X9\nG10 L10 P2 Z8\nG43 H2"] {
        let run = run(&format!("{CROOKED}{setting}\n#1 = #<_x> #2 = #<_y> #3 = #<_z>"));
        assert_eq!(run.numbers(["#1", "#2", "#3"]), [9.0, 5.0, 8.0], "{setting}");
    }
}

#[test]
fn stored_positions_are_machine_positions_under_every_offset() {
    let moves =
        run(&format!("{CROOKED}G90 G53 X1 Y2 Z3\nG91 G28.1\nG90 G53 X0 Y0 Z0\nG91 G28 Z0\nG28")).moves();
    assert!(moves.ends_with("rapid X1 Y2 Z3, rapid X0 Y0 Z0, rapid Z3, rapid X1 Y2"), "{moves}");
}

#[test]
fn l11_measures_a_tool_in_the_last_frame() {
    assert_eq!(run("G10 L2 P9 Z-100\nG0 Z-60\nG92 Z0\nG10 L11 P7 Z1").memory().tools[&7].length, 39.0);
}

#[test]
fn tool_offsets_are_replaced_or_added_axis_by_axis() {
    let moves = run("G43 H1\nG43.1 X2\nG0 X0 Z0\nG43.2 H2\nZ0\nG43.2 Z1\nZ0\nG44 H2 Z0").moves();
    assert_eq!(moves, "rapid X2 Z50, rapid Z70, rapid Z71, rapid Z-20");
}

#[test]
fn an_unknown_tool_warns_once_or_fails() {
    assert_eq!(run("G43 H9\nG41 D9").warnings().len(), 1);
    let strict =
        |program| bench().with(|channel| channel.assumes_tools = false).run(program).error().is_some();
    assert!(strict("G43 H9") && strict("T9 M6 G41") && !strict("T9 M6\nG10 L1 P9 R1\nG41"));
}

#[test]
fn offsets_last_into_the_next_program() {
    let memory = run("G10 L2 P2 X10\nG92 Y-5\n#5243 = 7\nG30.1").memory();
    assert_eq!(
        bench().with(|channel| channel.memory = memory).run("G55 G0 X0 Y0 Z0").moves(),
        "rapid X10 Y5 Z7"
    );
}

#[test]
fn scaling_and_mirrors_carry_arcs_and_the_cutters_side_along() {
    assert_eq!(run("G51 X0 Y0 Z0 P2\nG0 X5\nG3 X0 Y5 R5 F1").moves(), "rapid X10, arc(90) X0 Y10");
    let mirrored = run("G51.1 X1\nG0 X5\nG41 D1 G3 X0 Y5 I-5 F1\nG40 G50.1 X0\nG0 X5");
    assert_eq!(mirrored.moves(), "rapid X-3, arc(-90) X2 Y5, rapid X5");
    assert!(
        mirrored
            .actions()
            .any(|action| matches!(action, Action::Compensate(Some(cutter)) if cutter.normal[2] == -1.0))
    );
    assert_refused(&[
        ("G51 I2 J1\nG2 I5 F1", "unevenly"),
        ("G51 X2 Y2", "factor"),
        ("G68 R5 G1 X1 F1", "axis words"),
    ]);
}

#[test]
fn a_probe_reports_in_the_frame_and_unit_of_the_program_and_leaves_the_axes_where_they_stop() {
    let run = Bench { probe: Some(35.4), ..bench() }.run("G10 L2 P1 X10\nG20\nG38.2 X2 F5\nG91 G0 X-1");
    assert_eq!((run.numbers(["#5061", "#5070"]), run.moves()), ([1.0, 1.0], "line X60.8, rapid X10".into()));
}

#[test]
fn a_probe_that_finds_nothing_fails_only_where_its_code_says_so() {
    assert_eq!(run("G0 X1\nG31 X5 F1\nX6\nG38.3 X7").moves(), "rapid X1, line X5, rapid X6, line X7");
    assert_eq!(run("#5070 = 1\nG38.5 X0 F1").numbers(["#5070"]), [0.0]);
    let failed = run("G38.2 X5 F1");
    assert!(matches!(
        failed.actions().collect::<Vec<_>>()[2..],
        [Action::Sync, Action::Axes(..), Action::Fail(_)]
    ));
    assert_refused(&[("G38.2 X0 F1", "where it starts"), ("G41 D1\nG38.2 X9 F1", "compensation")]);
}
