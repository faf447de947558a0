use tactus_model::op::Action;

use super::{cell, check, run_on};

/// Each follows a block that sets `P1` and a feed. With it stands what its error must say.
const MISTAKES: &[(&str, &str)] = &[
    ("G41", "`G41` (tool radius compensation) is not supported"),
    ("G43", "there is no `G43`"),
    ("G1.5", "whole number"),
    ("D1", "`D` (tool compensation) is not supported"),
    ("X1 E5", "`E`"),
    ("LL SUB", "`LL`"),
    ("%L SUB", "`%L`"),
    ("%late", "before its first block"),
    ("\"A\" = \"X1\"", "macro"),
    ("#CS ON [1,2,3,0,0,0]", "`#CS` is not supported"),
    ("X1 #ANG=30", "`#ANG` is not supported"),
    ("#SIGNL [ID1]", "there is no command `#SIGNL`"),
    ("$IF P1 $GOTO N10", "`$GOTO` is not supported"),
    ("X[INDP_SYN POS=1]", "`INDP_SYN`"),
    ("S[M3 REV100]", "`M3` in brackets"),
    ("M19", "`M19`"),
    ("M17", "main program"),
    ("P2=V.A.ABS.X", "`V.A.ABS.X` is not supported"),
    ("P2=P1[0]", "an array is not supported"),
    ("P2=LEN[\"a\"]", "`LEN` is not supported"),
    ("V.P.A=1", "not been declared"),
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
    ("#MSG ACK [\"a\"]", "`#MSG ACK` is not supported"),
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
        $ENDIF|$FOR|$ENDFOR|$DO|$ENDDO|$BREAK|$SWITCH|$CASE|X1|Y2|I1|R9|F9";
    let parts: Vec<&str> = PARTS.split('|').collect();
    for seed in 0..20_000 {
        let mut random = fastrand::Rng::with_seed(seed);
        let jumble: String = (0..random.usize(1..12)).map(|_| parts[random.usize(..parts.len())]).collect();
        let program = format!("P1=1 F1\n{jumble}\nM30");
        let run = run_on(cell(), &program);
        let figures = run.ops.iter().filter(|op| matches!(op.action, Action::Move(_) | Action::Dwell(_)));
        let text: String = figures.map(|op| format!("{:?}", op.action)).collect();
        assert!(!text.contains("NaN") && !text.contains("inf"), "{program}");
        let is_done = run.ops.last().unwrap().action == Action::End;
        let errors = check(&program);
        assert!(!is_done || program.contains('$') || errors.is_empty(), "{program}: {errors:?}");
    }
}
