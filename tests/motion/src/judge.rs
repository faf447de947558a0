//! Checks a trace against its job, from the set points alone.
//!
//! Distances count a degree as a millimetre, over all axes.

use crate::{Job, Trace};

/// Limits, feeds and the tolerance may be passed by this share.
const MARGIN: f64 = 1.001;
/// Arcs are flattened to this share of the tolerance.
const FLATNESS: f64 = 0.0005;

/// What is wrong with a trace.
pub type Verdict = Result<(), String>;

/// The job as a polyline.
struct Outline {
    points: Trace,
    /// The block that ends in each point after the first.
    blocks: Vec<usize>,
}

/// Limits, tolerance, end point and feed, for a run whose override never passed `top_override`.
pub fn all(job: &Job, trace: &Trace, top_override: f64) -> Verdict {
    limits(job, trace)?;
    if distance(&trace[trace.len() - 1], &job.end()) > 2e-9 * (job.axes.len() as f64).sqrt() {
        return Err(format!("it ends on {:?}, not on {:?}", trace.last(), job.end()));
    }
    let (outline, reach) = (Outline::new(job), job.tolerance * MARGIN);
    let earliest = follow(trace.iter(), outline.points.iter(), reach)
        .map_err(|row| format!("cycle {row} is off the path"))?;
    let latest = follow(trace.iter().rev(), outline.points.iter().rev(), reach)
        .map_err(|row| format!("cycle {row} from the end is off the path"))?;
    // Between two samples, a legal motion can bulge by this much.
    let bulge =
        job.axes.iter().map(|axis| axis.limits[1].powi(2)).sum::<f64>().sqrt() * job.cycle.powi(2) / 8.0;
    follow(outline.points.iter(), trace.iter(), reach + bulge)
        .map_err(|point| format!("block {} is missed", outline.blocks[point.max(1) - 1] + 1))?;

    let last_chord = outline.blocks.len() - 1;
    for (row, pair) in trace.windows(2).enumerate() {
        let chords = earliest[row]..=last_chord - latest[trace.len() - 2 - row];
        let feed = chords.map(|chord| outline.cartesian_feed(job, chord)).fold(0.0, f64::max);
        let speed = distance(&pair[0][..3], &pair[1][..3]) / job.cycle;
        if speed > feed * top_override * MARGIN + 1e-6 {
            return Err(format!("cycle {row} runs at {speed}, and its feed is {feed} times {top_override}"));
        }
    }
    Ok(())
}

/// Velocity, acceleration and jerk of every axis by finite differences, from rest to rest.
pub fn limits(job: &Job, trace: &Trace) -> Verdict {
    for (slot, axis) in job.axes.iter().enumerate() {
        let rest = |row: &Vec<f64>| [row[slot]; 3];
        let positions = trace.iter().map(|row| row[slot]);
        let mut rates: Vec<f64> =
            rest(&trace[0]).into_iter().chain(positions).chain(rest(&trace[trace.len() - 1])).collect();
        let mut noise =
            4.0 * f64::EPSILON * rates.iter().fold(0.0_f64, |most, position| most.max(position.abs()));
        for (name, limit) in ["velocity", "acceleration", "jerk"].into_iter().zip(axis.limits) {
            rates = rates.windows(2).map(|pair| (pair[1] - pair[0]) / job.cycle).collect();
            noise *= 2.0 / job.cycle;
            if let Some(row) =
                rates.iter().position(|rate| rate.is_nan() || rate.abs() > limit * MARGIN + noise)
            {
                return Err(format!("axis {slot} has the {name} {} of {limit} near cycle {row}", rates[row]));
            }
        }
    }
    Ok(())
}

/// Seconds from the first motion to the last.
pub fn moving_time(job: &Job, trace: &Trace) -> f64 {
    let moves = |pair: &[Vec<f64>]| pair[0] != pair[1];
    let (first, last) = (trace.windows(2).position(moves), trace.windows(2).rposition(moves));
    first.zip(last).map_or(0.0, |(first, last)| (last + 1 - first) as f64 * job.cycle)
}

/// Whether all points lie within `reach` of the polyline through `corners`, in its order.
pub fn lies_along(points: &Trace, corners: &Trace, reach: f64) -> bool {
    follow(points.iter(), corners.iter(), reach).is_ok()
}

/// Gives each point the earliest chord of the polyline that is within `reach` and keeps the order,
/// or says which point has none.
fn follow<'a>(
    points: impl Iterator<Item = &'a Vec<f64>>,
    corners: impl Iterator<Item = &'a Vec<f64>>,
    reach: f64,
) -> Result<Vec<usize>, usize> {
    let corners: Vec<_> = corners.collect();
    let (mut chord, mut share) = (0, 0.0);
    let place = |(index, point): (usize, &Vec<f64>)| loop {
        let Some([from, to]) = corners.get(chord..chord + 2) else { return Err(index) };
        match within_reach(point, from, to, reach) {
            Some([enters, leaves]) if leaves >= share => {
                share = f64::max(share, enters);
                return Ok(chord);
            }
            _ => (chord, share) = (chord + 1, 0.0),
        }
    };
    points.enumerate().map(place).collect()
}

/// The shares of a chord between which it is within `reach` of a point.
fn within_reach(point: &[f64], from: &[f64], to: &[f64], reach: f64) -> Option<[f64; 2]> {
    let axes = || point.iter().zip(from).zip(to).map(|((point, from), to)| (point - from, to - from));
    let square: f64 = axes().map(|(_, step)| step * step).sum::<f64>().max(1e-200);
    let foot = axes().map(|(off, step)| off * step).sum::<f64>() / square;
    let spare = reach * reach - axes().map(|(off, step)| (off - foot * step).powi(2)).sum::<f64>();
    let half = (spare / square).sqrt();
    (foot - half <= 1.0 && foot + half >= 0.0).then(|| [(foot - half).max(0.0), (foot + half).min(1.0)])
}

/// The distance between two points.
pub fn distance(from: &[f64], to: &[f64]) -> f64 {
    from.iter().zip(to).map(|(from, to)| (to - from).powi(2)).sum::<f64>().sqrt()
}

impl Outline {
    fn new(job: &Job) -> Self {
        let mut outline = Self { points: vec![vec![0.0; job.axes.len()]], blocks: Vec::new() };
        for (index, block) in job.blocks.iter().enumerate() {
            let from = outline.points[outline.points.len() - 1].clone();
            if let Some(turn) = block.turn {
                let radius = distance(&from[..2], &turn.center);
                let steps =
                    (turn.angle.abs() * (radius / (8.0 * FLATNESS * job.tolerance)).sqrt()).ceil() as u32;
                outline.points.extend((1..steps).map(|step| {
                    let share = f64::from(step) / f64::from(steps);
                    let mut point: Vec<f64> =
                        from.iter().zip(&block.to).map(|(a, b)| a + (b - a) * share).collect();
                    [point[0], point[1]] = turn.turned([from[0], from[1]], share);
                    point
                }));
            }
            outline.points.push(block.to.clone());
            outline.blocks.resize(outline.points.len() - 1, index);
        }
        outline
    }

    /// A feed binds the first three axes only where it was programmed for them.
    fn cartesian_feed(&self, job: &Job, chord: usize) -> f64 {
        let moves = self.points[chord][..3] != self.points[chord + 1][..3];
        let stands = self.points[chord] == self.points[chord + 1];
        match job.blocks[self.blocks[chord]].feed {
            _ if stands => 0.0,
            Some(feed) if moves => feed,
            _ => f64::INFINITY,
        }
    }
}
