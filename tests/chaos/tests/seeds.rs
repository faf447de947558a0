//! `cargo run -p tactus-chaos-tests --example seeds SEED` tells the story of a seed that fails here.

use tactus_chaos_tests::{Tally, replay, run};

#[test]
fn the_promises_hold_through_every_kind_of_fault() {
    let mut total = Tally::default();
    for seed in 0..300 {
        total.merge(&run(seed).unwrap_or_else(|violation| panic!("seed {seed}: {violation}")));
    }
    let faults = ["kills", "power cuts", "freezes", "stalled disks", "partitions", "storms"];
    let effects = [
        "axis exchanges",
        "holds by the watchdog",
        "runs done beside a loss",
        "runs failed",
        "runs reset",
        "settings acknowledged",
    ];
    for what in faults.map(|fault| format!("faults: {fault}")).into_iter().chain(effects.map(String::from)) {
        assert!(total.of(&what) >= 10, "these seeds hardly try {what}:\n{total}");
    }
}

#[test]
fn a_run_whose_group_alone_loses_the_interpreter_fails_and_does_not_hang() {
    for seed in [23514, 32812] {
        assert_eq!(run(seed).err(), None, "seed {seed}");
    }
}

#[test]
fn a_lending_master_that_has_restarted_unnoticed_costs_no_later_run() {
    for seed in [30847, 36725] {
        assert_eq!(run(seed).err(), None, "seed {seed}");
    }
}

#[test]
fn a_channel_gets_back_an_axis_that_a_forgotten_lease_has_taken() {
    assert_eq!(run(26086).err(), None);
}

#[test]
fn a_seed_replays_its_run_to_the_letter() {
    let story = |seed| {
        let mut lines = Vec::new();
        let verdict = replay(seed, &mut |line| lines.push(line.to_owned()));
        (lines, verdict)
    };
    for seed in 0..5 {
        let (lines, verdict) = story(seed);
        assert_eq!(verdict, run(seed));
        assert!(lines == story(seed).0, "seed {seed} goes another way the second time");
        assert!(lines != story(seed + 1).0);
    }
}
