use tactus_model::id::ChannelId;
use tactus_model::memory::Value;
use tactus_model::op::Request;
use tactus_model::signal::{Posting, Removal, Signal, Wait};

use super::{cell, failure, run, run_on};

#[test]
fn expressions_have_the_values_of_the_manual() {
    let cases = [
        ("-2**2", -4.0),
        ("2**-1", 0.5),
        ("2**3**2", 64.0),
        ("2*-3 - -1", -5.0),
        ("-7 MOD 3", -1.0),
        ("1 + 7 mod 4 * 2", 7.0),
        ("1 | 6 ^ 3 & 2", 5.0),
        ("1 || 1 XOR 1 && 1", 1.0),
        ("3 >= 3 AND 2 != 2", 0.0),
        ("sin[30] (half) + 1", 1.5),
        ("COS[90] == 0", 1.0),
        ("ACOT[-1]", 135.0),
        ("ROUND[-2.5] + INT[-1.9]", -4.0),
        ("SQRT[0] (a)) + V.G.M_FCT[50].SYNCH + V.G.H_FCT[50].SYNCH", 3.0),
        ("INV[0]", 4_294_967_295.0),
        ("'02#010011' + '16# 0A'", 29.0),
        ("-412.5e-3", -0.4125),
        ("EXIST[P9] + 2 * EXIST[M55]", 2.0),
    ];
    for (expression, value) in cases {
        let found = run(&format!("P1={expression}")).number("P1");
        assert!((found - value).abs() < 1e-12, "{expression} gives {found}");
    }
}

#[test]
fn an_assignment_acts_on_the_words_after_it() {
    assert_eq!(run("P1=2 P2=1\nG00 XP1 P1=P1+1 YP1 ZPP2").moves()[0].to[..3], [2.0, 3.0, 3.0]);
}

#[test]
fn a_faulty_block_changes_no_variable() {
    let run = run_on(cell(), "P1=1\nP1=2 P2=3 G01 X5\nM30");
    assert_eq!((run.error().place.line, run.number("P1"), run.variables.len()), (2, 1.0, 1));
}

#[test]
fn a_message_fills_in_its_fields() {
    let run = run(r#"#MSG PLC ["%f %F %u %d (\"%s\"); 5%%", 34.5678, -0.001, 3.9, -0.5, "a"]"#);
    let text = r#"3.4567800000E+001 -1.0000000000E-003 3 0 ("a"); 5%"#;
    assert_eq!(run.requests, [Request::Message(text.into())]);
}

#[test]
fn signal_keys_take_their_values_with_or_without_blanks_and_signs() {
    let run = run("P1=4\n#SIGNAL [ IDP1+1 COUNT3 P[1]= P1 CH2 CH=1 KEEP_AT_RESET ]\n\
                   #signal remove [idmin 8 idmax9]\n#WAIT [ID 6 P[0]=P2 CH2 AHEAD]");
    let receivers = vec![ChannelId(1), ChannelId(0)];
    let signal = Signal { id: 5, receivers, count: Some(3), parameters: vec![(1, 4.0)], keep_at_reset: true };
    let expected = [
        Request::Post(Posting::Send(signal)),
        Request::Post(Posting::Remove(Removal { ids: 8..=9, all: true, receivers: Vec::new() })),
        Request::Wait(Wait { id: 6, senders: vec![ChannelId(1)] }),
    ];
    assert_eq!((&run.requests[..], run.number("P2")), (&expected[..], 7.0));
}

#[test]
fn strings_are_cut_joined_and_compared() {
    for (expression, text) in [
        (r#"DELETE["abcdef", 2, 3] + RIGHT["xyz", 9]"#, "abefxyz"),
        (r#"INSERT["ad", "bc", 1]"#, "abcd"),
        (r#"REPLACE["größer", "ss", 1, 4]"#, "grösser"),
        (r#"FSTRING["n=", 0.1 + 0.2, FSTRING["/"]]"#, "n=0.3/"),
        (r#"INT_TO_STR[ORD["A"] + LEN[""] + FIND["abc", "x"] - 0.5]"#, "64"),
    ] {
        let run = run(&format!(
            "#VAR\nV.P.S : STRING[20]\n#ENDVAR\nV.P.S = {expression}\nP1 = V.P.S + \"!\" > V.P.S AND 1"
        ));
        assert_eq!((&run.variables["V.P.S"], run.number("P1")), (&Value::Text(text.into()), 1.0));
    }
}

#[test]
fn a_variable_keeps_to_its_type_and_an_array_to_its_sizes() {
    let declared = "#VAR\nV.P.N : UNS08 = 3.9\nV.P.S : STRING[2]\nV.P.A[2][3] = [1, 2, 3, 4]\n#ENDVAR\n";
    let run = run(&format!("{declared}V.P.A[1][0] += V.P.N P1 = SIZEOF[V.P.A, 3] P2 = EXIST[V.P.A[2][0]]"));
    assert_eq!(
        ["V.P.A[1][0]", "V.P.A[1][2]", "P1", "P2"].map(|name| run.number(name)),
        [7.0, 0.0, -1.0, 0.0]
    );
    for (block, words) in
        [("V.P.N=256", "0 to 255"), ("V.P.S=\"abc\"", "2 characters"), ("V.P.A[0][3]=1", "no element")]
    {
        assert!(failure(&format!("{declared}{block}")).1.contains(words), "{block}");
    }
}

#[test]
fn kept_variables_macros_and_offsets_reach_the_next_program() {
    let first = run("#VAR\nV.S.N[2] : SGN16 = [4, 5]\nV.S.GONE\n#ENDVAR\nV.S.N[1] = 6\n#DELETE V.S.GONE\n\
                     \"GO\" = \"G00 X\"\nV.G.NP[9].ALL = V.G.NP[1].ALL + V.G.NP[1].ALL\nV.G.NP_DEFAULT = 9");
    let second = run_on(
        first.cell_after(),
        "\"GO\" V.S.N[0] + V.S.N[1] P1 = EXIST[V.S.GONE]\n#INIT MACRO TAB\n\"GO\"",
    );
    assert_eq!((second.stops(0), second.number("P1"), second.error().place.line), (vec![210.0], 0.0, 3));
}

#[test]
fn a_macro_is_a_term_in_an_expression_and_plain_text_in_a_string() {
    let run = run(
        "\"N\" = \"1 + 2\" \"SAY\" = \"#MSG [\\\"N\\\"]\"\nP1 = 2 * \"N\"\n\"SAY\"\n#MSG [\"%s\", \"N\"]",
    );
    assert_eq!(run.number("P1"), 6.0);
    assert_eq!(run.requests, ["N", "1 + 2"].map(|text| Request::Message(text.into())));
}

#[test]
fn a_record_is_one_message_and_an_acknowledged_one_stops_the_path() {
    let run = run("#FILE NAME [MSG=\"log\"]\n#MSG SAVE CONTINUE [\"a\"]\n#MSG SAVE CONTINUE [\"%d\", 1]");
    assert_eq!(run.requests, [Request::Message("log: a1".into())]);
    assert_eq!(super::motion::outline("#MSG SYN_ACK [\"a\"]"), "Message(\"a\") Pause");
}

#[test]
fn the_radius_and_the_tool_can_be_read_in_the_block_that_gives_them() {
    let run = run("R1=5 P1=R1\nG68 R30\nP2=R1*2\nT3 P3=V.G.T_AKT");
    assert_eq!(["P1", "P2", "P3"].map(|name| run.number(name)), [5.0, 10.0, 3.0]);
}
