//! One seeded trial: a random job, run while an operator and the network interfere at random.

use fastrand::Rng;

use crate::judge::{self, Verdict};
use crate::{Job, Rig, draw};

/// Draws a job, runs it at a steady override and then with interference, and judges both traces.
pub fn run(seed: u64) -> Verdict {
    let mut rng = Rng::with_seed(seed);
    let job = draw::job(&mut rng);
    if job.blocks.is_empty() {
        return Ok(());
    }
    let feed_override = if rng.bool() { 1.0 } else { 0.3 + 1.7 * rng.f64() };
    let mut rig = Rig::new(&job);
    rig.control(false, feed_override);
    let trace = rig.finish();
    judge::all(&job, &trace, feed_override).map_err(|fault| format!("at {feed_override}: {fault}"))?;
    disturb(&job, trace.len(), &mut rng).map_err(|fault| format!("disturbed: {fault}"))
}

fn disturb(job: &Job, cycles: usize, rng: &mut Rng) -> Verdict {
    let mut rig = Rig::new(job);
    let mean_gap = draw::decades(rng, 2.0, 2.0 + cycles as f64 / 4.0) as usize;
    let (mut hold, mut feed_override) = (false, 1.0);
    for _ in 0..cycles {
        if rng.usize(..mean_gap) == 0 {
            match rng.u8(..8) {
                0..3 => hold = !hold && rng.bool(),
                3..5 => feed_override = 2.0 * rng.f64(),
                5 => feed_override = f64::from(rng.u8(..3)),
                6 => rig.cut_link(),
                _ => rig.mend_link(),
            }
            rig.control(hold, feed_override);
        }
        rig.step();
    }
    rig.mend_link();
    rig.control(false, 1.0);
    judge::all(job, &rig.finish(), 2.0)
}
