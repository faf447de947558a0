use tactus_model::op::Action;
use tactus_model::source::Severity;

use super::{cell, check, run_on};

/// Each follows a block that sets `P1` and a feed. With it stands what its error must say.
const MISTAKES: &[(&str, &str)] = &[
    ("G236", "`G236` (a way into tool radius compensation) is not supported"),
    ("#CS MODE ON [ROTATION_SEQUENCE=XYZ]", "`#CS MODE` is not supported"),
    ("#WAIT INDP ALL", "`#WAIT INDP` is not supported"),
    ("P2=V.G.TIMER[1]", "`V.G.TIMER[1]` is not supported"),
    ("V.A.ABS.X=1", "can only be read"),
    ("P2=V.A.ABS.Q", "axis that the channel lacks"),
    ("LL SUB", "no local subprogram `SUB`"),
    ("L none.nc", "no file `none.nc`"),
    ("X1 G81", "no file is bound to `G81`"),
    ("%late", "not ended before"),
    ("\"A\"", "no macro \"A\""),
    ("\"A\" = \"$IF\"", "cannot hold a `$`"),
    ("$IF P1 $GOTO N10", "no label `N10:`"),
    ("L SEQUENCE [N7]", "no block `N7`"),
    ("P2=P1[0]", "is no array"),
    ("P2=@P1", "outside a cycle"),
    ("P2=LEFT[\"ab\", 1]", "this is a string"),
    ("P2=ORD[\"ab\", 3]", "position 3"),
    ("P2=STR_TO_REAL[\"inf\"]", "is no number"),
    ("#ANG=90 X1", "cannot be reached"),
    ("G02 #ANG=30 X1 R5", "straight move"),
    ("G301 I1", "must follow a move"),
    ("X1 #FRC=5", "belongs to a chamfer"),
    ("G303 I1 X2", "on one line"),
    ("G351 X2", "1 or -1"),
    ("G351 X-1 M8", "stand alone"),
    ("P2=R1", "none has been programmed"),
    ("G92 G98 X1", "takes the axis words"),
    ("#SCALE X0", "scaling factor"),
    ("#CS ON [3]", "not defined"),
    ("G95 F1 X1", "turning spindle"),
    ("V.G.NP[1].ALL = V.G.NP[2].V.X", "sum of zero offsets"),
    ("#CALL AX [X,11,20]", "belongs to another axis"),
    ("#CALL AX [Q,11,20] [Q1,11,21]", "twice"),
    ("#AX LINK [1, B=X]", "different kinds"),
    ("#AX LINK [1, B=A, A=B]", "slave and a master"),
    ("#AX LINK [1, [B=A,1,0]]", "may be 0"),
    ("#AX LINK ON", "not been defined"),
    ("#GEAR LINK ON [TARGET=U]", "no gear"),
    ("#GEAR LINK [TARGET=U AX1=X NUM1=1]", "needs its axis"),
    ("#GEAR LINK ON [TARGETNR=11 AXNR1=1 NUM1=1 DENOM1=1]", "axis of the channel"),
    ("G43", "there is no `G43`"),
    ("G1.5", "whole number"),
    ("#SIGNL [ID1]", "there is no command `#SIGNL`"),
    ("X[INDP_SYN POS=1]", "`INDP_SYN`"),
    ("S[M3 REV100]", "`M3` in brackets"),
    ("M19", "`M19`"),
    ("M17", "main program"),
    ("P2=V.P.A", "not been declared"),
    ("XP2", "`P2` has not been given a value"),
    ("X1=5", "no axis `X1`"),
    ("x5", "no axis `x`"),
    ("X0,5", "found `,`"),
    ("X1.2.3", "found `.`"),
    ("X1 2", "found `2`"),
    ("X\u{2212}5", "found `\u{2212}`"),
    ("X1O", "the letter `O`"),
    ("X", "the block ends"),
    ("X1 X2", "twice"),
    ("X1 I2", "belong to an arc"),
    ("G02 X1", "neither a centre nor a radius"),
    ("G02 X2 I1 R1", "not both"),
    ("G02 Z1 I1 K0.000001", "turns"),
    ("X1 F0", "no feed"),
    ("X214001", "from -214000 to 214000"),
    ("X1e999", "too large"),
    ("P2=10**400", "too large"),
    ("P2=TAN[90]", "`TAN` has no value at 90"),
    ("P2=-1 & 1", "bit operation"),
    ("P2=SIN(30)", "expected `[`"),
    ("G04 -1", "dwell time"),
    ("G04 S1", "turning spindle"),
    ("S-1", "spindle speed"),
    ("M3 M4", "one of"),
    ("$ENDIF", "has no `$IF`"),
    ("$BREAK", "no loop"),
    ("$WHILE 1", "has no `$ENDWHILE`"),
    ("#COMMENT BEGIN", "has no `#COMMENT END`"),
    ("#SIGNAL [CH2]", "`ID` is missing"),
    ("#SIGNAL [ID1 CH3]", "no channel with the number 3"),
    ("#SIGNAL [ID1 P[12]=1]", "from 0 to 11"),
    ("#WAIT [ID1 COUNT2]", "found `COUNT2`"),
    ("#WAIT [ID1 P[1]=P1]", "without its parameter `P[1]`"),
    ("#MSG [\"%d\"]", "no value"),
    ("#MSG [\"\", 1]", "more values"),
];

#[test]
fn each_mistake_is_named_at_its_line_and_moves_nothing() {
    for (block, words) in MISTAKES {
        let run = run_on(cell(), &format!("P1=1 F100\n{block}\n"));
        let error = run.error();
        assert!(error.place.line == 2 && error.message.contains(words), "{block}: {error}");
        assert!(run.moves().is_empty(), "{block}");
    }
}

#[test]
fn the_mark_lies_under_the_faulty_part() {
    for (block, part) in [("N1 G00 X1 G77 Y2", "G77"), ("X[1 + 2/0] Y1", "2/0"), ("X1 Y[P5] (a)", "P5")] {
        let excerpt = run_on(cell(), block).error().excerpt.clone().unwrap();
        assert_eq!(&excerpt.text[excerpt.span], part);
    }
}

#[test]
fn a_file_that_breaks_off_is_not_taken_for_done() {
    let run = run_on(cell(), "G00 X1\nX2");
    assert_eq!((run.stops(0), run.error().place.line), (vec![1.0, 2.0], 2));
}

#[test]
fn deep_nesting_is_refused_and_does_not_overflow_the_stack() {
    for deep in ["[", "-", "P", "ABS[", "1**-"].map(|part| format!("P1={}", part.repeat(4000))) {
        assert!(run_on(cell(), &deep).error().message.contains("nested"), "{}", &deep[..12]);
    }
    assert!(run_on(cell(), &"$DO\n".repeat(1000)).error().message.contains("nested"));
}

#[test]
fn no_jumble_of_words_panics_or_gives_a_figure_that_is_not_finite() {
    const PARTS: &str = "\n|\n|\n|\n| |G0|G1|G2|G3|G4|G18|G91|G92|G161|G93|X|Y|Z|C|I|J|K|R|F|S|M3|N|P1|P|=|[|]|(|)|,|\
        0|1|5|.|1e9|1e-300|-|+|**|/|SQRT[|'H|'|\"|%|\\|é|V.P.A|#VAR|#ENDVAR|#MSG|#SIGNAL|#WAIT|ID|CH|$IF|$ELSE|\
        $ENDIF|$FOR|$ENDFOR|$DO|$ENDDO|$BREAK|$SWITCH|$CASE|X1|Y2|I1|R9|F9|\
        G41|G40|D1|G301|G302=1|#RND=1|#CHF=1|#ANG=|E1|G303|G68|G21|G74|G99|#CS ON|#PSET|#SCALE|$GOTO N1|N1:|LL |L SEQUENCE[N1]|\
        \"A\"=\"X1\"|\"A\"|V.G.|V.A.|NP|WZ|ABS|MID[|@P1|@X|#PUT AX ALL|#PUT AX[X]|#CALL AX[|#AX LINK[1,|#GEAR LINK[";
    let parts: Vec<&str> = PARTS.split('|').collect();
    for seed in 0..5_000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let jumble: String = (0..random.usize(1..12)).map(|_| parts[random.usize(..parts.len())]).collect();
        let program = format!("P1=1 F1\n{jumble}\nM30");
        let run = run_on(cell(), &program);
        let figures = run.ops.iter().filter(|op| matches!(op.action, Action::Move(_) | Action::Dwell(_)));
        let text: String = figures.map(|op| format!("{:?}", op.action)).collect();
        assert!(!text.contains("NaN") && !text.contains("inf"), "{program}");
        let is_done = run.ops.last().unwrap().action == Action::End;
        let errors: Vec<_> =
            check(&program).into_iter().filter(|found| found.severity == Severity::Error).collect();
        assert!(!is_done || program.contains(['$', '%']) || errors.is_empty(), "{program}: {errors:?}");
    }
}
