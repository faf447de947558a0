//! The servo's cycle takes nothing from the allocator, and gives nothing back.

use assert_no_alloc::{AllocDisabler, assert_no_alloc, reset_violation_count, violation_count};
use tactus_model::cell::Cell;
use tactus_model::op::{Action, Feed, Move, Op, SpindleChange, SpindleFeed, SpindleMode};
use tactus_model::port::Port;
use tactus_motion_tests::{Job, Rig, draw};

#[global_allocator]
static ALLOCATOR: AllocDisabler = AllocDisabler;

fn allocations(mut rig: Rig) -> u32 {
    reset_violation_count();
    for cycle in 0_u32.. {
        if rig.has_ended() {
            break;
        }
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
fn spindles_outputs_and_passes_allocate_nothing() {
    let cell = Cell::builtin(&["lathe"]);
    let (spindle, axes) = (cell.channels[0].spindles[0].1, cell.channels[0].layout.axes.len());
    let template = Job::mill(true).line(&[1.0], None).ops().remove(0);
    let Action::Move(line) = &template.action else { unreachable!() };
    let stroke = |depth: f64, feed| {
        let to = (0..axes).map(|slot| if slot == 2 { depth } else { 0.0 }).collect();
        Action::Move(Move { to, feed, ..line.clone() })
    };
    let turn = |mode| Action::Spindle(SpindleChange { spindle, mode, wait: true });
    let feed = SpindleFeed { spindle, per_turn: 1.5, spindle_speed: 3600.0 };
    let actions = [
        turn(SpindleMode::Turn(3600.0)),
        Action::Output(Port::Digital(3), 1.0),
        stroke(-2.0, Feed::PerTurn(feed)),
        Action::BeginPass,
        stroke(-9.0, Feed::Thread { feed, angle: 0.0 }),
        stroke(0.0, Feed::Rapid),
        Action::EndPass,
        turn(SpindleMode::Orient(90.0)),
        Action::BeginPass,
        stroke(-5.0, Feed::Tap(feed)),
        Action::EndPass,
        Action::Dwell(0.1),
    ];
    let ops = actions.map(|action| Op { action, ..template.clone() });
    assert_eq!(allocations(Rig::with_ops(cell.into(), &ops)), 0);
}
