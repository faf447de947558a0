//! What each line has lost, summed over all the times that it ran.

use std::collections::HashMap;
use std::sync::Arc;

use tactus_model::source::Place;

use super::gauge::Limit;

/// How many lines are reported.
const REPORTED: usize = 10;
/// With twice as many lines, all but these are forgotten. A line is undercounted only if it runs again
/// after so many others have outranked it.
const KEPT: usize = 4096;
/// A line that falls below this share of its feed on a ramp has a corner or a stop beside it.
const CRAWL: f64 = 0.25;

/// How the path runs where a limit of acceleration or jerk binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Course {
    /// It brakes for a corner or a stop, or leaves one.
    Corner,
    /// It changes its speed, but stays well above a standstill.
    Ramp,
    Curve,
}

/// The seconds that a line has lost against its programmed feed.
#[derive(Default)]
pub(super) struct Loss {
    /// How long it has moved.
    pub time: f64,
    pub lost: f64,
    by_limit: Vec<(Limit, f64)>,
    in_curves: f64,
    on_ramps: f64,
    has_crawled: bool,
}

impl Loss {
    pub(super) fn add(&mut self, limit: Limit, lost: f64) {
        self.lost += lost;
        match self.by_limit.iter_mut().find(|(known, _)| *known == limit) {
            Some((_, sum)) => *sum += lost,
            None => self.by_limit.push((limit, lost)),
        }
    }

    /// Notes how the path ran, at this share of its feed, as it lost time to an axis.
    pub(super) fn note_course(&mut self, lost: f64, is_curving: bool, share: f64) {
        *if is_curving { &mut self.in_curves } else { &mut self.on_ramps } += lost;
        self.has_crawled |= share < CRAWL;
    }

    /// The limit that has cost most.
    pub(super) fn limit(&self) -> Option<Limit> {
        self.by_limit.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(limit, _)| *limit)
    }

    pub(super) fn course(&self) -> Option<Course> {
        matches!(self.limit()?, Limit::Acceleration(_) | Limit::Jerk(_)).then_some(match self.has_crawled {
            _ if self.in_curves > self.on_ramps => Course::Curve,
            true => Course::Corner,
            false => Course::Ramp,
        })
    }

    fn merge(&mut self, other: Self) {
        other.by_limit.into_iter().for_each(|(limit, lost)| self.add(limit, lost));
        self.time += other.time;
        self.in_curves += other.in_curves;
        self.on_ramps += other.on_ramps;
        self.has_crawled |= other.has_crawled;
    }
}

/// By the number of the line and the name of its file, whoever has called that.
#[derive(Default)]
pub(super) struct Ledger(HashMap<(u32, Arc<str>), Loss>);

impl Ledger {
    pub(super) fn add(&mut self, place: Place, loss: Loss) {
        let key = (place.line, Arc::clone(&place.origin.file));
        match self.0.get_mut(&key) {
            Some(sum) => sum.merge(loss),
            None => drop(self.0.insert(key, loss)),
        }
        if self.0.len() >= 2 * KEPT {
            let kept = self.take_largest(KEPT);
            self.0.extend(kept);
        }
    }

    /// The lines to report, the largest loss first.
    pub(super) fn largest(mut self) -> Vec<(Place, Loss)> {
        let mut lines = self.take_largest(REPORTED);
        lines.sort_by(rank);
        lines.into_iter().map(|((line, file), loss)| (Place::new(&file, line), loss)).collect()
    }

    fn take_largest(&mut self, count: usize) -> Vec<Line> {
        let mut lines: Vec<_> = self.0.drain().filter(|(_, loss)| loss.lost > 0.0).collect();
        if lines.len() > count {
            lines.select_nth_unstable_by(count, rank);
            lines.truncate(count);
        }
        lines
    }
}

type Line = ((u32, Arc<str>), Loss);

/// A total order, so that the map's own order never shows.
fn rank((place, loss): &Line, (other_place, other_loss): &Line) -> std::cmp::Ordering {
    other_loss.lost.total_cmp(&loss.lost).then_with(|| place.cmp(other_place))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_program_stays_bounded_and_keeps_its_worst_and_its_repeated_lines() {
        let mut ledger = Ledger::default();
        let mut add = |file: &str, line: u32, lost: f64| {
            let mut loss = Loss::default();
            loss.add(Limit::Override, lost);
            ledger.add(Place::new(file, line), loss);
            assert!(ledger.0.len() < 2 * KEPT);
        };
        for line in 1..=5 * KEPT as u32 {
            add("main.nc", line, if line == 7 { 9.0 } else { 0.5 });
            add("sub.nc", 7, 0.25);
        }
        let largest = ledger.largest();
        let lines: Vec<_> = largest.iter().map(|(place, loss)| (place.to_string(), loss.lost)).collect();
        let expected = [("sub.nc:7", 1.25 * KEPT as f64), ("main.nc:7", 9.0), ("main.nc:1", 0.5)];
        assert_eq!(lines[..3], expected.map(|(place, lost)| (place.to_owned(), lost)));
        assert_eq!(lines.len(), REPORTED);
    }
}
