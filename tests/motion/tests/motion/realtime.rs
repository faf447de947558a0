//! The servo's cycle takes nothing from the allocator, and gives nothing back.

use assert_no_alloc::{AllocDisabler, assert_no_alloc, reset_violation_count, violation_count};
use tactus_model::coupling::{Coupling, CouplingKind, Engagement};
use tactus_model::op::{Action, Feed, SpindleFeed, SpindleMode};
use tactus_model::port::Port;
use tactus_motion_tests::{Rig, draw};

use crate::machine::*;

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

fn allocations(mut rig: Rig) -> u32 {
    reset_violation_count();
    for cycle in 0_u32.. {
        if rig.has_ended() {
            break;
        }
        assert_eq!(rig.fault, None);
        if cycle % 97 == 0 {
            rig.control(cycle % 5 == 4, f64::from(2 + cycle % 3) / 2.5);
        }
        rig.step_with(|servo, now| assert_no_alloc(|| servo.cycle(now)));
    }
    violation_count()
}

#[test]
fn the_count_sees_an_allocation() {
    reset_violation_count();
    assert_no_alloc(|| drop(std::hint::black_box(Box::new(0))));
    assert_eq!(violation_count(), 2);
}

#[test]
fn paths_holds_and_overrides_allocate_nothing() {
    for seed in 0..20 {
        let job = draw::job(&mut fastrand::Rng::with_seed(seed));
        assert_eq!(allocations(Rig::new(&job)), 0, "seed {seed}");
    }
}

#[test]
fn spindles_outputs_passes_and_couplings_allocate_nothing() {
    let stroke = |depth: f64, feed| line(&[(Z, depth)], feed);
    let feed = SpindleFeed { spindle: SPINDLE, per_turn: 1.5, spindle_speed: 3600.0 };
    let (leaders, engagement) = (vec![(Z, 0.5)], Engagement::AtRest);
    let actions = [
        Action::Couple(Coupling { follower: U, leaders, engagement, kind: CouplingKind::Gear }.into()),
        spindle(SpindleMode::Turn(3600.0)),
        Action::Output(Port::Digital(3), 1.0),
        stroke(-2.0, Feed::PerTurn(feed)),
        Action::BeginPass,
        stroke(-9.0, Feed::Thread { feed, angle: 0.0 }),
        stroke(0.0, Feed::Rapid),
        Action::EndPass,
        spindle(SpindleMode::Orient(90.0)),
        Action::BeginPass,
        stroke(-5.0, Feed::Tap(feed)),
        Action::EndPass,
        Action::Uncouple(U, engagement),
    ];
    assert_eq!(allocations(start(cell(), actions)), 0);
}
