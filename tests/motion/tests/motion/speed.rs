//! No needless slowness. All times are virtual.

use std::f64::consts::{PI, TAU};

use tactus_model::op::{Action, Blending, Op};
use tactus_motion_tests::{Axis, Job, Rig, Turn, judge};

use crate::{mills, run, speeds};

/// The lowest speed in the middle half of the run.
fn lowest_cruise(job: &Job) -> f64 {
    let speeds = speeds(job, &run(job));
    speeds[speeds.len() / 4..speeds.len() * 3 / 4].iter().copied().fold(f64::INFINITY, f64::min)
}

#[test]
fn no_stop_between_tangent_arcs() {
    for mut job in mills() {
        for index in 0..6 {
            let angle = if index % 2 == 0 { PI } else { -PI };
            job.arc(Turn { center: [job.end()[0] + 20.0, 0.0], angle }, 0.0, 100.0);
        }
        assert!(lowest_cruise(&job) > 98.0);
    }
}

#[test]
fn no_stop_after_a_helix() {
    for mut job in mills() {
        let turn = Turn { center: [0.0, 10.0], angle: TAU };
        job.arc(turn, -0.5, 50.0).arc(turn, 0.0, 50.0).line(&[60.0], Some(50.0));
        assert!(lowest_cruise(&job) > 49.0);
    }
}

#[test]
fn a_lone_move_keeps_no_reserve() {
    for (mut job, ramp) in mills().into_iter().zip([0.0, 0.02]) {
        job.line(&[200.0], None);
        let shortest = 200.0 / 500.0 + 500.0 / 5000.0 + ramp;
        assert!(judge::moving_time(&job, &run(&job)) <= shortest + 1.5 * job.cycle);
    }
}

#[test]
fn look_ahead_reaches_as_far_as_braking_needs() {
    // Braking from 400 mm/s takes 16 mm, which is 8000 of these blocks.
    for mut job in mills() {
        for index in 1..=60_000 {
            let (sin, cos) = (f64::from(index) * 0.002 / 500.0).sin_cos();
            job.line(&[500.0 * sin, 500.0 * (1.0 - cos)], Some(400.0));
        }
        assert!(speeds(&job, &run(&job)).into_iter().fold(0.0, f64::max) > 399.0);
    }
}

#[test]
fn look_ahead_treats_rotary_axes_as_it_does_linear_ones() {
    for mut linear in mills() {
        linear.axes.extend([Axis { is_rotary: true, ..linear.axes[0] }; 2]);
        let mut rotary = linear.clone();
        for index in 1..=600 {
            let (along, across) = (f64::from(index) * 0.2, 3.0 * (f64::from(index) / 30.0).sin());
            linear.line(&[along, across], Some(150.0));
            rotary.line(&[0.0, 0.0, 0.0, along, across], Some(150.0));
        }
        let [linear, rotary] = [linear, rotary].map(|job| judge::moving_time(&job, &run(&job)));
        assert!((rotary / linear - 1.0).abs() < 0.005, "{rotary} against {linear}");
    }
}

#[test]
fn a_rapid_and_the_slow_feed_after_it_do_not_hold_each_other_up() {
    for feed in [0.1, 1.0, 8.0, 40.0] {
        for mut job in mills() {
            job.line(&[20.0], None).line(&[20.0 + feed], Some(feed));
            assert!(judge::moving_time(&job, &run(&job)) < 1.17, "into a line at {feed}");
            job.arc(Turn { center: [20.0 + feed, 2.0 * feed], angle: 0.5 }, 0.0, feed);
            assert!(judge::moving_time(&job, &run(&job)) < 2.21, "into a curve at {feed}");
        }
    }
}

#[test]
fn a_corner_at_a_change_of_tolerance_is_rounded_by_the_smaller_one() {
    let mut job = Job::mill(true);
    job.line(&[10.0], Some(100.0)).line(&[10.0, 10.0], Some(100.0));
    let mut ops = job.ops();
    ops.insert(1, Op { action: Action::Blend(Blending::Tolerance(1.0)), ..ops[0].clone() });
    assert_eq!(Rig::with_ops(job.cell(1), &ops).finish(), run(&job));
}

#[test]
fn a_wider_tolerance_never_makes_sharp_corners_slower() {
    for (side, feed) in [(50.0, 10.0), (50.0, 100.0), (5.0, 250.0)] {
        let mut job = Job::mill(true);
        job.line(&[side], Some(feed)).line(&[side, side], Some(feed)).line(&[0.0, 0.3 * side], Some(feed));
        let times = [0.01, 0.1, 1.0, 3.0].map(|tolerance| {
            job.tolerance = tolerance;
            judge::moving_time(&job, &run(&job))
        });
        assert!(times.is_sorted_by(|tighter, wider| tighter >= wider), "{times:?}");
    }
}
