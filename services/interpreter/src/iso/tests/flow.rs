//! Calls, loops and jumps.

use super::*;

#[test]
fn a_fault_in_a_called_file_names_the_chain_of_calls() {
    let files = bench()
        .file("Outer.NGC", "o<outer> sub\nM98 P12\no<outer> endsub")
        .file("O0012.nc", "%\nO12\nG0 X1\nG777\nM99\n%");
    let run = files.run("\no<outer> call");
    let place = &run.error().unwrap().place;
    let chain: Vec<_> = std::iter::once(place).chain(place.callers()).map(ToString::to_string).collect();
    assert_eq!(chain, ["O0012.nc:4", "Outer.NGC:2", "main.nc:2"]);
}

#[test]
fn arguments_that_are_left_out_are_zero_as_in_rs274() {
    assert_eq!(
        run("o1 sub\n#40 = #2\no1 endsub\n#2 = 5\no[0 + 1] call [3]").numbers(["#40", "#2"]),
        [0.0, 5.0]
    );
}

#[test]
fn break_and_continue_work_in_a_do_loop() {
    let program = "o1 do\n#1 = [#1 + 1]\no2 if [#1 EQ 2]\no1 continue\no2 elseif [#1 EQ 4]\no1 break\no2 endif\nG0 X#1\no1 while [1]";
    assert_eq!(run(program).moves(), "rapid X1, rapid X3");
}

#[test]
fn g66_calls_after_each_move_but_not_from_inside() {
    let moves = run("G66 P9 Z-2\nG0 X1\nM8\nX2\nG67\nX3\nM30\nO9\nZ#26\nZ0\nM99").moves();
    assert_eq!(moves, "rapid X1, rapid Z-2, rapid Z0, rapid X2, rapid Z-2, rapid Z0, rapid X3");
}

#[test]
fn m98_takes_its_rounds_from_p_and_m99_may_name_a_block() {
    assert_eq!(run("G91\nM98 P20007\nM30\nO7\nG0 X1\nM99").moves(), "rapid X1, rapid X2");
    assert_eq!(run("M98 P7\nG0 X1\nN5 G0 Y1\nM30\nO7\nM99 P5").moves(), "rapid Y1");
}

#[test]
fn a_percent_closes_the_program_and_a_file_cut_short_does_not() {
    assert_eq!(run("%\nG0 X1\n%\nnotes").moves(), "rapid X1");
    assert_eq!(run("%\no1 sub\no1 endsub\n%").moves(), "");
    assert_refused(&[("%\nG0 X1", "closing `%`"), ("", "empty")]);
}

#[test]
fn broken_flow_is_refused() {
    assert_refused(&[
        ("GOTO 5", "N5"),
        ("END1", "DO1"),
        ("M98 P4", "O4"),
        ("o<gone> call", "gone"),
        ("o1 if [0]", "endif"),
        ("o1 endwhile", "while"),
        ("G0 X1\nO5", "runs into"),
        ("M97 P1\nN1 M97 P1", "nested"),
    ]);
}

#[test]
fn a_loop_without_end_leaves_every_step_short_and_hears_variables() {
    let (mut interpreter, mut ops) = (bench().start("N1 IF [#100 NE 1] GOTO 1\nG0 X1"), Vec::new());
    assert_eq!(interpreter.step(&mut ops), Step::More);
    assert!(interpreter.set_variable("R1", Value::Number(1.0)).is_err());
    assert!(interpreter.set_variable("#5221", Value::Number(1.0)).is_err());
    interpreter.set_variable("#100", Value::Number(1.0)).unwrap();
    assert_eq!(interpreter.step(&mut ops), Step::Done);
}
