//! The judge can fail.

use tactus_motion_tests::{Job, judge};

use crate::run;

#[test]
fn it_finds_each_kind_of_fault() {
    let mut job = Job::mill(true);
    job.line(&[10.0], Some(200.0)).line(&[10.0, 10.0], Some(200.0)).line(&[10.0, 5.0], Some(200.0));
    let trace = run(&job);
    let fault_with = |change: fn(&mut Job)| {
        let mut job = job.clone();
        change(&mut job);
        judge::all(&job, &trace, 1.0).unwrap_err()
    };
    assert!(fault_with(|job| job.axes[0].limits[0] = 150.0).contains("velocity"));
    assert!(fault_with(|job| job.axes[1].limits[1] *= 0.99).contains("acceleration"));
    assert!(fault_with(|job| job.axes[1].limits[2] *= 0.99).contains("jerk"));
    assert!(fault_with(|job| job.blocks[0].to[1] = -0.02).contains("off the path"));
    assert!(fault_with(|job| job.blocks[1].to[1] = 10.02).contains("block 2 is missed"));
    assert!(fault_with(|job| job.blocks[2].to[1] += 1e-6).contains("ends on"));
    assert!(fault_with(|job| job.blocks[1].feed = Some(150.0)).contains("its feed"));
}
