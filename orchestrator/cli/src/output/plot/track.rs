//! A trace, thinned as it comes in, so that a run of any length fits in memory and in a viewer.

use tactus_model::geometry::{Vector, cross, dot, norm, scale, sub};

/// When this many samples are kept, they are thinned again with twice the tolerance.
const MAX_SAMPLES: usize = 100_000;
/// The tolerance to begin with, in millimetres.
const FINEST: f64 = 0.0005;
/// A change of speed by this share is worth a sample.
const SPEED_STEP: f64 = 0.1;

/// A point of the way, and how the axes got there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sample {
    pub position: Vector,
    /// The mean since the sample before.
    pub speed: f64,
    pub is_rapid: bool,
}

impl Sample {
    /// The sample that stands for both this one and `next`.
    fn joined(self, anchor: Self, next: Self) -> Self {
        let [before, after] = [anchor, next].map(|other| norm(sub(self.position, other.position)));
        let time = before / self.speed + after / next.speed;
        Self { speed: if time > 0.0 { (before + after) / time } else { next.speed }, ..next }
    }
}

/// Keeps a sample only where the way leaves the ray from the last one kept, or changes its kind or speed.
pub(super) struct Track {
    tolerance: f64,
    /// The last one stands in for those since the one before it, and moves on while it can.
    samples: Vec<Sample>,
    /// The direction of the ray, once the way has gone far enough to have one.
    ray: Option<Vector>,
    /// How far the way has come along the ray.
    reach: f64,
    /// The speed at the start of the ray.
    speed: f64,
}

impl Default for Track {
    fn default() -> Self {
        Self::new(FINEST)
    }
}

impl Track {
    fn new(tolerance: f64) -> Self {
        Self { tolerance, samples: Vec::new(), ray: None, reach: 0.0, speed: 0.0 }
    }

    pub(super) fn samples(&self) -> &[Sample] {
        &self.samples
    }

    pub(super) fn add(&mut self, mut sample: Sample) {
        match self.samples.last_chunk().copied() {
            Some([anchor, last]) if self.goes_on(anchor, last, sample) => {
                sample = last.joined(anchor, sample);
                self.samples.pop();
            }
            _ => (self.ray, self.reach, self.speed) = (None, 0.0, sample.speed),
        }
        self.samples.push(sample);
        if let (None, [.., anchor, _]) = (self.ray, &self.samples[..]) {
            let way = sub(sample.position, anchor.position);
            self.reach = norm(way);
            self.ray = (self.reach > self.tolerance).then(|| scale(way, 1.0 / self.reach));
        }
        if self.samples.len() >= MAX_SAMPLES {
            self.thin(2.0 * self.tolerance);
        }
    }

    /// Drops what is finer than `tolerance`.
    pub(super) fn thin(&mut self, tolerance: f64) {
        let old = std::mem::replace(self, Self::new(tolerance.max(self.tolerance)));
        old.samples.into_iter().for_each(|sample| self.add(sample));
    }

    /// Whether `next` can take the place of `last`.
    fn goes_on(&mut self, anchor: Sample, last: Sample, next: Sample) -> bool {
        let way = sub(next.position, anchor.position);
        let Some(ray) = self.ray else {
            return norm(way) < 4.0 * self.tolerance;
        };
        self.reach = self.reach.max(dot(way, ray));
        let keeps_pace = (next.speed - self.speed).abs() <= SPEED_STEP * self.speed;
        norm(cross(way, ray)) <= self.tolerance
            && dot(way, ray) >= self.reach - self.tolerance
            && next.is_rapid == last.is_rapid
            && (keeps_pace || self.reach < 8.0 * self.tolerance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(positions: impl Iterator<Item = [f64; 2]>) -> Track {
        let mut track = Track::default();
        positions.for_each(|[x, y]| track.add(Sample { position: [x, y, 0.0], speed: 1.0, is_rapid: false }));
        track
    }

    #[test]
    fn corners_and_reversals_are_kept_and_the_straight_between_them_is_not() {
        let steps = || (0..100).map(f64::from);
        let out = steps().map(|x| [x, 0.0]).chain(steps().map(|y| [100.0, y]));
        let track = track(out.chain(steps().map(|y| [100.0, 100.0 - y])));
        let corners: Vec<_> =
            track.samples().iter().map(|sample| [sample.position[0], sample.position[1]]).collect();
        assert_eq!(corners, [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0], [100.0, 1.0]]);
    }

    #[test]
    fn a_straight_keeps_its_speed_though_it_brakes_at_its_end() {
        let mut track = Track::default();
        for (step, speed) in (0..=100).map(|step| (f64::from(step), if step < 100 { 1.0 } else { 0.91 })) {
            track.add(Sample { position: [step, 0.0, 0.0], speed, is_rapid: false });
        }
        assert!(matches!(track.samples(), [_, end] if end.speed > 0.998), "{:?}", track.samples());
    }

    #[test]
    fn a_long_run_is_thinned_to_a_bound_and_keeps_its_shape() {
        let angles = (0..3 * MAX_SAMPLES).map(|step| step as f64 * 0.01);
        let track = track(angles.map(|angle| [50.0 * angle.cos(), 50.0 * angle.sin()]));
        assert!(track.samples().len() < MAX_SAMPLES);
        assert!(track.samples().windows(2).all(|pair| norm(sub(pair[0].position, pair[1].position)) < 10.0));
    }
}
