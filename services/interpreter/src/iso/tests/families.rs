//! Where LinuxCNC, Fanuc, Haas and GRBL disagree.

use tactus_model::cell::Family::{Fanuc, Grbl, Haas, Linuxcnc};

use super::*;

#[test]
fn each_family_counts_a_dwell_its_own_way() {
    let dwells = [Linuxcnc, Grbl, Haas, Fanuc].map(|family| run_as(family, "G4 P500\nG4 P2.").story());
    assert_eq!(
        dwells,
        ["dwell 500, dwell 2", "dwell 500, dwell 2", "dwell 0.5, dwell 2", "dwell 0.5, dwell 0.002"]
    );
}

#[test]
fn a_suspect_reading_warns_unless_the_family_is_set() {
    for program in
        ["G4 P500", "#1 = FIX[-2.5]", "G20 F10", "G91 G10 L2 P1 X1", "M99", "T1 M6\nG43 H0", "G10 L10 P1 R5"]
    {
        assert_eq!(
            (run(program).warnings().len(), run_as(Linuxcnc, program).warnings().len()),
            (1, 0),
            "{program}"
        );
    }
    assert!(run("G4 P1.5\n#1 = FIX[2.5]").warnings().is_empty());
}

#[test]
fn macro_b_has_its_own_arithmetic() {
    let program = "#1 = FIX[-2.5]\n#2 = FUP[-2.5]\n#3 = [6 AND 3]\n#4 = ATAN[-1]/[1]\n#5 = [-7 MOD 3]";
    let results = |run: Run| run.numbers(["#1", "#2", "#3", "#4", "#5"]);
    assert_eq!(results(run(program)), [-3.0, -2.0, 1.0, -45.0, 2.0]);
    assert_eq!(results(run_as(Fanuc, program)), [-2.0, -3.0, 2.0, 315.0, -1.0]);
    assert_eq!(results(run(&format!("GOTO 1\nN1 {program}"))), [-2.0, -3.0, 2.0, -45.0, -1.0]);
}

#[test]
fn a_feed_beside_a_new_unit_takes_the_old_one_only_on_linuxcnc() {
    let feeds = [Linuxcnc, Grbl].map(|family| run_as(family, "G20 G1 X1 F60").feeds()[0]);
    assert_eq!(feeds, [Feed::Speed(1.0), Feed::Speed(25.4)]);
}

#[test]
fn g10_on_fanuc_adds_under_g91_and_sets_the_extra_frames() {
    let program = "G10 L20 P2 X10\nG10 L10 P5 R30\nG10 L12 P5 R2\nG91 G10 L20 P2 X1\nG90 G54.1 P2 G43 H5 X0 Z0\nG41 D5\n#1 = #7021";
    let run = run_as(Fanuc, program);
    assert_eq!((run.story(), run.numbers(["#1"])), ("rapid X11 Z30, cutter 2, cutter 0".into(), [11.0]));
}

#[test]
fn g52_is_a_shift_of_its_own_on_fanuc() {
    let moves = [Linuxcnc, Fanuc].map(|family| run_as(family, "G92 X-5\nG52 X1\nG0 X0").moves());
    assert_eq!(moves, ["rapid X1", "rapid X6"]);
}

#[test]
fn m99_starts_a_fanuc_main_program_again() {
    assert_eq!(run_as(Fanuc, "%\nO1\n#1=#1+1\nIF[#1EQ3]THEN M30\nX#1\nM99\n%").moves(), "rapid X1, rapid X2");
}

#[test]
fn a_number_without_a_point_counts_the_integer_unit() {
    let counting = bench().with(|channel| channel.integer_unit = 0.001);
    let run = counting.run(
        "#1=3\nG1 X1500 Y2. Z#1 A90000 F60\nG4 X500\nG65 P1 X2000 F7\nG20 X10000\nM30\nO1\nX#24 Y#9\nM99",
    );
    assert_eq!(run.story(), "line X1.5 Y2 Z3 A90, dwell 0.5, line X2 Y7, line X25.4");
    assert_eq!(run.feeds()[0], Feed::Speed(1.0));
}

#[test]
fn system_variables_show_modes_positions_and_tools() {
    let program = "G10 L2 P2 X25.4\nG55 G20 G1 X1 F5\nG91\n#1=#4003\n#2=#4014\n#3=#5001\n#4=#5021\n#5=#5241\n#2002=2\n#6=#11002";
    assert_eq!(
        run_as(Fanuc, program).numbers(["#1", "#2", "#3", "#4", "#5", "#6"]),
        [91.0, 55.0, 1.0, 2.0, 1.0, 2.0]
    );
    assert_eq!(run_as(Haas, "#3006=1(TURN PART)").story(), "'TURN PART', pause");
    assert!(run_as(Fanuc, "#1=#3011").error().unwrap().message.contains("#3011 is not supported"));
    assert_eq!(run_as(Linuxcnc, "#3000=4 (a place)\n#4003=5\n#1=[#3000+#4003]").numbers(["#1"]), [9.0]);
}

#[test]
fn macro_b_keeps_its_common_variables() {
    let memory = run_as(Haas, "#100=1\n#500=2").memory();
    assert_eq!(bench().with(|channel| channel.memory = memory).run("G0 X#500 Y#100").moves(), "rapid X2");
}

#[test]
fn look_ahead_codes_change_nothing() {
    let run = run("G08 P1\nG05.1 Q1\nG05 P10000\nG103 P1\nG187 P3\nG0 X1\n#1 = #<_lathe_radius_mode>");
    assert_eq!((run.story(), run.numbers(["#1"])), ("rapid X1".into(), [1.0]));
}
