use std::f64::consts::TAU;
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_model::geometry::{self, Point, Shape, Spline, Vector, add, cross, norm, scale, sub};
use tactus_model::op::{Action, Approach, Corners, Cutter, Feed, Move, Op};
use tactus_model::source::{Diagnostic, Place};

use super::Contour;
use super::compensation::MAX_WAITING;

const UP: Vector = [0.0, 0.0, 1.0];
const CUTTER: Cutter =
    Cutter { offset: 2.0, normal: UP, tip: [0.0; 3], corners: Corners::Round, approach: Approach::Along };
const OFF: Action = Action::Compensate(None);

fn point(vector: Vector) -> Point {
    vector.into_iter().chain([0.0; 6]).collect()
}

fn motion(to: Vector, shape: Shape) -> Action {
    Action::Move(Move { to: point(to), shape, feed: Feed::Speed(10.0), probe: None })
}

fn line(x: f64, y: f64) -> Action {
    motion([x, y, 0.0], Shape::Line)
}

/// Anticlockwise for a positive sweep.
fn arc(to: Vector, center: [f64; 2], sweep: f64) -> Action {
    let arc = geometry::Arc {
        center: [center[0], center[1], 0.0],
        normal: scale(UP, sweep.signum()),
        sweep: sweep.abs(),
    };
    motion(to, Shape::Arc(arc))
}

fn left(offset: f64) -> Action {
    Action::Compensate(Some(Cutter { offset, ..CUTTER }))
}

/// What comes out for these actions, which are lines 1, 2 and so on. X travels from -100 to 100.
fn run_from(start: Vector, actions: impl IntoIterator<Item = Action>) -> Vec<Op> {
    let mut cell = Cell::builtin(&["1"]);
    (cell.axes[0].min, cell.axes[0].max) = (-100.0, 100.0);
    let axes = Action::Axes(Arc::clone(&cell.channels[0].layout), point(start));
    let mut contour = Contour::new(Arc::new(cell));
    let mut out = Vec::new();
    for (action, line) in [axes].into_iter().chain(actions).chain([Action::End]).zip(0..) {
        contour.push(Op { place: Place::new("part", line), action }, &mut out);
    }
    out.split_off(1)
}

/// The same from the origin, in a few words for each op.
fn run(actions: impl IntoIterator<Item = Action>) -> String {
    words(&run_from([0.0; 3], actions))
}

fn words(ops: &[Op]) -> String {
    let short = |value: f64| (value * 1e3).round() / 1e3 + 0.0;
    let word = |op: &Op| match &op.action {
        Action::Move(Move { to, shape, .. }) => {
            let height = if to[2] == 0.0 { String::new() } else { format!(",{}", short(to[2])) };
            let turn = match shape {
                Shape::Arc(arc) => format!("({}°)", short(arc.sweep * arc.normal[2])),
                _ => String::new(),
            };
            format!("{},{}{height}{turn}", short(to[0]), short(to[1]))
        }
        Action::Fail(diagnostic) => format!("Fail@{}", diagnostic.place.line),
        action => format!("{action:?}"),
    };
    ops.iter().map(word).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_move_of_no_length_is_dropped_but_a_whole_circle_is_not() {
    let standing = Shape::Spline(Box::new(Spline::bezier(&[[0.0; 3]; 4])));
    assert_eq!(
        run([line(0.0, 0.0), motion([0.0; 3], standing), arc([0.0; 3], [5.0, 0.0], 360.0)]),
        "0,0(360°) End"
    );
}

#[test]
fn the_stream_ends_before_a_move_beyond_the_travel() {
    assert_eq!(run([line(100.0, 0.0), line(100.001, 0.0), line(0.0, 0.0)]), "100,0 Fail@2");
    for wild in [f64::NAN, f64::INFINITY, 1e300] {
        assert_eq!(run([line(0.0, wild)]), "Fail@1");
    }
}

#[test]
fn an_axis_outside_its_travel_may_come_back_but_go_no_further() {
    let ops = run_from([120.0, 0.0, 0.0], [line(120.0, 5.0), line(110.0, 5.0), line(111.0, 5.0)]);
    assert_eq!(words(&ops), "120,5 110,5 Fail@3");
}

#[test]
fn a_curve_is_judged_by_its_true_extremes() {
    let passes = |x: f64, curve| !run([line(x, 0.0), curve]).contains("Fail");
    assert!(passes(90.0, arc([90.0, 20.0, 0.0], [90.0, 10.0], 180.0)));
    assert!(!passes(90.00001, arc([90.00001, 20.0, 0.0], [90.00001, 10.0], 180.0)));
    assert!(passes(95.0, arc([95.0, 20.0, 0.0], [95.0, 10.0], -180.0)));
    // Only the last of 1000 turns has grown too wide.
    assert!(!passes(85.0, arc([79.99, 0.0, -5.0], [90.0, 0.0], 360_000.0)));
    let bulge = |control: f64| {
        let spline = Spline::bezier(&[[90.0, 0.0, 0.0], [control, 5.0, 0.0], [90.0, 10.0, 0.0]]);
        motion([90.0, 10.0, 0.0], Shape::Spline(Box::new(spline)))
    };
    assert!(passes(90.0, bulge(110.0)));
    assert!(!passes(90.0, bulge(110.0001)));
}

#[test]
fn the_travel_is_checked_on_the_compensated_path() {
    assert_eq!(run([left(-2.0), line(99.0, 0.0), line(99.0, 9.0)]), "99,-2 Fail@3");
}

#[test]
fn the_tool_goes_round_outside_corners_and_stops_short_in_inside_ones() {
    let contour =
        |offset| [left(offset), line(10.0, 0.0), line(10.0, 10.0), line(20.0, 10.0), OFF, line(30.0, 0.0)];
    assert_eq!(run(contour(2.0)), "8,2 8,10 10,12(-90°) 20,12 30,0 End");
    assert_eq!(run(contour(-2.0)), "10,-2 12,0(90°) 12,8 20,8 30,0 End");
    assert_eq!(run(contour(0.0)), "10,0 10,10 20,10 30,0 End");
}

#[test]
fn a_helix_keeps_its_turns_when_corners_shorten_it() {
    let actions = [
        left(2.0),
        line(10.0, 0.0),
        arc([10.0, 0.0, -3.0], [5.0, 0.0], 720.0),
        motion([0.0, 0.0, -3.0], Shape::Line),
    ];
    assert_eq!(run(actions), "7.236,2 7.236,-2,-3(636.379°) 0,-2,-3 End");
}

#[test]
fn an_entry_arc_ends_tangent_to_the_offset_contour() {
    let ops = run_from([0.0; 3], [left(2.0), arc([10.0, 10.0, 0.0], [0.0, 10.0], 90.0), line(10.0, 20.0)]);
    assert_eq!(words(&ops), "8,10(77.32°) 8,20 End");
    assert!(
        matches!(&ops[0].action, Action::Move(Move { shape: Shape::Arc(arc), .. }) if arc.center == [-2.25, 10.0, 0.0])
    );
}

#[test]
fn what_lies_between_two_moves_happens_at_their_corner() {
    let [down, on] = [0.0, 10.0].map(|y| motion([10.0, y, -1.0], Shape::Line));
    assert_eq!(run([left(2.0), line(10.0, 0.0), Action::Pause, down, on]), "8,2 Pause 8,2,-1 8,10,-1 End");
}

#[test]
fn a_flush_gets_through_at_once_and_leaves_the_contour_alone() {
    let actions = [left(2.0), line(10.0, 0.0), line(20.0, 0.0), Action::Flush, line(20.0, 10.0)];
    assert_eq!(run(actions), "10,2 Flush 18,2 18,10 End");
}

#[test]
fn a_sync_is_passed_on_or_refused_but_never_held() {
    assert_eq!(run([left(2.0), Action::Sync, line(10.0, 0.0), OFF, Action::Sync]), "Sync 10,2 Sync End");
    assert_eq!(run([left(2.0), line(10.0, 0.0), Action::Sync]), "Fail@3");
}

#[test]
fn a_fault_drops_the_move_whose_end_is_unknown() {
    let fault = Action::Fail(Box::new(Diagnostic::error(Place::new("part", 4), "a typing error")));
    assert_eq!(run([left(2.0), line(10.0, 0.0), line(20.0, 0.0), fault]), "10,2 Fail@4");
}

#[test]
fn the_ops_that_wait_are_bounded() {
    let pauses = std::iter::repeat_n(Action::Pause, MAX_WAITING + 1);
    assert_eq!(
        run([left(2.0), line(10.0, 0.0)].into_iter().chain(pauses)),
        format!("Fail@{}", MAX_WAITING + 3)
    );
}

#[test]
fn the_tool_stays_out_of_a_slot_that_is_too_narrow() {
    let slot = |width| [left(2.0), line(10.0, 0.0), line(20.0, 0.0), line(20.0, width), line(10.0, width)];
    assert_eq!(run(slot(3.9)), "10,2 Fail@5");
    assert_eq!(run(slot(4.0)), "10,2 18,2 10,2 End");
}

#[test]
fn an_arc_may_be_as_tight_as_the_tool_and_no_tighter() {
    let fillet = |radius: f64| {
        let end = 10.0 + radius;
        [left(2.0), line(10.0, 0.0), arc([end, radius, 0.0], [10.0, radius], 90.0), line(end, 10.0)]
    };
    assert_eq!(run(fillet(2.0)), "10,2 10,10 End");
    assert_eq!(run(fillet(1.99)), "Fail@3");
}

#[test]
fn a_tight_bend_is_found_even_when_made_of_nearly_tangent_lines() {
    let bend = |radius: f64| {
        let steps = (0..100).map(|step| f64::from(step) * 0.02);
        let lines = steps.map(|angle| line(10.0 + radius * angle.sin(), radius - radius * angle.cos()));
        run([left(2.0)].into_iter().chain(lines))
    };
    assert!(bend(2.1).ends_with("End"));
    assert!(bend(1.0).contains("Fail"));
}

#[test]
fn a_small_kink_makes_no_move_of_its_own_and_no_stray_circle() {
    assert_eq!(run([left(2.0), line(10.0, 0.0), line(20.0, -0.1)]), "10,2 20.02,1.9 End");
    let sliver = arc([10.001, 0.0, 0.0], [10.0, 10.0], 0.0001_f64.to_degrees());
    assert!(!run([line(0.0, 0.1), left(2.0), line(10.0, 0.0), sliver]).contains('°'));
    let circle = arc([10.0, 0.0, 0.0], [10.0, 10.0], 360.0);
    assert!(run([line(0.0, -0.1), left(2.0), line(10.0, 0.0), circle]).contains("(360.143°)"));
}

#[test]
fn a_contour_that_turns_back_is_a_spike_or_a_notch_by_its_curvature() {
    assert_eq!(run([left(2.0), line(10.0, 0.0), line(0.0, 0.0)]), "10,2 10,-2(-180°) 0,-2 End");
    let wall = [left(2.0), line(10.0, 0.0), arc([20.0, 0.0, 0.0], [15.0, 0.0], -180.0), line(20.0, 20.0)];
    assert_eq!(run(wall), "8.292,2 18,6.325(-98.775°) 18,20 End");
}

#[test]
fn a_new_radius_takes_effect_along_the_next_move_and_a_new_side_enters_anew() {
    assert_eq!(run([left(2.0), line(10.0, 0.0), left(1.0), line(10.0, 10.0)]), "8,2 9,10 End");
    assert_eq!(run([left(2.0), line(10.0, 0.0), left(-2.0), line(20.0, 0.0)]), "10,2 20,-2 End");
}

#[test]
fn a_turning_tool_is_positioned_by_its_tip() {
    let cutter = Action::Compensate(Some(Cutter { offset: 2.0, tip: [-2.0, -2.0, 0.0], ..CUTTER }));
    assert_eq!(
        run([cutter, line(10.0, 0.0), line(10.0, -10.0), OFF, line(20.0, 0.0)]),
        "8,0 10,-2(-90°) 10,-12 20,0 End"
    );
}

#[test]
fn moves_that_cannot_be_compensated_are_refused() {
    let spline = Shape::Spline(Box::new(Spline::bezier(&[[0.0; 3], [5.0, 5.0, 0.0], [10.0, 0.0, 0.0]])));
    let upright =
        Shape::Arc(geometry::Arc { center: [5.0, 0.0, 0.0], normal: [0.0, 1.0, 0.0], sweep: 180.0 });
    for refused in [motion([10.0, 0.0, 0.0], spline), motion([10.0, 0.0, 0.0], upright), line(1.9, 0.0)] {
        assert_eq!(run([left(2.0), refused]), "Fail@2");
    }
    assert_eq!(
        run([left(2.0), line(10.0, 0.0), OFF, arc([20.0, 0.0, 0.0], [15.0, 0.0], 180.0)]),
        "10,2 Fail@4"
    );
}

/// The moves of a star of lines and arcs round the origin, in the plane of `first` and `second`.
fn random_star(random: &mut fastrand::Rng, first: Vector, second: Vector) -> Vec<Action> {
    let normal = cross(first, second);
    let mut from = scale(first, 60.0);
    let mut actions = vec![motion(from, Shape::Line)];
    for step in 1..7 {
        let (angle, reach) = (f64::from(step) * TAU / 8.0, 40.0 + 20.0 * random.f64());
        let to = add(scale(first, reach * angle.cos()), scale(second, reach * angle.sin()));
        let (sweep, normal) =
            (5.0 + 50.0 * random.f64(), scale(normal, if random.bool() { 1.0 } else { -1.0 }));
        let aside = scale(cross(normal, sub(to, from)), 0.5 / (sweep / 2.0).to_radians().tan());
        let arc = geometry::Arc { center: add(scale(add(from, to), 0.5), aside), normal, sweep };
        actions.push(motion(to, if random.bool() { Shape::Line } else { Shape::Arc(arc) }));
        from = to;
    }
    actions
}

/// Points along all moves but the first.
fn points_along<'a>(actions: impl Iterator<Item = &'a Action>, steps: u32) -> Vec<Vector> {
    let layout = Arc::clone(&Cell::builtin(&["1"]).channels[0].layout);
    let moves: Vec<_> = actions
        .filter_map(|action| if let Action::Move(motion) = action { Some(motion) } else { None })
        .collect();
    let along = |pair: &[&Move], step: u32| {
        layout.cartesian(&pair[1].shape.point(
            &layout,
            &pair[0].to,
            &pair[1].to,
            f64::from(step) / f64::from(steps),
        ))
    };
    moves.windows(2).flat_map(|pair| (0..=steps).map(|step| along(pair, step))).collect()
}

#[test]
fn in_any_plane_the_tool_keeps_its_radius_from_the_contour() {
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (tilt, turn) = (random.f64() * TAU, random.f64() * TAU);
        let first = [turn.cos(), turn.sin(), 0.0];
        let second = add(scale(cross(UP, first), tilt.cos()), scale(UP, tilt.sin()));
        let star = random_star(&mut random, first, second);
        let offset = (1.0 + 3.0 * random.f64()) * if random.bool() { 1.0 } else { -1.0 };
        let cutter = Cutter { offset, normal: cross(first, second), ..CUTTER };
        let start = sub(scale(first, 60.0), scale(second, 20.0));
        let ops = run_from(start, [Action::Compensate(Some(cutter))].into_iter().chain(star.clone()));
        assert_eq!(ops.last().unwrap().action, Action::End, "seed {seed}");

        let contour = points_along(star.iter(), 500);
        let after_entry = ops.iter().rposition(|op| op.place.line == 3).unwrap();
        for tool in points_along(ops[after_entry..].iter().map(|op| &op.action), 8) {
            let distance = contour.iter().map(|&point| norm(sub(point, tool))).fold(f64::MAX, f64::min);
            assert!((distance / offset.abs() - 1.0).abs() < 0.003, "seed {seed}: {distance} for {offset}");
        }
    }
}

fn cutter(corners: Corners, approach: Approach) -> Action {
    Action::Compensate(Some(Cutter { corners, approach, ..CUTTER }))
}

/// Where each move ends in X and Y.
fn ends(actions: impl IntoIterator<Item = Action>) -> Vec<[f64; 2]> {
    let end = |op: Op| match op.action {
        Action::Move(motion) => Some([0, 1].map(|at| (motion.to[at] * 1e6).round() / 1e6)),
        Action::End => None,
        action => panic!("{action:?}"),
    };
    run_from([0.0; 3], actions).into_iter().filter_map(end).collect()
}

#[test]
fn straight_corners_prolong_lines_and_add_tangents_to_arcs() {
    let on = || cutter(Corners::Straight, Approach::Square);
    assert_eq!(ends([on(), line(10.0, 0.0), line(10.0, -10.0)]), [[0.0, 2.0], [12.0, 2.0], [12.0, -10.0]]);
    assert_eq!(
        ends([on(), line(10.0, 0.0), line(0.0, 0.0), OFF]),
        [[0.0, 2.0], [12.0, 2.0], [12.0, -2.0], [0.0, -2.0], [0.0, 0.0]]
    );
    let bend = arc([20.0, -10.0, 0.0], [20.0, 0.0], 90.0);
    assert_eq!(ends([on(), line(10.0, 0.0), bend]), [[0.0, 2.0], [12.0, 2.0], [12.0, 0.0], [20.0, -8.0]]);
}

#[test]
fn a_direct_approach_cuts_across_the_corners_that_another_goes_around() {
    let path = |approach| {
        ends([cutter(Corners::Straight, approach), line(0.0, 10.0), line(10.0, 10.0), OFF, line(10.0, 0.0)])
    };
    assert_eq!(path(Approach::Direct), [[0.0, 12.0], [10.0, 12.0], [10.0, 0.0]]);
    assert_eq!(path(Approach::Around), [[-2.0, 12.0], [10.0, 12.0], [12.0, 12.0], [10.0, 0.0]]);
}

#[test]
fn an_arc_that_enters_or_leaves_keeps_its_centre_and_its_turns() {
    for approach in [Approach::Direct, Approach::Around] {
        let (on, circle) = (|| cutter(Corners::Straight, approach), || arc([0.0; 3], [-15.0, 0.0], -360.0));
        assert_eq!(run([on(), circle(), OFF, line(20.0, 0.0)]).split(' ').next(), Some("2,0(-360°)"));
        let exit = |to, sweep| run([on(), line(10.0, 0.0), OFF, arc(to, [10.0, 20.0], sweep)]);
        assert_eq!(exit([30.0, 20.0, 0.0], 90.0), "10,2 30,20(90°) End");
        assert_eq!(exit([10.349, 0.003, 0.0], 1.0), "10,2 Fail@4");
    }
}

#[test]
fn what_follows_a_square_approach_comes_after_its_step_unless_the_decoder_waits() {
    let (on, wait) = (|| cutter(Corners::Straight, Approach::Square), || Action::Dwell(1.0));
    assert_eq!(run([on(), wait(), line(10.0, 0.0)]), "0,2 Dwell(1.0) 10,2 End");
    assert_eq!(run([on(), wait(), Action::Flush, line(10.0, 0.0)]), "Dwell(1.0) Flush 0,2 10,2 End");
    assert_eq!(run([on(), wait(), OFF, line(10.0, 0.0)]), "Dwell(1.0) 10,0 End");
    let deep = |x| motion([x, 0.0, -5.0], Shape::Line);
    assert_eq!(run([on(), deep(0.0), Action::Flush, deep(10.0)]), "Flush 0,2 0,2,-5 10,2,-5 End");
    assert_eq!(run([on(), deep(0.0), OFF]), "0,0,-5 End");
}

#[test]
fn a_program_can_narrow_the_travel_but_not_widen_it() {
    let travel = |max| Action::Travel(tactus_model::id::AxisId(0), f64::NEG_INFINITY, max);
    assert!(run([travel(5.0), line(5.0, 0.0), line(6.0, 0.0)]).ends_with("5,0 Fail@3"));
    assert!(run([travel(500.0), line(101.0, 0.0)]).ends_with("Fail@2"));
}
