//! A cell of three node processes and an orchestrator.

use super::process::LiveCell;
use super::{BOTH, assert_as_simulated, example};

#[test]
fn two_programs_wait_for_each_other_across_nodes_as_in_the_simulation() {
    let sandbox = example();
    let cell = LiveCell::on_three_nodes(&sandbox);
    let run = cell.command(&format!("run {BOTH} --report run.json")).expect(0, &[]);
    assert!(run.stdout.contains("[mill] the slot is cut"), "{run:#?}");
    assert_as_simulated(&sandbox, &format!("{BOTH} --cell cell.toml"));
    let report = sandbox.json("run.json");
    assert_eq!((report["axes"]["X1"].as_f64(), report["axes"]["Z2"].as_f64()), (Some(480.0), Some(60.0)));

    let events = |channel: usize| report["channels"][channel]["events"].as_array().unwrap();
    let times =
        |channel| events(channel).iter().map(|event| event["t"].as_f64().unwrap()).collect::<Vec<_>>();
    let (loader, mill) = (times(0), times(1));
    // The mill starts after the loader has set out for it, and is half done before the loader comes
    // back down. Closer events could swap, as a late servo dates its events back.
    assert!(loader[3] < mill[0] && mill[mill.len() / 2] < loader[7], "{loader:?} {mill:?}");
}

#[test]
fn a_program_longer_than_every_window_streams_across_nodes() {
    let sandbox = example();
    let block = |step: i32| {
        let angle = f64::from(step) / 2000.0;
        format!("X{:.4} Y{:.4}\n", 50.0 * angle.sin(), 50.0 - 50.0 * angle.cos())
    };
    sandbox.write("dense.nc", format!("G01 F9000\n{}M30\n", String::from_iter((1..=10_000).map(block))));
    let cell = LiveCell::on_three_nodes(&sandbox);
    cell.command("run mill=dense.nc --report run.json").expect(0, &[]);
    assert_as_simulated(&sandbox, "mill=dense.nc --cell cell.toml");
}

#[test]
fn a_run_outlives_its_orchestrator_and_a_lost_planner_stops_only_its_own_machine() {
    let sandbox = example();
    let mut cell = LiveCell::on_three_nodes(&sandbox);
    cell.command("run loader=slow.nc mill=slow.nc --detach").expect(0, &[]);
    let before = cell.await_status(|status| status.velocity("X1") > 0.0 && status.velocity("X2") > 0.0);

    cell.stop("orchestrator", "KILL");
    cell.command("status --json").expect(1, &["does not answer"]);
    cell.start_server("orchestrator");
    cell.await_status(|status| {
        status.state("mill") == "running" && status.position("X2") > before.position("X2")
    });

    cell.stop("office", "KILL");
    let status = cell.await_status(|status| {
        status.state("mill") == "fault" && status.velocity("X2") == 0.0 && status.state("loader") == "running"
    });
    let error = status.of("channels", "mill")["error"]["message"].as_str().unwrap();
    assert!(error.contains("on node office was lost"), "{error}");
    cell.await_status(|status| {
        status.of("nodes", "office")["online"] == false && status.velocity("X1") > 0.0
    });
    cell.command("run mill=slow.nc").expect(1, &["needs node office, which is offline"]);

    cell.stop("left", "TERM").expect(0, &["all axes stand"]);
    cell.await_status(|status| status.state("loader") == "offline");
    cell.command("hold loader").expect(1, &["channel loader is offline"]);
}

#[test]
fn axes_that_have_lost_their_planner_stay_where_they_are_when_it_wakes_up() {
    let sandbox = example();
    sandbox.write("pause.nc", "#TIME 1\nM30\n");
    let cell = LiveCell::on_three_nodes(&sandbox);
    cell.command("run mill=slow.nc --detach").expect(0, &[]);
    cell.await_status(|status| status.velocity("X2") > 0.0);
    cell.signal("office", "STOP");
    let stood = cell.await_status(|status| status.state("mill") == "fault" && status.velocity("X2") == 0.0);

    cell.signal("office", "CONT");
    cell.await_online();
    // This gives the links time to join, and the mill time to go wrong.
    cell.command("run loader=pause.nc").expect(0, &[]);
    cell.command("override 2 mill").expect(0, &[]);
    cell.command("reset mill").expect(0, &[]);
    assert_eq!(
        cell.await_status(|status| status.state("mill") == "idle").position("X2"),
        stood.position("X2")
    );
    cell.await_success("run mill=back.nc");
}

#[test]
fn run_picks_up_programs_that_have_ended_while_the_orchestrator_was_dead() {
    let sandbox = example();
    // The dwell is the time for killing the orchestrator.
    sandbox.write("first.nc", "G00 X1\n#TIME 4\nX2\n#SIGNAL SYN [ID1 CH2]\nP1=5\nM30\n");
    sandbox.write("second.nc", "#WAIT SYN [ID1 CH1]\nG00 X3\nX900\nM30\n");
    let mut cell = LiveCell::on_three_nodes(&sandbox);
    let programs = "loader=first.nc mill=second.nc";
    let mut run = cell.spawn(&format!("run {programs} --report run.json --reconnect 600"));
    cell.await_status(|status| status.position("X1") >= 1.0);
    cell.stop("orchestrator", "KILL");
    cell.await_words("right", "channel mill: run has failed");
    run.await_words("is picked up if");
    cell.start_server("orchestrator");
    run.finish().expect(1, &["the record may lack events", "second.nc:3"]);
    sandbox.run(&format!("sim {programs} --cell cell.toml --report sim.json"));
    let ends = |report: &str| {
        let channels = sandbox.json(report)["channels"].take();
        [0, 1].map(|index| ["position", "vars", "error"].map(|key| channels[index][key].clone()))
    };
    assert_eq!(ends("run.json"), ends("sim.json"));
}

#[test]
fn run_says_so_when_a_restarted_cell_has_forgotten_its_program() {
    let sandbox = example();
    let mut cell = LiveCell::up(&sandbox);
    let run = cell.spawn("run slow.nc --reconnect 600");
    cell.await_status(|status| status.velocity("X1") > 0.0);
    cell.stop("up", "KILL");
    cell.start_server("up");
    run.finish().expect(1, &["has restarted, and no longer knows how it ended"]);
}
