//! What a case expects of the report and of the trace.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value, json};

type Verdict = Result<(), String>;
type Trace = [(String, Vec<f64>)];
/// Positions by the names of cell axes.
type Spot = BTreeMap<String, f64>;

/// `[case.expect]`.
#[derive(Default, Deserialize, PartialEq)]
#[serde(default)]
pub struct Expectation {
    tolerance: Option<f64>,
    status: Option<String>,
    axes: Map<String, Value>,
    outputs: BTreeMap<String, f64>,
    visits: Vec<Spot>,
    avoids: Vec<Spot>,
    visit_tolerance: Option<f64>,
    time: Option<(f64, f64)>,
    order: Vec<(String, String)>,
    channel: BTreeMap<String, OfChannel>,
    /// Every other key speaks of channel 1.
    #[serde(flatten)]
    rest: Map<String, Value>,
}

#[derive(Default, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
struct OfChannel {
    error_line: Option<u32>,
    moves: Option<Vec<Value>>,
    r#final: Map<String, Value>,
    vars: Map<String, Value>,
    aux: Vec<String>,
    messages: Option<Vec<String>>,
}

impl Expectation {
    pub fn needs_trace(&self) -> bool {
        !self.visits.is_empty() || !self.avoids.is_empty()
    }

    pub fn check_report(&self, report: &Value) -> Verdict {
        let status = self.status.clone().filter(|status| status == "done");
        let empty = Self {
            tolerance: self.tolerance,
            visit_tolerance: self.visit_tolerance,
            status,
            ..Self::default()
        };
        ensure(*self != empty, || "the case expects nothing".into())?;

        let first = OfChannel::deserialize(&self.rest).map_err(|error| error.to_string())?;
        let further = self.channel.iter().map(|(name, expected)| (name.as_str(), expected));
        let channels: Vec<_> = [("1", &first)].into_iter().chain(further).collect();
        let fails = channels.iter().any(|(_, expected)| expected.error_line.is_some());
        let status = self.status.as_deref().unwrap_or(if fails { "error" } else { "done" });
        ensure(report["status"] == status, || {
            let errors =
                json!(items(&report["channels"]).map(|channel| &channel["error"]).collect::<Vec<_>>());
            format!("expected the status {status}, got {} with the errors {errors}", report["status"])
        })?;

        let tolerance = self.tolerance.unwrap_or(0.001);
        for (name, expected) in channels {
            expected
                .check(channel(report, name), tolerance)
                .map_err(|fault| format!("channel {name}: {fault}"))?;
        }
        compare("axes", &json!(self.axes), &report["axes"], tolerance)?;
        for (port, expected) in &self.outputs {
            let level = report["outputs"].get(port).unwrap_or(&json!(0)).clone();
            compare(&format!("output {port}"), &json!(expected), &level, 0.0)?;
        }
        if let Some((shortest, longest)) = self.time {
            let fits = report["time"].as_f64().is_some_and(|time| (shortest..=longest).contains(&time));
            ensure(fits, || format!("expected {shortest} to {longest} s, got {}", report["time"]))?;
        }
        self.order.iter().try_for_each(|(earlier, later)| {
            let (first, second) = (beginning(report, earlier), beginning(report, later));
            ensure(first.is_some() && first <= second, || {
                format!("{earlier} is at {first:?}, {later} at {second:?}")
            })
        })
    }

    pub fn check_trace(&self, trace: &Trace) -> Verdict {
        let reach = self.visit_tolerance.unwrap_or(0.02);
        self.visits.iter().try_fold(0, |row, spot| {
            first_pass(trace, row, spot, reach).ok_or_else(|| format!("the path misses {spot:?} in its turn"))
        })?;
        let avoid =
            |spot| ensure(first_pass(trace, 0, spot, reach).is_none(), || format!("the path meets {spot:?}"));
        self.avoids.iter().try_for_each(avoid)
    }
}

impl OfChannel {
    fn check(&self, channel: &Value, tolerance: f64) -> Verdict {
        if let Some(line) = self.error_line {
            compare("error", &json!({ "line": line }), &channel["error"], 0.0)?;
        }
        if let Some(expected) = &self.moves {
            let moves: Vec<_> = items(&channel["events"]).filter(|event| event.get("to").is_some()).collect();
            for (index, (expected, actual)) in expected.iter().zip(&moves).enumerate() {
                compare(&format!("move {}", index + 1), expected, actual, tolerance)?;
            }
            compare("number of moves", &json!(expected.len()), &json!(moves.len()), 0.0)?;
        }
        compare("position", &json!(self.r#final), &channel["position"], tolerance)?;
        compare("variables", &json!(self.vars), &channel["vars"], tolerance)?;

        let texts =
            |field: &'static str| items(&channel["events"]).filter_map(move |event| event[field].as_str());
        let mut codes = texts("code");
        ensure(self.aux.iter().all(|expected| codes.any(|code| code == expected)), || {
            format!("expected {:?} among {:?}", self.aux, texts("code").collect::<Vec<_>>())
        })?;
        let Some(messages) = &self.messages else { return Ok(()) };
        let squeeze = |text: &str| Value::from(text.split_whitespace().collect::<Vec<_>>().join(" "));
        let expected = messages.iter().map(|text| squeeze(text)).collect();
        compare("messages", &expected, &texts("text").map(squeeze).collect(), 0.0)
    }
}

fn ensure(holds: bool, fault: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(fault()) }
}

fn compare(what: &str, expected: &Value, actual: &Value, tolerance: f64) -> Verdict {
    ensure(agrees(expected, actual, tolerance), || format!("{what}: expected {expected}, got {actual}"))
}

/// Of an object, only the fields that are expected count.
fn agrees(expected: &Value, actual: &Value, tolerance: f64) -> bool {
    match (expected, actual) {
        (Value::Object(fields), Value::Object(_)) => {
            fields.iter().all(|(key, field)| agrees(field, &actual[key], tolerance))
        }
        (Value::Array(expected), Value::Array(actual)) => {
            expected.len() == actual.len()
                && expected.iter().zip(actual).all(|(a, b)| agrees(a, b, tolerance))
        }
        _ => match expected.as_f64().zip(actual.as_f64()) {
            Some((expected, actual)) => (expected - actual).abs() <= tolerance,
            None => expected == actual,
        },
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn channel<'a>(report: &'a Value, name: &str) -> &'a Value {
    items(&report["channels"]).find(|channel| channel["name"] == name).unwrap_or(&Value::Null)
}

/// When the first event such as `1:M10` began.
fn beginning(report: &Value, event: &str) -> Option<f64> {
    let (name, code) = event.split_once(':')?;
    items(&channel(report, name)["events"]).find(|event| event["code"] == code)?["t"].as_f64()
}

/// The first row from `start` on whose way to the next row comes within `reach` of a spot.
fn first_pass(trace: &Trace, start: usize, spot: &Spot, reach: f64) -> Option<usize> {
    let column = |axis: &String| &trace.iter().find(|(name, _)| name == axis).expect("an axis of the cell").1;
    let columns: Vec<_> = spot.iter().map(|(axis, goal)| (column(axis), goal)).collect();
    let rows = trace[0].1.len();
    (start..rows).find(|&row| {
        let next = (row + 1).min(rows - 1);
        let parts = || columns.iter().map(|(column, goal)| (*goal - column[row], column[next] - column[row]));
        let along: f64 = parts().map(|(gap, step)| gap * step).sum();
        let square: f64 = parts().map(|(_, step)| step * step).sum();
        let share = if square > 0.0 { (along / square).clamp(0.0, 1.0) } else { 0.0 };
        parts().map(|(gap, step)| (gap - share * step).powi(2)).sum::<f64>() <= reach * reach
    })
}
