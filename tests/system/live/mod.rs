//! The live commands, as real processes on loopback and on test hosts, with the cell of `docs/examples/handover`.

mod channels;
mod commands;
mod faults;
mod hosts;
mod membership;
mod nodes;
mod process;
mod storage;

use serde_json::Value;

use crate::sandbox::Sandbox;

const BOTH: &str = "loader=loader.nc mill=mill.nc";

/// The example, a short `back.nc`, and `slow.nc`, which takes X an hour.
fn example() -> Sandbox {
    Sandbox::with(&[
        // A busy computer stalls for longer than the default.
        ("cell.toml", concat!("watchdog = 30\n", include_str!("../../../docs/examples/handover/cell.toml"))),
        ("loader.nc", include_str!("../../../docs/examples/handover/loader.nc")),
        ("mill.nc", include_str!("../../../docs/examples/handover/mill.nc")),
        ("back.nc", "G00 X-1\nM30\n"),
        ("slow.nc", "%slow\nG01 X180 F3\nM30\n"),
    ])
}

/// Asserts that `run.json` is the report of `sim` with these arguments, but for its times.
#[track_caller]
fn assert_as_simulated(sandbox: &Sandbox, arguments: &str) {
    sandbox.run(&format!("sim {arguments} --report sim.json"));
    assert_eq!(timeless(sandbox.json("run.json")), timeless(sandbox.json("sim.json")));
}

/// A report without its times, and without the angles of its spindles, which depend on them.
fn timeless(mut report: Value) -> Value {
    report["time"].take();
    report["cycle"].take();
    report["axes"].as_object_mut().unwrap().retain(|name, _| !name.starts_with('S'));
    for channel in report["channels"].as_array_mut().unwrap() {
        channel["timing"].take();
        channel["events"].as_array_mut().unwrap().iter_mut().for_each(|event| event["t"] = Value::Null);
    }
    report
}
