//! Where `tactus sim` says that the time went.

use serde_json::{Value, json};

use crate::sandbox::Sandbox;

/// X and Y have no jerk limit and Z has one. A is slow.
const CELL: &str = r#"
axis = [
  { name = "x", max_velocity = 100, max_acceleration = 1000, max_jerk = inf },
  { name = "y", max_velocity = 100, max_acceleration = 2000, max_jerk = inf },
  { name = "z", max_velocity = 100, max_acceleration = 5000, max_jerk = 1000 },
  { name = "a", kind = "rotary", max_velocity = 50, max_acceleration = 5000, max_jerk = inf },
  { name = "s", kind = "spindle", max_velocity = 60000, max_acceleration = 2e4, max_jerk = inf },
]
channel = [{ name = "mill", axes = { X = "x", Y = "y", Z = "z", A = "a" }, spindles = { S = "s" }, handshake = [50] }]
"#;

/// The report and the summary of a run.
fn simulate(program: &str, scenario: &str) -> (Value, String) {
    let sandbox = Sandbox::with(&[("cell.toml", CELL), ("a.nc", program), ("s.toml", scenario)]);
    let finished =
        sandbox.run("sim a.nc --cell cell.toml --scenario s.toml --report out.json").expect(0, &[]);
    (sandbox.json("out.json"), finished.stdout)
}

fn losses(program: &str, scenario: &str) -> Vec<Value> {
    simulate(program, scenario).0["channels"][0]["timing"]["losses"].as_array().unwrap().clone()
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= 0.006 + 0.02 * expected, "{value}, not {expected}");
}

#[test]
fn cutting_rapids_dwells_and_waiting_add_up_to_the_run() {
    let (report, summary) = simulate("G0 X30\nG4 P0.25\nM50\nG1 X80 F3000\nM2", "");
    let timing = &report["channels"][0]["timing"];
    // A lone move takes its length over its speed, and its speed over its acceleration.
    let shares = [("cutting", 1.05), ("rapids", 0.4), ("dwells", 0.25), ("waiting", 0.1)];
    shares.iter().for_each(|(name, seconds)| assert_near(&timing[name], *seconds));
    assert_near(&timing["lost"], 0.05);
    let sum: f64 = shares.iter().map(|(name, _)| timing[name].as_f64().unwrap()).sum();
    assert!((sum - report["time"].as_f64().unwrap()).abs() < 1e-9, "{sum}");
    for part in ["dwells 0.250 s", "a.nc:4", "acceleration of x, at a corner or stop"] {
        assert!(summary.contains(part), "{summary}");
    }
}

#[test]
fn a_line_is_given_its_loss_and_the_limit_that_binds() {
    for (block, lost, limit) in [
        ("G1 X50 F3000", Some(0.05), json!(["acceleration", "x", "corner"])),
        ("G1 X100 F12000", Some(0.6), json!(["velocity", "x", null])),
        ("G1 Z10 F600", None, json!(["jerk", "z", "corner"])),
        ("G2 I0.5 P20 F6000", None, json!(["acceleration", "x", "curve"])),
        ("G1 A50 F6000", Some(0.51), json!(["velocity", "a", null])),
        ("G93 G1 X1 A50 F240", Some(0.76), json!(["velocity", "a", null])),
        ("S600 M3 G95 G1 X50 F5", Some(0.05), json!(["acceleration", "x", "corner"])),
        ("S1000 M3 G33.1 X-2 K0.1", None, json!(["acceleration", "s", "corner"])),
    ] {
        let [loss] = &losses(&format!("\n{block}\nM2"), "")[..] else { panic!("{block}") };
        assert_eq!(json!([loss["limit"], loss["axis"], loss["at"]]), limit, "{block}");
        assert_eq!((&loss["file"], &loss["line"]), (&json!("a.nc"), &json!(2)));
        lost.into_iter().for_each(|lost| assert_near(&loss["lost"], lost));
    }
}

#[test]
fn the_axis_of_a_plunge_is_not_blamed_for_the_cut_after_it() {
    let losses = losses("G61.1 G1 Z-1 F600\nX1 F3000\nM2", "");
    let cut = losses.iter().find(|loss| loss["line"] == 2).unwrap();
    assert_eq!(cut["axis"], "x");
}

#[test]
fn a_rotary_move_is_measured_in_degrees_though_a_blend_stirs_a_linear_axis() {
    let losses = losses("G64 P0.5\nG1 A60 F2400\nX1 A120\nM2", "");
    let turn = losses.iter().find(|loss| loss["line"] == 2).unwrap();
    assert!(turn["lost"].as_f64().unwrap() < turn["time"].as_f64().unwrap() - 1.4, "{turn}");
}

#[test]
fn an_override_is_blamed_only_where_it_acts_and_a_hold_is_waiting() {
    let scenario =
        "step = [{ at = 0, override = 0.5 }, { at = 1, command = 'hold' }, { at = 2, command = 'resume' }]";
    let (report, _) = simulate("G1 X10 F600\nM49\nG1 X20\nM2", scenario);
    let timing = &report["channels"][0]["timing"];
    assert_near(&timing["waiting"], 1.0);
    assert_near(&timing["losses"][0]["lost"], 1.0);
    let limits = [0, 1].map(|rank| &timing["losses"][rank]["limit"]);
    assert_eq!(limits, ["override", "acceleration"]);
}

#[test]
fn the_ten_worst_lines_are_listed_with_the_sum_of_all_their_runs() {
    let singles: String = (1..=12).map(|step| format!("G1 X10 F{}\n", 240 * step + 2000)).collect();
    let losses = losses(&format!("G61.1 G91\no1 repeat [5]\nG1 X5 F1800\no1 endrepeat\n{singles}M2"), "");
    let lines: Vec<_> = losses.iter().map(|loss| loss["line"].as_u64().unwrap()).collect();
    assert_eq!(lines, [3, 16, 15, 14, 13, 12, 11, 10, 9, 8]);
    assert_near(&losses[0]["lost"], 5.0 * 0.03);
}
