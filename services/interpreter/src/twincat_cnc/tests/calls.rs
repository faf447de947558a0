use std::sync::Arc;

use tactus_model::cell::Dialect;
use tactus_model::id::ChannelId;

use super::{cell, check, failure, library, run, run_on, run_whole};

#[test]
fn an_error_in_a_subprogram_names_the_calls_that_led_there() {
    let run = run_on(cell(), "G00\nL b.nc\nM30\n=== b.nc\n%L in\nXP9\n%b\nX1\nLL IN\nM17");
    let place = &run.error().place;
    let chain: Vec<_> = [place].into_iter().chain(place.callers()).map(ToString::to_string).collect();
    assert_eq!((chain.join(" "), run.stops(0)), ("b.nc:2 b.nc:5 a.nc:2".into(), vec![1.0]));
}

#[test]
fn a_call_that_never_returns_or_a_file_that_breaks_off_is_an_error() {
    assert!(failure("%L A\nLL A\n%main\nLL A\nM30").1.contains("nested"));
    assert!(failure("L b.nc\nM30\n=== b.nc\nG00 X1").1.contains("without `M17`"));
}

#[test]
fn a_bound_word_calls_its_file_after_the_move_and_is_plain_within_it() {
    let run = run_whole(
        "#FILE NAME [M6=\"m6.nc\" G800=\"g.nc\"]\nG00 M6 X1\nG800 [5, , @P1 + 1] Y1\nM30\n=== m6.nc\nX2 M6\nM17\n\
         === g.nc\nX=@P1 Y=V.G.@P[2].VALID Z=@P3\nM29",
    );
    assert_eq!(run.path(), "1,0,0 2,0,0 2,1,0 5,0,6");
}

#[test]
fn a_cycle_gives_back_the_modes_but_not_a_shift() {
    let run = run(
        "%L C\nG54 G91 G21 G92 Y5\nP1 = IS_STRING[@P1] + IS_NUMBER[@P2]\n%m\nG00\nLL CYCLE [NAME=C @P1=\"a\" @P2=1]\nX1 Y0",
    );
    assert_eq!((run.path(), run.number("P1")), ("1,5,0".into(), 2.0));
}

#[test]
fn a_block_modal_cycle_follows_every_block_but_statements_and_calls() {
    let run = run(
        "%L C\nP1 += 1\n%L D\n%m\nP1=0\nLL CYCLE [NAME=C MODAL_BLOCK]\nP2=0\n(none)\n$IF 1\nLL D\n$ENDIF\n#FLUSH",
    );
    assert_eq!(run.number("P1"), 3.0);
}

#[test]
fn a_sequence_ends_at_its_last_block_its_mark_or_its_own_call() {
    for (blocks, count) in [
        ("N1 P1+=1\nL SEQUENCE [N3 N1 REPEAT=2]\nN3 P1+=10", 33.0),
        ("N1 P1+=1\nL SEQUENCE [N1 N3 REPEAT=2 ENDTAG]\nN3 P1+=10", 13.0),
        ("[A] P1+=1\nP1+=10\n#SEQUENCE END\nL SEQUENCE [[a] BEGIN]", 22.0),
        (
            "L SEQUENCE [NAME=\"b.nc\" [A] [B] REPEAT=3]\nM30\n=== b.nc\nP1=99\n[A] P1+=1\n[B] P1+=10\nP1=99",
            33.0,
        ),
    ] {
        assert_eq!(run(&format!("P1=0\n{blocks}")).number("P1"), count, "{blocks}");
    }
}

#[test]
fn called_files_lists_those_of_every_branch_and_of_names_in_variables() {
    let program = "#VAR\nV.P.F : STRING[9] = \"d.nc\"\n#ENDVAR\nL V.P.F\n#WAIT FOR V.E.GO\n$IF V.E.A\nL b\n$ENDIF\n\
                   #FILE NAME [G81=\"e.nc\"]\nM30\n=== b.nc\nL CYCLE [NAME=c.nc]\nM17\n=== c.nc\nM17\n=== d.nc\nM17\n\
                   === e.nc\nM17\n=== unused.nc\nM17";
    let dialect = Some(Dialect::TwincatCnc);
    let mut files = crate::called_files(Arc::new(cell()), ChannelId(0), "a.nc", dialect, library(program));
    files.sort();
    assert_eq!(files, ["b.nc", "c.nc", "d.nc", "e.nc"]);
}

#[test]
fn check_finds_missing_labels_subprograms_and_mistakes_in_called_files() {
    let program =
        "%L A\n$GOTO [OUT]\n$IF 1\n%m\n#WAIT FOR V.E.GO\n[OUT] LL B\nL b.nc\nL c.nc\nM30\n=== b.nc\nG43\nM17";
    let places: Vec<_> = check(program).iter().map(|found| found.place.to_string()).collect();
    assert_eq!(places, ["a.nc:2", "a.nc:3", "a.nc:6", "a.nc:8", "b.nc:1"]);
}
