use super::{cell, check, failure, run, run_on};

#[test]
fn a_branch_that_is_passed_over_keeps_its_own_constructs_apart() {
    let run = run("G00\n$IF 0\n$IF P9\nX1\n$ELSE\nX2\n$ENDIF\n$WHILE P9\n$BREAK\n$ENDWHILE\n\
                   #COMMENT BEGIN\n$ELSE\n#COMMENT END\nN[P9*10] $ELSEIF 1\nX3\n$ELSEIF P9\n$ELSE\nX4\n$ENDIF");
    assert_eq!(run.stops(0), [3.0]);
}

#[test]
fn continue_goes_through_a_switch_to_the_test_of_its_loop() {
    let run = run("G00 P1=0\n$DO\nP1=P1+1\n$SWITCH P1\n$CASE 2\n$CONTINUE\n$CASE 3\nX30\n$DEFAULT\nXP1\n\
                   $ENDSWITCH\n$ENDDO P1 < 4");
    assert_eq!(run.stops(0), [1.0, 30.0, 3.0, 4.0]);
}

#[test]
fn a_counter_may_be_changed_by_its_loop_but_the_end_is_fixed() {
    let run = run("G00 P2=6\n$FOR P1=1,P2,1\nXP1 P1=P1+1 P2=0\n$ENDFOR");
    assert_eq!((run.stops(0), run.number("P1")), (vec![1.0, 3.0, 5.0], 7.0));
}

#[test]
fn a_loop_longer_than_the_reader_window_comes_back_to_its_start() {
    let run = run(&format!("G00\n$FOR P1=1,2,1\nXP1\n{}$ENDFOR", "(a line of some length)\n".repeat(4000)));
    assert_eq!(run.stops(0), [1.0, 2.0]);
}

#[test]
fn a_skipped_block_takes_its_further_lines_with_it() {
    let mut cell = cell();
    cell.channels[0].block_skip = true;
    let run = run_on(cell, "G00\n/2 X1 \\\nY1\nZ1\nM30");
    assert_eq!(run.moves().iter().map(|motion| &motion.to[..3]).collect::<Vec<_>>(), [[0.0, 0.0, 1.0]]);
}

#[test]
fn check_finds_the_mistakes_of_every_branch_without_running_a_loop() {
    let program = "%a\nG02 X1 R0.1 F1\n$WHILE 1\n$IF P1 > 2\nG43\n$ELSE\nX1 X2\n$ENDIF\n$IF 0\nX Y Z\n$ENDIF\n\
                   XP7/P8 GP3 \nP2=1/0\n$ENDWHILE\n$FOR P1=1,2\n$ENDFOR\n$REPEAT\nM30";
    assert_eq!(
        check(program).iter().map(|error| error.place.line).collect::<Vec<_>>(),
        [2, 5, 7, 13, 15, 17]
    );
}

#[test]
fn check_passes_a_right_program_whose_values_come_later() {
    let program = "#VAR\nV.P.N=1\n#ENDVAR\n#WAIT [ID1 P[0]=P1 CH2]\nG02 XP1 R[SQRT[P1]] FP1\n\
                   #SIGNAL [IDP1 CHP1 P[P1]=1]\n$IF V.P.N\n#ERROR [ID3 RC2]\n$ENDIF\nM30\nnever read";
    assert_eq!(check(program), []);
}

#[test]
fn a_jump_may_enter_a_branch_and_leave_a_loop_but_not_enter_one() {
    let run = run(
        "G00 $GOTO [in]\n$IF 0\n[IN] X1\n$ELSE\nX2\n$ENDIF\n$FOR P1=3,9,1\nXP1\n$IF P1 == 4 $GOTO N[P1*10]\n$ENDFOR\nN40: X5",
    );
    assert_eq!(run.stops(0), [1.0, 3.0, 4.0, 5.0]);
    assert!(
        failure("$GOTO N5\n$WHILE 1\nN5:\n$ENDWHILE\nM30").1.contains("into the `$WHILE` loop of line 2")
    );
}

#[test]
fn a_label_counts_neither_in_a_comment_nor_without_its_colon() {
    let run = run("G00 $GOTO N5\nN5 X1\n#COMMENT BEGIN\nN5: X2\n#COMMENT END\nN5: X3");
    assert_eq!(run.stops(0), [3.0]);
}

#[test]
fn a_move_is_not_kept_back_from_a_loop_that_never_ends() {
    assert_eq!(run_on(cell(), "G00 X1\n$WHILE 1\n$ENDWHILE").stops(0), [1.0]);
}

#[test]
fn a_switch_may_assign_its_value_and_a_variable_needs_no_declaration() {
    let run = run("G00\n$SWITCH V.L.N = 1 + 1\n$CASE 2\nXV.L.N\n$ENDSWITCH");
    assert_eq!(run.stops(0), [2.0]);
}

#[test]
fn a_branch_that_is_not_taken_has_the_syntax_of_its_conditions_checked() {
    let nested = |condition| format!("$IF 0\n$IF {condition}\n$ENDIF\n$ENDIF\nG00 X1");
    assert_eq!(failure(&nested("XY")).0, 2);
    assert_eq!(run(&nested("1/P9 > V.P.NONE")).stops(0), [1.0]);
}
