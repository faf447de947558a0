//! Channels that work together across nodes.

use serde_json::{Value, json};

use super::example;
use super::process::LiveCell;
use crate::conformance::{Case, play_all};
use crate::examples::{SHUTTLE_PROGRAMS, shuttle};

/// A case spends most of its time waiting for its axes.
const CELLS_AT_ONCE: usize = 4;

#[test]
fn the_channel_cases_end_as_in_the_simulation_with_each_channel_on_a_node_of_its_own() {
    play_all(
        |id, case| id.starts_with("twincat-cnc/channel") && case.can_run_live(),
        CELLS_AT_ONCE,
        play_live,
    );
}

fn play_live(case: &Case, dialect: &str) -> Result<(), String> {
    let mut cell = case.cell(dialect);
    let mut nodes = Vec::new();
    for (index, name) in ["left", "right", "office"].into_iter().enumerate() {
        nodes.push(json!({ "name": name, "listen": format!("tcp/127.0.0.1:{}", 7447 + index) }));
        cell["channel"][index]["node"] = name.into();
    }
    // A busy computer stalls for longer than the default watchdog.
    (cell["node"], cell["board"], cell["watchdog"]) = (nodes.into(), "office".into(), 30.into());
    let (sandbox, programs) = case.stage(dialect, &cell);
    sandbox.run(&format!("sim{programs} --cell cell.toml --report sim.json"));
    let said = LiveCell::on_three_nodes(&sandbox).command(&format!("run{programs} --report run.json"));
    let [simulated, live] = ["sim.json", "run.json"].map(|file| ending(sandbox.json(file)));
    if simulated == live { Ok(()) } else { Err(format!("simulated {simulated}\nlive {live}\n{said:#?}")) }
}

/// What a report says of the end, to the micrometre. The angles of spindles depend on time.
fn ending(report: Value) -> Value {
    let rounded = |values: &Value| -> Value {
        let values = values.as_object().unwrap().iter().filter(|(name, _)| !name.starts_with('S'));
        values.map(|(name, at)| (name, (at.as_f64().unwrap() * 1e3).round() + 0.0)).collect()
    };
    let channel = |channel: &Value| {
        json!([rounded(&channel["position"]), channel["vars"], channel["error"], channel["stuck"]])
    };
    let channels: Value = report["channels"].as_array().unwrap().iter().map(channel).collect();
    json!([report["status"], rounded(&report["axes"]), channels])
}

#[test]
fn a_machine_drives_a_shuttle_whose_drive_is_on_another_node() {
    let sandbox = shuttle();
    let third_node = "[[node]]\nname = 'office'\nlisten = \"tcp/127.0.0.1:7449\"";
    sandbox.write("cell.toml", format!("watchdog = 30\n{}{third_node}", sandbox.read("cell.toml")));
    let cell = LiveCell::on_three_nodes(&sandbox);
    cell.command(&format!("run {SHUTTLE_PROGRAMS} --report run.json")).expect(0, &[]);
    sandbox.run(&format!("sim {SHUTTLE_PROGRAMS} --cell cell.toml --report sim.json"));
    assert_eq!(ending(sandbox.json("run.json")), ending(sandbox.json("sim.json")));
}

#[test]
fn status_explains_a_wait_and_calls_it_a_deadlock_once_the_circle_closes() {
    let sandbox = example();
    sandbox.write("a.nc", "#WAIT SYN [ID=1 CH=2]\nM30\n");
    sandbox.write("b.nc", "G00 X1\n#WAIT [ID=2 CH=1]\nM30\n");
    let cell = LiveCell::up(&sandbox);
    cell.command("run loader=a.nc --detach").expect(0, &[]);
    let status = cell.await_status(|status| status.state("loader") == "waiting");
    let loader = status.of("channels", "loader");
    assert_eq!(loader["waiting_for"], "signal 1 from channel mill; channel mill has no program");
    assert_eq!(loader["deadlock"], false);

    cell.command("run mill=b.nc --detach").expect(0, &[]);
    cell.await_status(|status| {
        ["loader", "mill"].iter().all(|name| status.of("channels", name)["deadlock"] == true)
    });
    let words = "waits in vain for signal 1 from channel mill; channel mill waits at b.nc:2 for signal 2 from channel loader";
    assert!(cell.command("status").stdout.contains(words));
    sandbox.run("sim loader=a.nc mill=b.nc --cell cell.toml").expect(1, &[words]);
}
