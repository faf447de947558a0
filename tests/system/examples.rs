//! The cells of `docs/examples` that show channels working together, in `sim`.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

pub const SHUTTLE_PROGRAMS: &str = "mill=mill.nc drill=drill.nc";

pub fn shuttle() -> Sandbox {
    Sandbox::with(&[
        ("cell.toml", include_str!("../../docs/examples/shuttle/cell.toml")),
        ("mill.nc", include_str!("../../docs/examples/shuttle/mill.nc")),
        ("drill.nc", include_str!("../../docs/examples/shuttle/drill.nc")),
    ])
}

/// When a channel's events with this code began.
fn times(report: &Value, channel: usize, code: &str) -> Vec<f64> {
    let events = report["channels"][channel]["events"].as_array().unwrap().iter();
    events.filter(|event| event["code"] == code).map(|event| event["t"].as_f64().unwrap()).collect()
}

#[test]
fn two_machines_take_turns_at_the_shuttle_and_the_chain_fills_the_cycle_time() {
    let sandbox = shuttle();
    let outputs = "--report report.json --plot plot.svg";
    let said = sandbox.run(&format!("sim {SHUTTLE_PROGRAMS} --cell cell.toml {outputs}")).expect(0, &[]);
    assert!(said.stdout.contains("the chain that sets the cycle time"), "{said:#?}");
    let report = sandbox.json("report.json");
    assert_eq!(report["axes"]["SHUTTLE"], 720.0);

    let carries = |channel| times(&report, channel, "M10").into_iter().zip(times(&report, channel, "M11"));
    let mut carries: Vec<_> = carries(0).chain(carries(1)).collect();
    carries.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert!(carries.len() == 6 && carries.windows(2).all(|pair| pair[0].1 <= pair[1].0), "{carries:?}");

    let legs = report["cycle"]["chain"].as_array().unwrap();
    let sum: f64 = legs.iter().map(|leg| leg["time"].as_f64().unwrap()).sum();
    assert!((sum - report["cycle"]["time"].as_f64().unwrap()).abs() < 1e-6);
    assert!(["mill", "drill"].iter().all(|name| legs.iter().any(|leg| leg["channel"] == *name)));
    let plot = sandbox.read("plot.svg");
    assert!(["Timeline", "axis SHUTTLE", "signal 1", "mill.nc:23"].iter().all(|words| plot.contains(words)));
}

#[test]
fn an_iso_mill_cuts_only_between_the_loaders_visits() {
    let sandbox = Sandbox::with(&[
        ("cell.toml", include_str!("../../docs/examples/mixed/cell.toml")),
        ("loader.nc", include_str!("../../docs/examples/mixed/loader.nc")),
        ("mill.nc", include_str!("../../docs/examples/mixed/mill.nc")),
    ]);
    sandbox.run("sim loader=loader.nc mill=mill.nc --cell cell.toml --report report.json").expect(0, &[]);
    let report = sandbox.json("report.json");
    let [grips, releases] = ["M20", "M21"].map(|code| times(&report, 0, code));
    let [starts, stops] = ["M3", "M5"].map(|code| times(&report, 1, code));
    for part in 0..2 {
        assert!([releases[2 * part], starts[part], stops[part], grips[2 * part + 1]].is_sorted());
    }
    assert_eq!(report["axes"]["X1"], json!(480.0));
}
