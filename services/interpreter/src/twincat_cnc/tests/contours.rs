use tactus_model::op::{Action, Feed};

use super::motion::outline;
use super::{cell, failure, run, run_on};

#[test]
fn a_chamfer_is_sized_by_its_width_or_by_its_length() {
    assert_eq!(run("F1 X10 #CHR=2\nY10").path(), "8,0,0 10,2,0 10,10,0");
    assert_eq!(run("F1 X10 #CHF=SQRT[8]\nY10").path(), "8,0,0 10,2,0 10,10,0");
    assert_eq!(run("F1 X10 M8\nP1=2\nG301 IP1\nY10").path(), "8,0,0 10,2,0 10,10,0");
}

#[test]
fn a_rounding_joins_a_line_and_an_arc_in_any_frame() {
    assert_eq!(run("F1 X20\nG302 I2\nG03 X10 Y10 I-10").path(), "17.746,0,0 19.682,2.5,0 10,10,0");
    assert_eq!(run("#CS ON [0,0,0,90,0,0]\nF1 X10 #RND=2\nY10").path(), "8,0,0 10,0,2 10,0,10");
}

#[test]
fn a_corner_without_its_second_move_or_without_room_moves_nothing_of_the_first() {
    for rest in ["M30", "#FLUSH WAIT", "Y1"] {
        let run = run_on(cell(), &format!("F1 X1\nX10 #RND=2\n{rest}"));
        assert_eq!((run.error().place.line, run.path()), (3, "1,0,0".into()), "{rest}");
    }
}

#[test]
fn two_angles_meet_where_both_can_be_followed_forwards() {
    assert_eq!(run("F1 #ANG=45 #CHR=SQRT[2]\n#ANG=135 Y10").path(), "4,4,0 4,6,0 0,10,0");
    assert_eq!(run("G18 F1 #ANG=45 X10").path(), "10,0,10");
    assert!(failure("F1 #ANG=45\n#ANG=-45 Y10").1.contains("cannot be reached"));
}

#[test]
fn the_end_feed_slows_the_last_bit_of_its_move_or_its_corner() {
    let feeds = |blocks| Vec::from_iter(run(blocks).moves().iter().map(|motion| (motion.to[0], motion.feed)));
    let [fast, slow] = [10.0, 5.0].map(Feed::Speed);
    assert_eq!(feeds("F600 X10 E300\nX20 E900"), [(9.99, fast), (10.0, slow), (20.0, fast)]);
    assert_eq!(feeds("F600 X10 E300\nG301 I2\nY10"), [(8.0, fast), (10.0, slow), (10.0, fast)]);
}

#[test]
fn feeds_go_by_the_spindle_or_by_the_slowest_axis() {
    assert_eq!(run("G194 F50 X30 Y40").moves()[0].feed, Feed::Speed(312.5));
    let per_turn = run("S100 M3\nG95 F0.2 X1").moves()[0].feed;
    assert!(matches!(per_turn, Feed::PerTurn(feed) if (feed.per_turn, feed.spindle_speed) == (0.2, 600.0)));
}

#[test]
fn a_blended_corner_has_the_wide_tolerance_on_both_of_its_moves() {
    for blocks in ["G00 G61 X1\nY1\nX0", "G00 X1\nG61\nY1\nX0", "G00 G261 X1\nG260 Y1\nX0"] {
        assert_eq!(outline(blocks), "blend move move blend move", "{blocks}");
    }
}

#[test]
fn a_mirror_and_a_new_radius_reach_the_compensation_with_the_next_move() {
    let ops = run("D1 G00 G41 X1\nV.G.WZ_AKT.R=3\nG21\nX5\nG40").ops;
    let cutters = ops.iter().filter_map(|op| match op.action {
        Action::Compensate(cutter) => Some(cutter.map(|cutter| (cutter.offset, cutter.normal[2]))),
        _ => None,
    });
    assert_eq!(Vec::from_iter(cutters), [Some((2.0, 1.0)), Some((3.0, -1.0)), None]);
}

#[test]
fn what_needs_the_path_at_rest_is_refused_under_compensation() {
    for block in ["#CS ON [1,0,0]", "#MCS ON", "#PSET X0", "#PUT AX [X]", "G18", "G74 X1", "#FLUSH"] {
        assert!(failure(&format!("G41\n{block}")).1.contains("under tool radius compensation"), "{block}");
    }
}

#[test]
fn compensation_lasts_until_the_move_after_g40() {
    let off = "D1 G41 G01 F100 X10\nG40";
    for command in ["#FLUSH WAIT", "#CS ON [1,0,0]", "#PUT AX [X]"] {
        assert_eq!(failure(&format!("{off}\n{command}")).0, 3, "{command}");
        run(&format!("{off} X20\n{command}"));
        run(&format!("{off} G237\n{command}"));
    }
    assert_eq!(run(&format!("{off}\nG74 X1")).stops(0), [10.0, 0.0]);
}

#[test]
fn g237_starts_between_the_functions_of_its_block_and_those_of_the_next() {
    let run = run("D1 G237 G41 M7\nG01 F100 M8 X20");
    let kinds = run.ops.iter().filter_map(|op| match &op.action {
        Action::Aux(aux, _) => Some(aux.to_string()),
        Action::Compensate(_) => Some("G41".into()),
        _ => None,
    });
    assert_eq!(kinds.collect::<Vec<_>>(), ["M7", "G41", "M8"]);
}
