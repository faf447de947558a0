//! Limits hold for each axis in each cycle, also where other controllers have lost them.

use std::f64::consts::PI;

use tactus_motion_tests::{Axis, Job, Turn};

use crate::{mills, run};

/// Half circles that turn left and right by turns, with a short line after each.
fn wiggle(job: &mut Job, radius: f64) {
    for index in 0..12 {
        let (end, angle) = (job.end(), if index % 2 == 0 { PI } else { -PI });
        job.arc(Turn { center: [end[0] + radius, end[1]], angle }, 0.0, 400.0);
        job.line(&[end[0] + 2.3 * radius], Some(400.0));
    }
}

#[test]
fn in_blends_of_small_arcs() {
    for radius in [0.002, 0.03, 0.4] {
        for mut job in mills() {
            wiggle(&mut job, radius);
            run(&job);
        }
    }
}

#[test]
fn with_a_very_small_or_very_large_tolerance() {
    for tolerance in [0.0002, 25.0] {
        for mut job in mills() {
            job.tolerance = tolerance;
            wiggle(&mut job, 3.0);
            job.line(&[0.0, 80.0, 9.0], None).line(&[0.0, 0.0], Some(300.0));
            run(&job);
        }
    }
}

#[test]
fn where_a_rotary_axis_goes_far_and_the_linear_ones_hardly_move() {
    for mut job in mills() {
        job.axes.push(Axis { is_rotary: true, limits: [360.0, 1800.0, job.axes[0].limits[2] / 5.0] });
        for index in 1..=40 {
            let step = f64::from(index);
            job.line(&[step * 1e-4, (step / 3.0).sin() * 1e-3, 0.0, 200.0 * (step / 9.0).sin()], Some(100.0));
        }
        run(&job);
    }
}

#[test]
fn far_from_the_origin() {
    for mut job in mills() {
        job.axes.iter_mut().for_each(|axis| axis.limits[0] *= 20.0);
        job.line(&[50_000.0, -30_000.0], None);
        wiggle(&mut job, 0.5);
        run(&job);
    }
}
