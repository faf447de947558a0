use tactus_model::id::ChannelId;
use tactus_model::op::Request;
use tactus_model::signal::{Posting, Removal, Signal, Wait};

use super::{cell, run, run_on};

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
        ("SQRT[0]", 0.0),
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
    let run = run_on(cell(), "P1=1\nP1=2 P2=3 X5\nM30");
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
