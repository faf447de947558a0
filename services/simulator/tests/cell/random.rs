//! Random programs on random cells, with and without an operator who interferes.
//! `TACTUS_SEEDS` sets how many are tried.

use fastrand::Rng;
use tactus_model::status::ChannelState;

use crate::rig::{Rig, Run};

const PAUSE: f64 = 0.5;

/// Z and the spindle may be on another bus, so no block moves them together with X or Y.
fn block(random: &mut Rng) -> String {
    let mut figure = |scale: f64| format!("{:.4}", scale * random.f64().powi(3));
    let (x, y, feed) = (figure(8.0), figure(8.0), figure(20_000.0));
    match random.u8(..16) {
        0..=3 => format!("G1 X{x} Y{y} F[3000 + {feed}]"),
        4 => format!("G0 X{x}"),
        5 | 6 => format!("G0 Z{x}"),
        7 => format!("G2 I[0.01 + {x} / 4] F6000"),
        8 => format!("G4 [{x} / 200]"),
        9 => format!("S[{y} * 100] M{}", random.u8(3..=5)),
        10 => format!("G{}", random.u16(359..=360)),
        _ => ["M8", "M0", "M50", "M6", "#FLUSH", "#FLUSH WAIT", "#MSG SYN [\"here\"]"][random.usize(..7)]
            .into(),
    }
}

/// Two programs that meet three times, each in any of its clocks.
fn rig(random: &mut Rng) -> Rig {
    let mut program = |partner: u8| {
        let mut lines = Vec::new();
        for id in 1..=3 {
            lines.extend((0..random.u8(..8)).map(|_| block(random)));
            for command in ["#SIGNAL", "#WAIT"] {
                lines.push(format!("{command} {} [ID{id} CH{partner}]", ["", "SYN"][random.usize(..2)]));
            }
        }
        lines.join("\n") + "\nM30"
    };
    let mut rig = Rig::new(&[&program(2), &program(1)]);
    rig.cell.cycle = [0.0005, 0.001, 0.004][random.usize(..3)];
    rig.cell.buses.push(rig.cell.buses[0].clone());
    for axis in [2, 3, 6, 7] {
        rig.cell.axes[axis].bus.0 = random.u16(..2);
    }
    rig
}

/// The spans of time in which the first channel has one state.
fn spans(run: &Run) -> Vec<(ChannelState, f64, f64)> {
    let mut changes: Vec<_> = run.log.statuses.iter().filter(|(_, id, _)| id.0 == 0).collect();
    changes.dedup_by_key(|(.., status)| status.state);
    changes.windows(2).map(|pair| (pair[0].2.state, pair[0].0, pair[1].0)).collect()
}

fn assert_it_stands_when_it_says_so(run: &Run, seed: u64) {
    for (state, from, to) in spans(run).into_iter().filter(|span| span.0 != ChannelState::Running) {
        let moves = ["X1", "Y1", "Z1"].iter().any(|axis| run.position(axis, from) != run.position(axis, to));
        assert!(!moves, "seed {seed}: the axes move while {state:?} from {from} to {to}");
    }
}

#[test]
fn holds_and_overrides_are_obeyed_and_change_nothing_but_the_time() {
    let seeds = std::env::var("TACTUS_SEEDS").map_or(60, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let mut random = Rng::with_seed(seed);
        let mut rig = rig(&mut random);
        let plain = rig.finish();
        let (mut at, mut holds) = (0.0, Vec::new());
        for _ in 0..3 {
            at += random.f64() * plain.time() / 3.0;
            rig = rig.step(at, &format!("override = {}", 0.3 + 1.7 * random.f64())).command(at, "hold");
            holds.push(at);
            at += PAUSE;
            rig = rig.command(at, "resume");
        }
        let run = rig.finish();
        assert_eq!((run.story(1), run.story(2)), (plain.story(1), plain.story(2)), "seed {seed}");
        assert_eq!(run.report.channels, plain.report.channels, "seed {seed}");
        assert_it_stands_when_it_says_so(&plain, seed);
        assert_it_stands_when_it_says_so(&run, seed);
        for time in holds.into_iter().map(|at| at + 0.9 * PAUSE) {
            let span = spans(&run).into_iter().find(|&(_, from, to)| (from..to).contains(&time));
            assert!(span.is_none_or(|span| span.0 == ChannelState::Held), "seed {seed}: {span:?} at {time}");
        }
    }
}
