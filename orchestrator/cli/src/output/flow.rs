//! The cycle time of several channels and the chain that sets it, for the report and the terminal.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value, json};
use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::source::Place;
use tactus_simulator::{Flow, Leg};

use super::clock;
use super::json::seconds;

/// The terminal shows no more channels than this, and no more legs.
const MAX_ROWS: usize = 16;

/// The `cycle` of a report on the channels that run one of `files`.
pub fn to_json(flow: &Flow, cell: &Cell, files: &BTreeMap<ChannelId, &str>) -> Value {
    let line = |place: &Place| json!({ "file": place.file(), "line": place.line });
    let leg = |leg: &Leg| {
        json!({
            "channel": cell[leg.channel].name,
            "from": line(&leg.from),
            "to": line(&leg.to),
            "waits_for": leg.waits_for.as_deref(),
            "count": leg.count,
            "time": seconds(leg.time),
        })
    };
    let waiting = files.keys().map(|&id| (cell[id].name.clone(), json!(seconds(flow.waiting[id.index()]))));
    json!({
        "time": seconds(flow.cycle_time),
        "waiting": Value::from_iter(waiting),
        "chain": Value::from_iter(flow.chain.legs.iter().map(leg)),
        "rest": seconds(flow.chain.rest),
    })
}

/// What the summary says below the channels.
pub fn to_lines(flow: &Flow, cell: &Cell, files: &BTreeMap<ChannelId, &str>) -> Vec<String> {
    if flow.cycle_time.is_zero() {
        return Vec::new();
    }
    let row = |time: Duration, text: String| {
        format!("  {:>13}  {:3.0} %  {text}", clock(time), 100.0 * time.div_duration_f64(flow.cycle_time))
    };
    let mut lines = vec![format!("cycle time {}; spent waiting:", clock(flow.cycle_time))];
    let (waiters, hidden) = longest(files.keys().map(|&id| (flow.waiting[id.index()], &cell[id].name)));
    lines.extend(waiters.into_iter().map(|(time, name)| row(time, name.clone())));
    if !hidden.is_empty() {
        lines.push(format!("  and {} channels that wait less", hidden.len()));
    }
    lines.push("the chain that sets the cycle time:".into());
    let (legs, hidden) = longest(flow.chain.legs.iter().map(|leg| (leg.time, leg)));
    lines.extend(legs.into_iter().map(|(time, leg)| row(time, describe(leg, cell))));
    let rest = flow.chain.rest + hidden.into_iter().sum::<Duration>();
    lines.extend((!rest.is_zero()).then(|| row(rest, "other legs".into())));
    lines
}

/// The [`MAX_ROWS`] longest in their order, and the times of the others.
fn longest<T>(items: impl Iterator<Item = (Duration, T)>) -> (Vec<(Duration, T)>, Vec<Duration>) {
    let mut items: Vec<_> = items.enumerate().collect();
    items.sort_by_key(|(_, (time, _))| std::cmp::Reverse(*time));
    let hidden = items.drain(MAX_ROWS.min(items.len())..).map(|(_, (time, _))| time).collect();
    items.sort_by_key(|(order, _)| *order);
    (items.into_iter().map(|(_, item)| item).collect(), hidden)
}

fn describe(Leg { channel, from, to, waits_for, count, .. }: &Leg, cell: &Cell) -> String {
    let deed = match waits_for {
        Some(need) => format!("waits at {from} for {need}"),
        None if from.line == 0 => format!("runs from its start to {to}"),
        None if from.file() == to.file() => format!("runs from {from} to line {}", to.line),
        None => format!("runs from {from} to {to}"),
    };
    let times = if *count > 1 { format!(", {count} times") } else { String::new() };
    format!("{} {deed}{times}", cell[*channel].name)
}
