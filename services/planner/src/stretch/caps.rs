//! Gives each span its caps, in a sliding window.

use tactus_model::piece::{MAX_OVERRIDE, Piece, SLOW_SHARES};

use super::profile::{Run, Segment, lower, zone};
use super::setting::Machine;
use crate::fit::Span;

/// So many new spans are worth a pass.
pub const BATCH: usize = 256;
/// With so many in the window, it moves on even inside the braking distance. That costs time only.
pub const MAX_WINDOW: usize = 4096;

/// A span with its caps.
pub struct Capped {
    pub span: Span,
    pub piece: Piece,
}

/// What a segment asks for in its zone.
#[derive(Clone, Copy)]
struct Caps {
    speed: f64,
    acceleration: f64,
    slow_decelerations: [f64; 3],
}

pub struct Capper {
    pub filter_time: f64,
    /// The feed of all pieces, in a thread.
    fixed_feed: Option<f64>,
    /// Some that have gone out but whose zones still matter, then those to come.
    segments: Vec<Segment>,
    /// Of the first segments, for good.
    caps: Vec<Caps>,
    /// How many of the segments have gone out.
    sent: usize,
    /// Where the next span starts.
    end: f64,
    /// The planned speed at the start of the first segment.
    entry: f64,
    fresh: usize,
}

impl Capper {
    pub fn new(filter_time: f64, fixed_feed: Option<f64>) -> Self {
        Self {
            filter_time,
            fixed_feed,
            segments: Vec::new(),
            caps: Vec::new(),
            sent: 0,
            end: 0.0,
            entry: 0.0,
            fresh: 0,
        }
    }

    pub fn push(&mut self, span: Span, machine: &Machine, out: &mut Vec<Capped>) {
        let mut segment = Segment::new(span, self.end, machine, self.filter_time);
        segment.feed = self.fixed_feed.unwrap_or(segment.feed);
        self.end = segment.end;
        self.segments.push(segment);
        self.fresh += 1;
        if self.fresh == BATCH {
            self.fresh = 0;
            self.advance(false, out);
        }
    }

    pub fn finish(&mut self, out: &mut Vec<Capped>) {
        if !self.segments.is_empty() {
            self.advance(true, out);
        }
    }

    fn advance(&mut self, closes: bool, out: &mut Vec<Capped>) {
        let count = self.segments.len();
        let run = Run::new(&self.segments, self.entry, closes, self.filter_time);
        let settled = if closes { count } else { run.settled(&self.segments, self.filter_time) };
        let peaks: Vec<f64> = (0..count).map(|index| run.peak(&self.segments, index)).collect();
        for index in self.caps.len()..settled.max(count.saturating_sub(MAX_WINDOW)) {
            self.caps.push(self.choose(index, &peaks));
        }
        let ready = if closes { count } else { self.beyond_later_zones() };
        self.hand_out(ready, out);
        // Forget those whose zones have gone out too.
        let sent_end = self.sent_end();
        let spent = self.segments.iter().zip(&self.caps).take(self.sent.saturating_sub(1));
        let spent = spent
            .take_while(|(segment, caps)| segment.end + caps.speed * self.filter_time < sent_end)
            .count();
        self.segments.drain(..spent);
        self.caps.drain(..spent);
        (self.sent, self.entry) = (self.sent - spent, run.speeds[spent]);
    }

    fn sent_end(&self) -> f64 {
        self.sent.checked_sub(1).map_or(f64::NEG_INFINITY, |last| self.segments[last].end)
    }

    /// Lowers V to the highest speed reached anywhere in the zone, and gives the rest to C.
    fn choose(&self, index: usize, peaks: &[f64]) -> Caps {
        let segment = &self.segments[index];
        // Its zone must not reach what has gone out. `beyond_later_zones` keeps this from binding.
        let top_speed = segment.top_speed.min(2.0 * (segment.start - self.sent_end()) / self.filter_time);
        let (mut speed, mut slowest) = (0.0, peaks[index]);
        let mut reached = peaks[index];
        while reached > speed && speed < top_speed {
            speed = reached.min(top_speed);
            for &peak in &peaks[zone(&self.segments, index, speed, self.filter_time)] {
                (reached, slowest) = (reached.max(peak), slowest.min(peak));
            }
        }
        // Room for an override above 1 is nearly free where the path runs at its feed.
        if speed > 0.95 * segment.feed {
            // Where the speed is steady, much of C can go; on a ramp, next to none.
            let share = if slowest > 0.95 * speed { 0.6 } else { 0.95 };
            let raised = segment.speed_for(share * segment.acceleration_at(speed));
            speed = speed.max(raised.min(top_speed).min(MAX_OVERRIDE * segment.feed));
        }
        // With nothing to give up, as on a line, the speed stays at its top.
        if segment.acceleration_at(top_speed) == segment.acceleration_at(speed) {
            speed = top_speed;
        }
        let slow_decelerations = SLOW_SHARES.map(|share| segment.acceleration_at(share * speed));
        Caps { speed, acceleration: segment.acceleration_at(speed), slow_decelerations }
    }

    /// How many segments lie outside the zones of those that have no caps yet.
    fn beyond_later_zones(&self) -> usize {
        let open = self.segments[self.caps.len().saturating_sub(1)..].iter();
        let reach = |segment: &Segment| segment.top_speed.min(MAX_OVERRIDE * segment.feed) * self.filter_time;
        let edge = open.map(|segment| segment.start - reach(segment)).fold(f64::INFINITY, f64::min);
        self.segments.partition_point(|segment| segment.end < edge).max(self.sent)
    }

    fn hand_out(&mut self, ready: usize, out: &mut Vec<Capped>) {
        let mut lowest = vec![[f64::INFINITY; 5]; self.segments.len()];
        let mut feeds = [(); 2].map(|()| vec![f64::INFINITY; self.segments.len()]);
        for (index, (segment, caps)) in self.segments.iter().zip(&self.caps).enumerate() {
            let zone_at = |speed: f64| zone(&self.segments, index, speed.min(caps.speed), self.filter_time);
            let (whole, [gentle, firm, hard]) = (zone_at(caps.speed), caps.slow_decelerations);
            for entry in &mut lowest[whole.clone()] {
                for (lowest, cap) in entry.iter_mut().zip([caps.speed, caps.acceleration, gentle, firm, hard])
                {
                    *lowest = if cap < *lowest { cap } else { *lowest };
                }
            }
            for (feeds, speed) in feeds.iter_mut().zip([segment.feed, MAX_OVERRIDE * segment.feed]) {
                lower(feeds, if speed < caps.speed { zone_at(speed) } else { whole.clone() }, segment.feed);
            }
        }
        for index in self.sent..ready {
            let span = &mut self.segments[index].span;
            let span = Span { axes: std::mem::take(&mut span.axes), ..*span };
            let [speed, acceleration, slow_decelerations @ ..] = lowest[index];
            let (feed, raised_feed) = (feeds[0][index], feeds[1][index]);
            let axes = span.axes.len() as u8;
            let piece = Piece {
                length: span.length,
                axes,
                speed,
                acceleration,
                slow_decelerations,
                feed,
                raised_feed,
            };
            out.push(Capped { span, piece });
        }
        self.sent = ready;
    }
}
