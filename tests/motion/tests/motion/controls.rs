//! Holds, overrides and a cut stream.

use tactus_model::op::{Action, Op};
use tactus_motion_tests::{Job, Rig, Turn, judge};

use crate::{mills, run, speeds};

/// A little of everything: a rapid, a sharp corner, a tight arc and a change of feed.
fn sampler(mut job: Job) -> Job {
    job.line(&[3.0, 1.0, -0.5], None).line(&[3.0, 4.0], Some(200.0));
    job.arc(Turn { center: [4.0, 4.0], angle: -3.0 }, 0.2, 200.0);
    job.line(&[5.2, 1.0], Some(200.0)).line(&[5.25, 0.0], Some(40.0));
    job
}

fn stand(rig: &mut Rig) {
    for _ in 0..500 {
        rig.step();
    }
    assert!(rig.servo.is_still());
}

#[test]
fn a_hold_in_any_cycle_is_reported_at_rest_and_can_be_resumed() {
    for job in mills().map(sampler) {
        for cycle in 0..run(&job).len() {
            let mut rig = Rig::new(&job);
            (0..cycle).for_each(|_| rig.step());
            rig.control(true, 1.0);
            while !rig.is_held && !rig.has_ended() {
                rig.step();
                assert!(rig.time() < cycle as f64 * job.cycle + 0.5, "cycle {cycle}");
            }
            let held_at = rig.trace.len() - 2;
            (0..30).for_each(|_| rig.step());
            assert_eq!(rig.trace.get(held_at), rig.trace.last(), "cycle {cycle}");
            rig.control(false, 1.0);
            assert_eq!(judge::all(&job, &rig.finish(), 1.0), Ok(()), "cycle {cycle}");
        }
    }
}

#[test]
fn a_hold_acts_in_the_first_cycle_after_it_arrives() {
    for mut job in mills() {
        job.line(&[100.0], Some(100.0));
        let mut rig = Rig::new(&job);
        (0..300).for_each(|_| rig.step());
        rig.control(true, 1.0);
        rig.step();
        let speeds = speeds(&job, &rig.trace);
        assert!((speeds[299] - 100.0).abs() < 1e-9 && speeds[300] < 99.99, "{:?}", &speeds[299..]);
    }
}

#[test]
fn a_hold_on_a_block_without_motion_can_be_resumed() {
    let mut job = Job::mill(true);
    job.line(&[1.0], None).line(&[2.0], None);
    let mut ops = job.ops();
    ops.insert(1, Op { action: Action::Dwell(0.4), ..ops[0].clone() });
    let mut rig = Rig::with_ops(job.cell(1), &ops);
    (0..200).for_each(|_| rig.step());
    rig.control(true, 1.0);
    stand(&mut rig);
    assert!(rig.is_held);
    assert_eq!(rig.trace[rig.trace.len() - 1][0], 1.0);
    rig.control(false, 1.0);
    assert_eq!(judge::all(&job, &rig.finish(), 1.0), Ok(()));
}

#[test]
fn every_override_runs_the_same_curve_and_keeps_its_feed() {
    for mut job in mills() {
        for index in 1..200 {
            let step = f64::from(index);
            job.line(&[step * 0.1, (step / 12.0).sin()], Some(if index / 40 % 2 == 0 { 60.0 } else { 25.0 }));
        }
        let at = |feed_override: f64| {
            let mut rig = Rig::new(&job);
            rig.control(false, feed_override);
            let trace = rig.finish();
            assert_eq!(judge::all(&job, &trace, feed_override), Ok(()), "at {feed_override}");
            trace
        };
        let crawl = at(0.02);
        let times = [0.5, 0.8, 1.0, 1.3, 2.0].map(at).map(|trace| {
            assert!(judge::lies_along(&trace, &crawl, 1e-6));
            judge::moving_time(&job, &trace)
        });
        assert!(times.is_sorted_by(|slower, faster| slower > faster), "{times:?}");
    }
}

#[test]
fn an_override_of_zero_stands_still() {
    for job in mills().map(sampler) {
        let mut rig = Rig::new(&job);
        (0..100).for_each(|_| rig.step());
        rig.control(false, 0.0);
        stand(&mut rig);
        assert!(!rig.has_ended());
        rig.control(false, 1.0);
        assert_eq!(judge::all(&job, &rig.finish(), 1.0), Ok(()));
    }
}

#[test]
fn a_starved_servo_stops_on_the_path_and_goes_on_when_fed() {
    for mut job in mills() {
        for index in 1..20_000 {
            let step = f64::from(index);
            job.line(&[step * 0.05, (step / 25.0).sin()], Some(200.0));
        }
        let mut rig = Rig::new(&job);
        (0..100).for_each(|_| rig.step());
        rig.cut_link();
        while !rig.servo.is_still() {
            rig.step();
        }
        assert!(rig.trace[rig.trace.len() - 1][0] < 990.0);
        rig.mend_link();
        assert_eq!(judge::all(&job, &rig.finish(), 1.0), Ok(()));
    }
}
