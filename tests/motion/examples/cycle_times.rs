//! Prints the median and the 99th percentile of a servo cycle's time, in microseconds, as all
//! machines cut a dense curve: `cycle_times MACHINES AXES_EACH`.

use std::process::ExitCode;
use std::time::Instant;

use tactus_model::message::HaltScope;
use tactus_motion_tests::{Job, Rig};

fn main() -> ExitCode {
    let counts: Vec<usize> = std::env::args().skip(1).map_while(|text| text.parse().ok()).collect();
    let [machines @ 1..=1000, axes @ 3..=32] = counts[..] else {
        eprintln!("usage: cycle_times MACHINES AXES_EACH");
        return ExitCode::from(2);
    };
    let mut job = Job::mill(true);
    job.axes.resize(axes, job.axes[0]);
    for block in 1..=20_000 {
        let wave = |axis: usize| {
            let period = 20.0 + 13.0 * axis as f64;
            (0.12 * period * (f64::from(block) / period).sin() * 1000.0).round() / 1000.0
        };
        job.line(&(0..axes).map(wave).collect::<Vec<_>>(), Some(150.0));
    }
    let (mut rig, mut times) = (Rig::with_ops(job.cell(machines), &job.ops()), Vec::new());
    // A first run touches every page of the queues, as locking the memory does in a node.
    while !rig.has_ended() {
        rig.step();
    }
    job.blocks.reverse();
    rig.cancel(HaltScope::Run);
    rig.step();
    rig.begin(&job.ops().into_iter().map(|op| op.action).collect::<Vec<_>>());
    while !rig.has_ended() {
        assert_eq!(rig.fault, None);
        rig.step_with(|servo, now| {
            let began = Instant::now();
            servo.cycle(now);
            times.push(began.elapsed());
        });
    }
    times.sort_unstable();
    let [median, tail] = [50, 99].map(|percent| times[times.len() * percent / 100].as_secs_f64() * 1e6);
    println!("{median:.3} {tail:.3}");
    ExitCode::SUCCESS
}
