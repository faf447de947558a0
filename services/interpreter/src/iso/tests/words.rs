//! Reading words, plain moves, and the M codes.

use tactus_model::cell::AxisKind;
use tactus_model::op::{Blending, Permissions, Timing};
use tactus_model::port::Port;

use super::*;

#[test]
fn blanks_case_and_trailing_points_mean_nothing() {
    let program =
        "/\nn10 g0.x1 . 5y-.5 (a [b] #c (d)) z+ 2;e\nN10 #6=3\n/X - [ #6 / 2 ] A1.000000000000001\n\x1a";
    assert_eq!(run(program).moves(), "rapid X1.5 Y-0.5 Z2, rapid X-1.5 A1");
    assert_eq!(bench().with(|channel| channel.block_skip = true).run(program).moves(), "rapid X1.5 Y-0.5 Z2");
}

#[test]
fn mistakes_are_named_at_their_line() {
    assert_refused(&[
        ("G0 X.02.48", "not a number"),
        ("G4 P", "P has no value"),
        ("G54x", "X has no value"),
        ("G0 X1 X2", "two X"),
        ("G0 X1,5", "expected"),
        ("G0 X1 (open", "closing"),
        ("G0 X1 E5", "E has no meaning"),
        ("X1", "motion code"),
        ("IF [1 EQ 1]", "GOTO"),
        ("G12 I5", "circular pocket"),
        ("$H", "GRBL"),
        ("G50 S2000", "lathe"),
        ("G0 X1\nG28.1 Z0", "no axis words"),
        ("#3000=7(NO TOOL);", "alarm 7: NO TOOL"),
        ("M3 M4", "cannot share"),
        ("G1 F100 X1\nG95 X2", "no feed"),
        ("G1 F1 G28 X1", "axis words"),
        ("G2 X10 I5 K2 F1", "outside the plane"),
        ("G2 X10 I5 R5 F1", "not both"),
        ("G90.1 G2 X10 I5 F1", "both I and J"),
        ("G17.1 G2 X10 I5 F1", "G17, G18 or G19"),
        ("G91 G53 G0 X1", "absolute"),
        ("G0 X[SQRT[-1]]", "SQRT"),
        ("#<_x> = 1", "only be read"),
        ("#5420 = 1", "only be read"),
        ("M52 P1", "adaptive feed"),
        ("M62 P256", "port"),
        ("G41 D1\nG55", "compensation"),
        ("G41 D1\nG42 D1", "on already"),
    ]);
}

#[test]
fn a_rejected_block_leaves_no_op_and_no_assignment() {
    let run = run("#1 = 1\nG0 X1\n#1 = 2 #2 = 3 M8 S100 M3 G10 L2 P1 X5 Q7 (MSG, no)");
    assert!(matches!(
        run.actions().collect::<Vec<_>>()[..],
        [Action::Axes(..), Action::Move(_), Action::Fail(_)]
    ));
    assert_eq!(run.variables, Variables::from([("#1".into(), Value::Number(1.0))]));
}

#[test]
fn a_channel_refuses_the_axes_that_it_lacks() {
    let lathe = || {
        bench().with(|channel| {
            let layout = Arc::make_mut(&mut channel.layout);
            layout.axes.retain(|axis| "XZ".contains(&axis.name));
            layout.space = [Some(0), None, Some(1)];
        })
    };
    assert_eq!(lathe().run("G18 G2 X5 Z5 K5 F1\nG28").moves(), "arc(-90) X5 Z5, rapid X0 Z0");
    for program in ["G0 Y0", "G2 I5 F1", "G0 @5 ^45", "G10 L2 P1 R30\nG0 X1"] {
        assert_eq!(lathe().run(program).error().unwrap().message, "the channel has no axis Y", "{program}");
    }
}

#[test]
fn inches_scale_the_feed_of_linear_axes_only() {
    let feeds = run("G20\nG1 A90 F60\nX1 A0\nG93 X2 F30").feeds();
    assert_eq!(feeds, [Feed::Speed(1.0), Feed::Speed(25.4), Feed::Duration(2.0)]);
}

#[test]
fn polar_words_go_about_the_origin() {
    assert_eq!(run("G0 @5 ^90\nG91 ^90 Z1\n@1").moves(), "rapid Y5, rapid X-5 Y0 Z1, rapid X-6");
    assert_eq!(run("G20 G16 G0 X1 Y90\nG91 Y90\nG15 X1").moves(), "rapid Y25.4, rapid X-25.4 Y0, rapid X0");
    assert_refused(&[("G91 G0 ^90", "origin"), ("G0 X1 @1", "X or Y")]);
}

#[test]
fn a_modulo_axis_turns_by_the_sign_on_linuxcnc_and_the_shorter_way_elsewhere() {
    let turn = |family| {
        let bench =
            bench().with(|channel| Arc::make_mut(&mut channel.layout).axes[5].kind = AxisKind::Modulo);
        bench.with(|channel| channel.family = family).run("G0 C270\nC0\nC-90").moves()
    };
    assert_eq!(turn(None), "rapid C270, rapid C360, rapid C90");
    assert_eq!(turn(Some(Family::Fanuc)), "rapid C-90, rapid C0, rapid C-90");
}

#[test]
fn splines_run_through_their_control_points() {
    let run = run(
        "F100\nG5 I0 J3 P0 Q-3 X1 Y1\nG5 P0 Q-3 X2 Y2\nG5.1 X4 I1 J2\nG5.2 P2 L3\nX5 Y5\nX6 Y2 P3\nX7 Y0\nG5.3",
    );
    let splines: Vec<_> = (run.actions())
        .filter_map(|action| match action {
            Action::Move(tactus_model::op::Move { shape: Shape::Spline(spline), .. }) => Some(spline),
            _ => None,
        })
        .collect();
    assert_eq!(splines[1].controls[1].0, [1.0, 4.0, 0.0]);
    assert_eq!(splines[2].point(0.5), [3.0, 3.0, 0.0]);
    assert_eq!(splines[3].knots, [0.0, 0.0, 0.0, 0.5, 1.0, 1.0, 1.0]);
    assert_eq!(splines[3].controls.iter().map(|control| control.1).collect::<Vec<_>>(), [2.0, 1.0, 3.0, 1.0]);
    assert_refused(&[
        ("F1\nG5 P1 Q1 X1", "I and J"),
        ("F1\nG5.2 X1\nX2\nG0 X0", "G5.3"),
        ("G5.1 I1 Z1 F1", "Z"),
    ]);
}

#[test]
fn corners_are_cut_once_the_next_move_is_known() {
    let run = run("G1 X10 ,R2 F100\n(between)\nY10 ,C1 M8\nX0");
    assert_eq!(run.story(), "line X8, arc(90) X10 Y2, M8, line Y9, line X9 Y10, line X0, M9");
    assert_refused(&[
        ("G1 X10 ,R2 F1\nG0 Y10", "line 1"),
        ("G1 X10 ,R2 F1\nM30", "line 1"),
        ("G1 X10 ,R2 F1\nY1", "too large"),
        ("G1 X10 ,C2 F1\nZ5", "plane"),
    ]);
}

#[test]
fn a_cut_waits_for_the_spindle_but_not_for_a_lasers_power() {
    let story = run("S600 M3\nG0 X1\nG1 X2 F100\nX3 S300\nM8\nM2").story();
    assert_eq!(story, "S600, M3, rapid X1, at 600 rpm, line X2, S300, line X3, M8, M5, at 0 rpm, M9");
}

#[test]
fn a_tool_change_stops_the_spindle_first() {
    assert_eq!(
        run("S1 M3\nT2 M6\nM19 R90\nM0").story(),
        "S1, M3, T2, at 0 rpm, M6, M19, at 90 degrees, M0, pause"
    );
}

#[test]
fn a_tool_change_beside_the_contour_reads_the_position() {
    let syncs = |program| run(program).actions().filter(|action| **action == Action::Sync).count();
    assert_eq!(syncs("G41 D1 G0 X10\nG40\nM6"), 1);
    assert_eq!(syncs("G41 D1 G0 X10\nG40 X20\nM6"), 0);
}

#[test]
fn outputs_change_at_once_or_with_the_next_move() {
    let story = run("M62 P1\nM63 P1\nM67 E2 Q1.5\nM64 P0\nG0 X1\nM62 P3").story();
    assert_eq!(story, "M62, M63, M67, M64, Digital(0)=1, Digital(1)=0, Analog(2)=1.5, rapid X1, M62");
}

#[test]
fn m66_asks_for_its_input_once_the_path_stands() {
    let mut interpreter = bench().start("M66 P3 L3 Q5\n#1 = #5399");
    let mut ops = Vec::new();
    assert!(matches!(interpreter.step(&mut ops), Step::Ask(_, Request::Standing)));
    interpreter.answer(Answer::Standing(standing(&ops, None)));
    let asked = interpreter.step(&mut ops);
    assert!(matches!(asked, Step::Ask(_, Request::Input { port: Port::Digital(3), timeout: 5.0, .. })));
    interpreter.answer(Answer::Absent);
    assert_eq!(interpreter.step(&mut ops), Step::Done);
    assert_eq!(interpreter.variables()["#1"], Value::Number(-1.0));
}

#[test]
fn a_builders_code_takes_its_arguments_along_and_a_handshake_beats_linuxcncs_meaning() {
    assert_eq!(run("M101 P2 Q3").story(), "P2, Q3, M101");
    let run = bench().with(|channel| channel.handshake = vec![52]).run("M52");
    assert!(run.actions().any(|action| matches!(action, Action::Aux(_, Timing::Handshake))));
}

#[test]
fn saved_modes_come_back_whole() {
    let saving = "G55 G43 H1 G64 P0.1 F600 S100 M3 M8\n";
    let changing = "G20 G91 G18 G54 G49 G61 F1 S5 M4 M9 M49\n";
    for program in
        [format!("{saving}M70\n{changing}M72"), format!("o1 sub\nM73\n{changing}o1 endsub\n{saving}o1 call")]
    {
        let run = run(&(program + "\nG1 X1 Z1\n#1 = #<_plane> #2 = #<_coord_system>"));
        assert!(
            run.story().ends_with("M8, S100, M3, at 100 rpm, line X1 Z51, M5, at 0 rpm, M9"),
            "{}",
            run.story()
        );
        assert_eq!((run.feeds(), run.numbers(["#1", "#2"])), (vec![Feed::Speed(10.0)], [170.0, 550.0]));
        let controls: Vec<_> =
            run.actions().filter(|action| matches!(action, Action::Blend(_) | Action::Permit(_))).collect();
        assert!(
            controls
                .ends_with(&[&Action::Blend(Blending::Tolerance(0.1)), &Action::Permit(Permissions::ALL)])
        );
    }
    assert_refused(&[("M70\nM71\nM72", "M70")]);
}

#[test]
fn comments_print_parameters_in_the_format_asked_for() {
    let program = "#1 = 2.25 #<a b> = 3 (debug, #1 %d#<AB> %.1f#<ab> 5% #<none>)\n(MSG, #1)\n(msg, off)(plain)\n(LOG, closed)\nDPRNT[D*#1[23]]";
    assert_eq!(run(program).story(), "'2.250000 3 3.0 5% ######', '#1', 'D 2.250'");
    assert_refused(&[("(ABORT, no part)", "no part")]);
}

#[test]
fn no_mangled_program_panics_or_moves_to_nowhere() {
    let seeds = [
        "G21 G18 S100 M3 F9\no1 sub\nG0 X2 Z0\nG1 X4 Z-2 A0.1\nZ-6\nG2 X6 Z-8 I2\no1 endsub\nG71 Q1 X7 Z1 D0.5 I1\nG70 Q1 D1 P2\nG76 P1 Z-9 I-1 J.3 K1 E1 L3",
        "#1=2\nWHILE[#1LT5]DO1\nG65 P9 A#1\n#1=#1+1\nEND1\nM30\nO9\nG68 R#1\nG51 P2\nG1 X#1 ,R1 F5\nG3 Y9 R6\nG83 Z-5 R1 Q2 L2\nM99",
        "G0 X1\nG10 L20 P1 X2\nG92 Y3\nG43.1 Z2\nM70\nG5.2 X1 P2 F1\nX2\nG5.3\nG38.3 X9\no<a> if [#5070 EQ 0]\n(debug,#5061)\no<a> endif\nM72\nG0 @2 ^3",
    ];
    for seed in 0..1000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text = seeds[random.usize(..seeds.len())].as_bytes().to_vec();
        for _ in 0..random.usize(1..4) {
            let (at, byte) =
                (random.usize(..text.len()), *random.choice(b"0001199-.\n #[]GMXZRPQLIK\xe4").unwrap());
            text.splice(at..at + random.usize(..2), [byte]);
        }
        let (mut interpreter, mut ops) = (bench().start(&text), Vec::new());
        for _ in 0..10 {
            if matches!(interpreter.step(&mut ops), Step::Ask(..)) {
                interpreter.answer(Answer::Standing(standing(&ops, None)));
            }
        }
        let shown =
            format!("{:?}", ops.iter().filter(|op| matches!(op.action, Action::Move(_))).collect::<Vec<_>>());
        assert!(!shown.contains("NaN") && !shown.contains("inf"), "seed {seed}");
    }
}
