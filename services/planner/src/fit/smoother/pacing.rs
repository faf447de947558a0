//! Where the parameter is a time, the curve's derivatives are the axes' own, and can be held
//! against their limits while it is fitted.

use super::Smoother;
use crate::fit::RETIMED_RATE;
use crate::fit::basis::combine;
use crate::fit::lanes::Lanes;
use crate::fit::pull::bounded;

/// The share of each limit that pacing aims at. The servo needs the rest to change the speed.
const USABLE: f64 = 0.89;
/// The time over which a change of pace is spread, in units of the parameter.
const SPREAD: f64 = 3.3;

impl<const N: usize> Smoother<'_, N> {
    /// The derivative of this order at the start of a span.
    #[inline(always)]
    fn derivative(&self, span: usize, order: usize) -> Lanes<N> {
        combine(self.bases[span].powers[order].0, &self.controls[span..]) * [1.0, 1.0, 2.0, 6.0][order]
    }

    /// The largest share of a limit on that derivative that any axis uses.
    #[inline(always)]
    fn load(&self, span: usize, order: usize) -> f64 {
        let loads = self.derivative(span, order) * self.per_limits[order - 1];
        loads.0.into_iter().fold(0.0, |most, load| if load.abs() > most { load.abs() } else { most })
    }

    /// Makes roughness dearer where the jerk is near its limit, since the peaks set the speed.
    pub(super) fn level_peaks(&mut self) {
        let last = self.bases.len() - 1;
        let mut near = [self.load(0, 3); 3];
        for span in 0..=last {
            near = [near[1], near[2], self.load(last.min(span + 1), 3)];
            let load = bounded((near[0] + near[1] + near[2]) / 3.0, 0.55, 10.0);
            self.span_costs[span] = (self.span_costs[span] * load).sqrt();
        }
    }

    /// Takes time from the spans where the axes have something to spare, and gives it to the others.
    pub(super) fn pace(&mut self) {
        let (old, count) = (self.bases.clone(), self.bases.len());
        // From the end backwards, so that the polyline beyond the window keeps its parameter.
        for (span, need) in self.needs().into_iter().enumerate().rev() {
            // A quarter of the way to its sixth root, as a bolder step sets the timing swinging.
            let change = 0.7 * (need.sqrt().sqrt().sqrt().sqrt() - 1.0);
            let stretch = 1.0 + change * self.ends.freedom(span, count, 12.0);
            self.knots[span + 3] = self.knots[span + 4] - old[span].length * stretch;
        }
        let start = self.knots[3];
        self.knots[..3].iter_mut().for_each(|knot| *knot = start + (*knot - old[0].start));
        self.renew_bases();
        for pull in &mut self.pulls {
            let (old, new) = (&old[pull.span], &self.bases[pull.span]);
            let stretch = new.length / old.length;
            pull.move_to(new.start + (pull.at - old.start) * stretch, &self.bases);
            (pull.slope, pull.slide) = (pull.slope * (1.0 / stretch), pull.slide * stretch);
        }
    }

    /// The sixth power of the factor by which each span's time is too short, blurred.
    fn needs(&self) -> Vec<f64> {
        let mut feeds = vec![f64::INFINITY; self.bases.len()];
        for pull in &self.pulls {
            feeds[pull.span] = feeds[pull.span].min(pull.feed);
        }
        let need = |(span, feed): (usize, f64)| {
            let speed = self.load(span, 1).max(self.derivative(span, 1).norm() * RETIMED_RATE / feed);
            let [acceleration, jerk] = [2, 3].map(|order| self.load(span, order) / USABLE);
            bounded(speed.powi(6).max(acceleration.powi(3)).max(jerk.powi(2)), 1e-3, 1e3)
        };
        let mut needs: Vec<f64> = feeds.into_iter().enumerate().map(need).collect();
        let gains: Vec<f64> = self.bases.iter().map(|basis| basis.length / (basis.length + SPREAD)).collect();
        for _ in 0..2 {
            let mut blurred = needs[0];
            for span in (0..needs.len()).chain((0..needs.len()).rev()) {
                blurred += (needs[span] - blurred) * gains[span];
                needs[span] = blurred;
            }
        }
        needs
    }
}
