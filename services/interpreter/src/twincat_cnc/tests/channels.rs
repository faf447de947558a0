use tactus_model::cell::{Binding, Synchronisation};
use tactus_model::coupling::{Coupling, CouplingKind, Engagement};
use tactus_model::id::AxisId;
use tactus_model::memory::Value;
use tactus_model::op::{Action, Request};
use tactus_model::signal::Posting;
use tactus_model::variable::Write;

use super::{Run, cell, failure, run, run_on};

/// The last layout, as each name with the number of its axis.
fn axes(run: &Run) -> String {
    let mut layouts = run
        .ops
        .iter()
        .filter_map(|op| if let Action::Axes(layout, _) = &op.action { Some(layout) } else { None });
    let names =
        layouts.next_back().unwrap().axes.iter().map(|axis| format!("{}:{}", axis.name, axis.axis.0 + 1));
    names.collect::<Vec<_>>().join(" ")
}

fn couplings(run: &Run) -> Vec<Coupling> {
    run.ops
        .iter()
        .filter_map(
            |op| if let Action::Couple(coupling) = &op.action { Some(*coupling.clone()) } else { None },
        )
        .collect()
}

#[test]
fn the_switches_settle_conflicts_of_names_numbers_and_indices() {
    let run = run(
        "#AX DEF [X,1,0] [Z,3,2]\n\"MORE\" = \"[X,11,0] [Q,1,7] [Y,12,1]\"\n#AX REQUEST NAM NBR IDX \"MORE\"\nG00 X2=5",
    );
    assert_eq!((axes(&run), run.stops(3)), ("X:1 Y:12 Z:3 X2:11".into(), vec![5.0]));
}

#[test]
fn a_renaming_asks_the_board_for_nothing_and_keeps_the_offsets_with_their_axes() {
    let run = run("#AX DEF [X,1,0] [Y,2,1]\nG54\n#AX DEF [X,2,0] [Y,1,1]\nG00 X1 Y1");
    assert_eq!(run.requests.iter().filter(|request| matches!(request, Request::Exchange(_))).count(), 1);
    assert_eq!(run.moves()[0].to[..], [1.0, 101.0]);
}

#[test]
fn a_spindle_hands_its_axis_to_the_path_and_takes_it_back() {
    assert_eq!(axes(&run("#PUT AX ALL\nS[PUTAX]\n#CALL AX [C,10,3]\nG00 C40")), "C:10");
    assert!(failure("S[PUTAX]\nM3 S1").1.contains("released its axis"));
    assert!(failure("S[PUTAX]\n#CALL AX [Q,10,20]\nS[CALLAX]").1.contains("path axis `Q`"));
    run("S[PUTAX]\n#CALL AX [Q,10,20]\n#PUT AX [Q]\nS[CALLAX]\nM3 S1");
}

#[test]
fn a_configuration_and_its_links_are_restored_in_a_later_program() {
    let first = run(
        "#SET AX [X,1,0] [U,11,3]\n#AX LINK [2, [U=X,G,0.01,0.25]]\n#AX LINK ON [2]\n#SAVE CONFIG [AX AXLINK]",
    );
    let second = run_on(first.cell_after(), "#LOAD CONFIG [AXLINK AX]\nM30");
    assert_eq!((axes(&second), couplings(&second)), (axes(&first), couplings(&first)));
    assert_eq!(couplings(&second)[0].kind, CouplingKind::Link { gantry: Some([0.01, 0.25]) });
}

#[test]
fn linked_axes_are_neither_exchanged_nor_given_another_tool() {
    let linked = "#AX LINK [1, U=X]\n#AX LINK ON [1]\n";
    for (block, words) in
        [("#PUT AX [X]", "is linked"), ("D1", "tool cannot change"), ("#AX LINK [1, V=Y]", "is on")]
    {
        assert!(failure(&format!("{linked}{block}")).1.contains(words), "{block}");
    }
    run(&format!("#FREE TOOL CHANGE ON\n{linked}D1"));
    assert!(failure("#AX LINK [1, Y=X]\n#AX LINK ON [1]").1.contains("main axis"));
}

#[test]
fn a_gear_sums_its_sources_and_the_axes_are_read_after_it() {
    let run =
        run("#GEAR LINK [TARGET=U AX1=X AXNR2=12 NUM1=1 DENOM1=2 NUM2=-1 DENOM2=1 \\\nMODE=SOFT ACC=400]\n\
                   #GEAR LINK ON [TARGET=U]\n#GEAR LINK OFF [TARGETNR=7]");
    let (leaders, engagement) = (vec![(AxisId(0), 0.5), (AxisId(11), -1.0)], Engagement::Soft(400.0));
    assert_eq!(
        couplings(&run),
        [Coupling { follower: AxisId(6), leaders, engagement, kind: CouplingKind::Gear }]
    );
    assert_eq!(run.requests, [Request::Standing]);
}

#[test]
fn a_shared_variable_is_fetched_for_each_block_that_reads_it_and_posted_after_one_that_writes() {
    let run = run(
        "\"TWICE\" = \"2 * V.E.N\"\nP1 = V.E.N\nP2 = \"TWICE\" (V.E.N)\nV.E.A[P1].B = 5\n#WAIT FOR V.E.N > 4 ; a while",
    );
    assert_eq!((run.number("P1"), run.number("P2"), run.number("V.E.N")), (1.0, 4.0, 5.0));
    let write = Write { name: "A[1].B".into(), value: Some(Value::Number(5.0)) };
    assert!(run.requests.contains(&Request::Post(Posting::Write(vec![write]))));
    assert!(matches!(run.requests.last(), Some(Request::Watch(watch)) if watch.condition == "V.E.N > 4"));
}

#[test]
fn a_word_that_is_bound_to_the_end_of_its_move_comes_between_that_move_and_the_next() {
    let mut cell = cell();
    let binding = Binding { synchronisation: Some(Synchronisation::AfterMove), ..Binding::default() };
    cell.channels[0].codes.insert(('M', Some(60)), binding);
    let ops = run_on(cell.clone(), "G00 X1\nX2 M60\nX3\nM30").ops;
    let shown = ops.iter().filter(|op| matches!(op.action, Action::Move(_) | Action::Aux(..)));
    let order = Vec::from_iter(shown.map(|op| (op.place.line, matches!(op.action, Action::Move(_)))));
    assert_eq!(order, [(1, true), (2, true), (2, false), (3, true)]);
    assert!(run_on(cell, "G00 X2 M60 #RND=1").error().message.contains("depends on the next block"));
}

#[test]
fn a_swap_leaves_the_tool_on_its_axes_until_another_is_selected() {
    let swap = "#SET AX [X,1,0] [Y,2,1] [Z,3,2]\nD1\nV.G.WZ_AKT.V.X=5\n#SET AX [Z,3,0] [U,1,1] [Y,2,2]";
    assert_eq!(run(&format!("{swap}\nG00 Z0 U0 Y0\nD1 Z0 U0 Y0")).path(), "40,5,0 0,0,40");
    assert_eq!(run(&format!("{swap}\n#CALL AX [B,5,3]\nG00 Z0 Y0")).path(), "0,0,40");
}

#[test]
fn an_axis_off_the_plane_is_released_once_compensation_is_over() {
    let start = "D1 G41 G01 F100 X10\n#PUT AX [A]\nX20";
    for (end, moves_before) in [("G40\nX30\nX40", 3), ("X30", 3), ("G237 G40\nX30", 2)] {
        let run = run(&format!("{start}\n{end}"));
        let before = run.ops.iter().take_while(|op| op.action != Action::Sync);
        assert_eq!(before.filter(|op| matches!(op.action, Action::Move(_))).count(), moves_before, "{end}");
        assert!(!axes(&run).contains("A:"), "{end}");
    }
    assert!(failure(&format!("{start} A5")).1.contains("no axis `A`"));
    assert!(failure(&format!("{start}\n#PUT AX [Y]")).1.contains("compensation"));
}

#[test]
fn a_wait_declares_the_variable_that_takes_its_parameter() {
    assert_eq!(run("#WAIT [ID814 P[0]= V.P.SIGNAL CH2]\nP1=V.P.SIGNAL").number("P1"), 7.0);
}
