//! How fast a row of spans can be travelled.
//!
//! On a curve q(s) at speed v, acceleration a and jerk j, an axis sees the velocity q′v, the
//! acceleration q′a + q″v² and the jerk q′j + 3q″va + q‴v³. The servo keeps |a| ≤ C and |j| ≤ C/T,
//! for a filter time T. So each span trades its cap V on the speed against its cap C.
//!
//! The axes follow the mean of the lead's last T, so a span's caps must bind the lead in the span's
//! whole *zone*, which reaches VT/2 beyond both of its ends.

use std::ops::Range;

use smallvec::SmallVec;

use super::setting::Machine;
use crate::fit::Span;

/// The least and the most of its acceleration at rest that a span keeps back at its top speed.
const RESERVE: [f64; 2] = [0.05, 0.4];
/// A cap for a span on which nothing moves.
const UNBOUNDED: f64 = 1e15;

/// The largest derivatives of one axis on a span, over the limits that they use up.
#[derive(Clone, Copy)]
struct Load {
    /// Of the acceleration, by C and by V².
    by_acceleration: f64,
    by_speed_squared: f64,
    /// Of the jerk, by C, by VC and by V³.
    jerk_by_acceleration: f64,
    jerk_by_both: f64,
    jerk_by_speed_cubed: f64,
}

/// A span with what it asks of the axes.
pub struct Segment {
    pub span: Span,
    /// The curve's parameter at its ends.
    pub start: f64,
    pub end: f64,
    /// The programmed feed, as a speed of the parameter.
    pub feed: f64,
    /// The highest speed that leaves it `least_acceleration`.
    pub top_speed: f64,
    pub least_acceleration: f64,
    loads: SmallVec<[Load; 3]>,
}

impl Segment {
    pub fn new(span: Span, start: f64, machine: &Machine, filter_time: f64) -> Self {
        let length = span.length;
        let mut top_speed = span.top_speed.min(UNBOUNDED);
        // The squares of the slope's Bézier controls, over all axes and over the Cartesian ones.
        let (mut overall, mut cartesian) = ([0.0; 3], [0.0; 3]);
        let load = |polynomial: &crate::fit::Polynomial| {
            let (axis, (slopes, second, third)) = (&machine.axes[polynomial.slot], polynomial.bounds(length));
            for (control, slope) in slopes.into_iter().enumerate() {
                overall[control] += slope * slope;
                cartesian[control] += if axis.is_cartesian { slope * slope } else { 0.0 };
            }
            let first = slopes[0].abs().max(slopes[1].abs()).max(slopes[2].abs()) + 1.0 / UNBOUNDED;
            let (per_acceleration, per_jerk) = (1.0 / axis.acceleration, 1.0 / axis.jerk);
            top_speed = top_speed.min(axis.velocity / first);
            Load {
                by_acceleration: first * per_acceleration,
                by_speed_squared: second * per_acceleration,
                jerk_by_acceleration: if per_jerk > 0.0 { first * per_jerk / filter_time } else { 0.0 },
                jerk_by_both: 3.0 * second * per_jerk,
                jerk_by_speed_cubed: third * per_jerk,
            }
        };
        let loads = span.axes.iter().map(load).collect();
        let steepest = |squares: [f64; 3]| squares[0].max(squares[1]).max(squares[2]).sqrt();
        let feed = (span.speeds.overall / steepest(overall)).min(span.speeds.cartesian / steepest(cartesian));
        let mut segment = Self {
            span,
            start,
            end: start + length,
            feed: feed.min(UNBOUNDED),
            top_speed,
            least_acceleration: 0.0,
            loads,
        };
        let at_rest = segment.acceleration_at(0.0);
        // Enough to lose the whole speed in a second, within bounds: a hold must not take long.
        let [least, most] = RESERVE.map(|share| share * at_rest);
        segment.least_acceleration = segment.speed_for(least).min(feed).clamp(least, most);
        segment.top_speed = segment.speed_for(segment.least_acceleration);
        segment
    }

    /// The cap C that goes with a cap V of at most `top_speed`.
    pub fn acceleration_at(&self, speed: f64) -> f64 {
        let mut cap = UNBOUNDED;
        for load in &self.loads {
            let spare = 1.0 - load.by_speed_squared * speed * speed;
            if spare < cap * load.by_acceleration {
                cap = spare / load.by_acceleration;
            }
            let (spare, price) = (
                1.0 - load.jerk_by_speed_cubed * speed.powi(3),
                load.jerk_by_acceleration + load.jerk_by_both * speed,
            );
            if spare < cap * price {
                cap = spare / price;
            }
        }
        cap.max(self.least_acceleration)
    }

    /// The cap V, up to `top_speed`, that goes with a cap C below that at rest.
    pub fn speed_for(&self, acceleration: f64) -> f64 {
        let mut speed = self.top_speed;
        for load in &self.loads {
            let spare = 1.0 - load.by_acceleration * acceleration;
            if load.by_speed_squared * speed * speed > spare {
                speed = (spare / load.by_speed_squared).sqrt();
            }
            let (spare, linear) =
                (1.0 - load.jerk_by_acceleration * acceleration, load.jerk_by_both * acceleration);
            let used = |speed: f64| speed * (linear + load.jerk_by_speed_cubed * speed * speed);
            // Newton's method comes down on the root from above; the chord to zero then passes below it.
            while used(speed) > 1.002 * spare {
                speed -= (used(speed) - spare) / (linear + 3.0 * load.jerk_by_speed_cubed * speed * speed);
            }
            speed *= (spare / used(speed)).min(1.0);
        }
        speed
    }
}

/// The segments that reach into the zone of `segments[index]` at this speed.
pub fn zone(segments: &[Segment], index: usize, speed: f64, filter_time: f64) -> Range<usize> {
    // A span that was cut at the zone's end must not be caught by rounding.
    let reach = speed * filter_time * (0.5 - 1e-9);
    let (from, to) = (segments[index].start - reach, segments[index].end + reach);
    let before = segments[..index].iter().rev().take_while(|segment| segment.end > from).count();
    let after = segments[index + 1..].iter().take_while(|segment| segment.start < to).count();
    index - before..index + 1 + after
}

/// Lowers each entry of `values[range]` to `value`.
pub fn lower(values: &mut [f64], range: Range<usize>, value: f64) {
    for entry in &mut values[range] {
        *entry = if value < *entry { value } else { *entry };
    }
}

/// The speeds that a run at the programmed feed would reach.
pub struct Run {
    /// The highest speed on each segment.
    pub limits: Vec<f64>,
    /// The speed at the start of each segment, and at the end of the last.
    pub speeds: Vec<f64>,
}

impl Run {
    /// By a backward and a forward pass, from `entry`, to rest if the curve `closes`.
    pub fn new(segments: &[Segment], entry: f64, closes: bool, filter_time: f64) -> Self {
        let mut limits = vec![f64::INFINITY; segments.len()];
        for (index, segment) in segments.iter().enumerate() {
            let speed = segment.top_speed.min(segment.feed);
            lower(&mut limits, zone(segments, index, speed, filter_time), speed);
        }
        let exit = if closes { 0.0 } else { limits[limits.len() - 1] };
        let inner = limits.windows(2).map(|pair| pair[0].min(pair[1]));
        let mut speeds: Vec<f64> = [entry.min(limits[0])].into_iter().chain(inner).chain([exit]).collect();
        let across = |index: usize, from: f64, to: f64| {
            if to <= from {
                return to;
            }
            let segment = &segments[index];
            let gain = |speed: f64| {
                (from * from + 2.0 * segment.span.length * segment.acceleration_at(speed)).sqrt().min(to)
            };
            gain(gain(from))
        };
        for index in (0..segments.len()).rev() {
            speeds[index] = across(index, speeds[index + 1], speeds[index]);
        }
        for index in 0..segments.len() {
            speeds[index + 1] = across(index, speeds[index], speeds[index + 1]);
        }
        Self { limits, speeds }
    }

    /// The highest speed reached on a segment, which may lie between its ends.
    pub fn peak(&self, segments: &[Segment], index: usize) -> f64 {
        let (segment, [from, to]) = (&segments[index], [self.speeds[index], self.speeds[index + 1]]);
        let faster = from.max(to);
        if faster >= self.limits[index] {
            return faster;
        }
        let peak =
            ((from * from + to * to) / 2.0 + segment.span.length * segment.acceleration_at(faster)).sqrt();
        peak.clamp(faster, self.limits[index])
    }

    /// How many segments lie so far before the open end that what comes next cannot slow them down.
    pub fn settled(&self, segments: &[Segment], filter_time: f64) -> usize {
        let Some(last) = segments.last() else { return 0 };
        let mut braking = 0.0;
        for (index, segment) in segments.iter().enumerate().rev() {
            let speed = self.speeds[index];
            braking +=
                2.0 * segment.span.length * segment.acceleration_at(speed.min(self.speeds[index + 1]) / 2.0);
            if braking >= 2.0 * speed * speed && last.end - segment.start > 4.0 * speed * filter_time {
                return index;
            }
        }
        0
    }
}
