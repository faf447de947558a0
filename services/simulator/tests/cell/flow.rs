//! The cycle time, the waiting times and the chain that sets the cycle time.

use std::time::Duration;

use crate::rig::{Rig, Run, assert_near};

/// Each leg as its channel, its lines, its count and its tenths of a second.
fn chain(run: &Run) -> Vec<(u16, [u32; 2], u64, f64)> {
    let flow = &run.report.flow;
    assert_eq!(
        flow.chain.legs.iter().map(|leg| leg.time).sum::<Duration>() + flow.chain.rest,
        flow.cycle_time
    );
    let legs = flow.chain.legs.iter().filter(|leg| leg.time.as_millis() > 20);
    legs.map(|leg| {
        (leg.channel.0 + 1, [leg.from.line, leg.to.line], leg.count, (leg.time.as_secs_f64() * 10.0).round())
    })
    .collect()
}

#[test]
fn the_chain_runs_through_the_sender_that_came_last_and_not_through_a_signal_that_lay_ready() {
    let run = Rig::new(&[
        "G4 0.1\n#WAIT SYN [ID1 CH2 CH3]\nG4 0.3\n#WAIT SYN [ID2 CH2]\nG4 0.2\nM30",
        "G4 0.2\n#SIGNAL SYN [ID1 CH1]\nG4 0.4\n#SIGNAL SYN [ID2 CH1]\nM30",
        "G4 0.5\n#SIGNAL SYN [ID1 CH1]\nM30",
    ])
    .finish();
    assert_eq!(chain(&run), [(3, [0, 2], 1, 5.0), (1, [2, 6], 1, 5.0)]);
    assert_near(run.report.flow.waiting[0].as_secs_f64(), 0.4, 0.01);
    assert_eq!(run.report.flow.waiting[1..], [Duration::ZERO; 2]);
}

#[test]
fn the_legs_of_a_loop_add_up_and_a_handshake_is_a_leg_of_its_own() {
    let run = Rig::new(&[
        "$FOR P1=1,4,1\nG4 0.2\n#SIGNAL SYN [ID1 CH2]\n#WAIT SYN [ID2 CH2]\n$ENDFOR\nM50\nM30",
        "$FOR P1=1,4,1\n#WAIT SYN [ID1 CH1]\nG4 0.3\n#SIGNAL SYN [ID2 CH1]\n$ENDFOR\nM30",
    ])
    .finish();
    assert_eq!(
        chain(&run),
        [(1, [0, 3], 1, 2.0), (2, [2, 4], 4, 12.0), (1, [4, 3], 3, 6.0), (1, [6, 6], 1, 1.0)]
    );
    assert!(
        run.report
            .flow
            .chain
            .legs
            .iter()
            .any(|leg| leg.waits_for.as_deref() == Some("the acknowledgement of M50"))
    );
}

#[test]
fn a_chain_of_very_many_different_legs_keeps_its_length_bounded_and_its_sum() {
    let turns =
        |other| format!("#WAIT SYN [ID1 CH{other}]\nG4 0.003\n#SIGNAL SYN [ID1 CH{other}]\n").repeat(100);
    let run =
        Rig::new(&[&format!("#SIGNAL [ID1 CH2]\n{}M30", turns(2)), &format!("{}M30", turns(1))]).finish();
    assert!(
        chain(&run).is_empty()
            && run.report.flow.chain.legs.len() == 128
            && !run.report.flow.chain.rest.is_zero()
    );
}
