//! A [`Timing`] for the report and for the terminal.

use std::time::Duration;

use serde_json::{Value, json};
use tactus_model::cell::Cell;

use super::Timing;
use super::gauge::Limit;
use super::ledger::{Course, Loss};
use crate::output::clock;

/// The terminal leaves out lines that lose less, in seconds.
const LEAST_SHOWN: f64 = 0.0005;

impl Timing {
    /// The `timing` of a channel's report.
    pub fn to_json(&self, cell: &Cell) -> Value {
        let losses = self.losses.iter().map(|(place, loss)| {
            let (limit, axis) = name_limit(loss, cell);
            let course = loss.course().map(|course| match course {
                Course::Corner => "corner",
                Course::Ramp => "ramp",
                Course::Curve => "curve",
            });
            json!({
                "file": place.file(),
                "line": place.line,
                "time": rounded(loss.time),
                "lost": rounded(loss.lost),
                "limit": limit,
                "axis": axis,
                "at": course,
            })
        });
        let mut timing: Value = self.shares().map(|(name, seconds)| (name, rounded(seconds))).collect();
        timing["lost"] = rounded(self.lost).into();
        timing["losses"] = losses.collect();
        timing
    }

    /// What the summary says under the channel's name.
    pub fn to_lines(&self, cell: &Cell) -> Vec<String> {
        let time = |seconds: f64| clock(Duration::from_secs_f64(rounded(seconds)));
        let shares: Vec<_> =
            self.shares().map(|(name, seconds)| format!("{name} {}", time(seconds))).collect();
        let shown = self.losses.iter().filter(|(_, loss)| loss.lost >= LEAST_SHOWN);
        let rows: Vec<_> = shown
            .map(|(place, loss)| [place.to_string(), time(loss.lost), time(loss.time), explain(loss, cell)])
            .collect();
        let mut lines = vec![shares.join(", ")];
        if !rows.is_empty() {
            lines.push(format!("{} lost against the programmed feeds, most on:", time(self.lost)));
            let head = ["line", "lost", "of", "limit"].map(String::from);
            let table = || [&head].into_iter().chain(&rows);
            let [first, second, third] =
                [0, 1, 2].map(|column| table().map(|row| row[column].chars().count()).max().unwrap_or(0));
            lines.extend(table().map(|[place, lost, time, limit]| {
                format!("  {place:first$}  {lost:>second$}  {time:>third$}  {limit}")
            }));
        }
        lines
    }

    fn shares(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let Self { cutting, rapids, dwells, waiting, cycle, .. } = *self;
        [("cutting", cutting), ("rapids", rapids), ("dwells", dwells), ("waiting", waiting)]
            .into_iter()
            .map(move |(name, cycles)| (name, cycles as f64 * cycle))
    }
}

/// The kind of the limit that binds on a line, and its axis.
fn name_limit<'a>(loss: &Loss, cell: &'a Cell) -> (&'static str, Option<&'a str>) {
    let (kind, axis) = match loss.limit() {
        Some(Limit::Velocity(axis)) => ("velocity", axis),
        Some(Limit::Acceleration(axis)) => ("acceleration", axis),
        Some(Limit::Jerk(axis)) => ("jerk", axis),
        Some(Limit::Override) | None => return ("override", None),
    };
    (kind, Some(&cell[axis].name))
}

fn explain(loss: &Loss, cell: &Cell) -> String {
    let (kind, Some(axis)) = name_limit(loss, cell) else { return "the override".into() };
    let course = loss.course().map_or("", |course| match course {
        Course::Corner => ", at a corner or stop",
        Course::Ramp => ", in a change of speed",
        Course::Curve => ", in a curve",
    });
    format!("{kind} of {axis}{course}")
}

/// To the microsecond, so that sums of cycles come out as plain decimals.
fn rounded(seconds: f64) -> f64 {
    (seconds * 1e6).round() / 1e6
}
