//! The promises of the planner and the servo.

mod controls;
mod couplings;
mod judging;
mod limits;
mod machine;
mod realtime;
mod silence;
mod speed;

use tactus_motion_tests::{Job, Rig, Trace, judge, trial};

/// Runs a job to its end, and judges it.
#[track_caller]
fn run(job: &Job) -> Trace {
    let trace = Rig::new(job).finish();
    assert_eq!(judge::all(job, &trace, 1.0), Ok(()));
    trace
}

/// The speed over all axes in each cycle.
fn speeds(job: &Job, trace: &Trace) -> Vec<f64> {
    trace.windows(2).map(|pair| judge::distance(&pair[0], &pair[1]) / job.cycle).collect()
}

/// The mill without a jerk limit, and with one.
fn mills() -> [Job; 2] {
    [false, true].map(Job::mill)
}

#[test]
fn random_jobs_keep_limits_and_path_whatever_interferes() {
    // The further ones have samples that slide far, and equations that are singular.
    for seed in (0..150).chain([1097, 1641, 1779, 3620, 4851, 11353, 11767, 20029]) {
        assert_eq!(trial::run(seed), Ok(()), "seed {seed}");
    }
}
