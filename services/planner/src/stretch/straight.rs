//! A straight stretch, which needs no fit and gets the best S-curve there is.

use smallvec::SmallVec;
use tactus_model::piece::{MAX_FILTER_TIME, MAX_OVERRIDE};

use super::setting::Machine;
use super::thinning::{THINNING_SHARE, distance_to_chord};
use crate::chords::{Speeds, distance};
use crate::fit::{Polynomial, Span, Vertex};

/// Whether the vertices follow each other on the line from the first to the last.
pub fn is_straight(vertices: &[Vertex], tolerance: f64) -> bool {
    let (Some(first), Some(last)) = (vertices.first(), vertices.last()) else { return false };
    let slack = THINNING_SHARE * tolerance;
    last.at - distance(&first.point, &last.point) <= slack
        && vertices.iter().all(|vertex| distance_to_chord(&vertex.point, &first.point, &last.point) <= slack)
}

/// The filter time and the spans of straight vertices, of which there are at least two.
pub fn spans(vertices: &[Vertex], machine: &Machine) -> (f64, Vec<Span>) {
    let (first, last) = (&vertices[0], &vertices[vertices.len() - 1]);
    let slopes = first.point.iter().zip(&last.point).map(|(from, to)| (to - from) / last.at);
    let slopes: SmallVec<[(usize, f64); 3]> = slopes.enumerate().filter(|(_, slope)| *slope != 0.0).collect();
    let least = |limit: fn(&super::Limits) -> f64| {
        slopes
            .iter()
            .map(|&(slot, slope)| limit(&machine.axes[slot]) / slope.abs())
            .fold(f64::INFINITY, f64::min)
    };
    let (top_speed, acceleration, jerk) =
        (least(|it| it.velocity), least(|it| it.acceleration), least(|it| it.jerk));
    let feed = vertices.iter().map(|vertex| vertex.speeds.overall).fold(0.0, f64::max);
    // The jerk phase of an S-curve ends at the acceleration limit, the speed or the distance.
    let filter_time = if jerk.is_finite() {
        (acceleration / jerk).min((feed.min(top_speed) / jerk).sqrt()).min((last.at / (2.0 * jerk)).cbrt())
    } else {
        0.0
    };
    let filter_time = filter_time.min(MAX_FILTER_TIME);

    let mut start = 0.0;
    let span = |end: f64| {
        let chords = vertices.windows(2).filter(|chord| chord[0].at < end && chord[1].at > start);
        let (speeds, source_end) = chords.fold((Speeds::ANY, 0.0), |(speeds, _), chord| {
            (speeds.min(chord[1].speeds), chord[0].towards(&chord[1], end).source)
        });
        let polynomial = |&(slot, slope): &(usize, f64)| Polynomial {
            slot,
            powers: [first.point[slot] + slope * start, slope, 0.0, 0.0],
        };
        let span = Span {
            length: end - start,
            source_end,
            speeds,
            top_speed: f64::INFINITY,
            error: 0.0,
            error_slopes: [0.0; 2],
            axes: slopes.iter().map(polynomial).collect(),
        };
        start = end;
        span
    };
    (filter_time, cuts(vertices, top_speed, filter_time).into_iter().map(span).collect())
}

/// Where spans end: at each change of feed, and where the slower feed's zones end on the faster side.
fn cuts(vertices: &[Vertex], top_speed: f64, filter_time: f64) -> Vec<f64> {
    let length = vertices[vertices.len() - 1].at;
    let rounding = 1e-12 * length;
    let mut cuts = Vec::new();
    for pair in vertices[1..].windows(2).filter(|pair| !pair[0].speeds.is_like(pair[1].speeds)) {
        let (before, after) = (pair[0].speeds.overall, pair[1].speeds.overall);
        // A little further, as a zone that touches a long span slows all of it.
        let zone =
            |scale: f64| (scale * before.min(after)).min(top_speed) * filter_time * 0.501 + 4.0 * rounding;
        cuts.push(pair[0].at);
        cuts.extend([1.0, MAX_OVERRIDE].map(|scale| pair[0].at + zone(scale).copysign(after - before)));
    }
    cuts.retain(|&cut| cut > rounding && cut < length - rounding);
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|later, earlier| *later - *earlier < rounding);
    cuts.push(length);
    cuts
}
