//! Drops the vertices that add nothing to a polyline.

use tactus_model::geometry::Point;

use crate::chords::{Speeds, distance};
use crate::fit::Vertex;

/// The share of the tolerance that dropped vertices may lie off the polyline.
pub const THINNING_SHARE: f64 = 0.003;
/// At most so many go in a row, so that the stages that follow never wait long for data.
const MAX_DROPPED: usize = 16;

pub struct Thinning {
    slack: f64,
    kept: Vertex,
    candidate: Option<Vertex>,
    /// How many have gone since the last one kept, and how far off they may lie.
    dropped: usize,
    drift: f64,
}

impl Thinning {
    pub fn new(start: Vertex, tolerance: f64) -> Self {
        Self { slack: THINNING_SHARE * tolerance, kept: start, candidate: None, dropped: 0, drift: 0.0 }
    }

    /// Takes the end of a chord, and returns the vertex before if that is to stay.
    pub fn push(&mut self, point: &Point, source: f64, speeds: Speeds) -> Option<Vertex> {
        let vertex = Vertex { at: 0.0, source, point: Point::from_slice(point), speeds };
        let candidate = self.candidate.replace(vertex)?;
        let is_near = distance(&self.kept.point, &candidate.point) < self.slack / 4.0;
        if is_near || self.dropped < MAX_DROPPED && candidate.speeds.is_like(speeds) {
            let drift = self.drift + distance_to_chord(&candidate.point, &self.kept.point, point);
            if is_near || drift <= self.slack {
                self.dropped += 1;
                if !is_near {
                    self.drift = drift;
                    self.candidate.iter_mut().for_each(|next| next.speeds = speeds.min(candidate.speeds));
                }
                return None;
            }
        }
        Some(self.keep(candidate))
    }

    /// The last vertex.
    pub fn finish(&mut self) -> Option<Vertex> {
        self.candidate.take().map(|last| self.keep(last))
    }

    fn keep(&mut self, mut vertex: Vertex) -> Vertex {
        let length = distance(&self.kept.point, &vertex.point);
        vertex.at = self.kept.at + length.max(1e-12 * (1.0 + self.kept.at));
        (self.kept, self.dropped, self.drift) = (vertex.clone(), 0, 0.0);
        vertex
    }
}

pub fn distance_to_chord(point: &[f64], from: &[f64], to: &[f64]) -> f64 {
    let axes = || point.iter().zip(from).zip(to).map(|((point, from), to)| (point - from, to - from));
    let (along, square) =
        axes().fold((0.0, 0.0), |(along, square), (off, step)| (along + off * step, square + step * step));
    let share = if square > 0.0 { f64::clamp(along / square, 0.0, 1.0) } else { 0.0 };
    axes().map(|(off, step)| (off - share * step).powi(2)).sum::<f64>().sqrt()
}
