//! The probe of a measuring move.

use tactus_model::op::ProbeEdge;

use super::{Cycle, Path};
use crate::image::ProcessImage;

impl Path {
    pub(super) fn arm_probe(&mut self, edge: Option<ProbeEdge>, image: &mut ProcessImage) {
        if self.is_probing || edge.is_some() {
            self.is_probing = edge.is_some();
            for id in &self.axes {
                let drive = &mut image.drives[*id];
                (drive.armed, drive.latch) = (edge, None);
            }
        }
    }

    /// Notes where all axes were as the first of their drives saw the probe.
    pub(super) fn read_probe(&mut self, cycle: &mut Cycle) {
        if !self.is_probing {
            return;
        }
        let latches = self.axes.iter().filter_map(|id| cycle.image.drives[*id].latch);
        if let Some(share) = latches.reduce(f64::min) {
            for &id in &self.axes {
                let axis = &mut cycle.axes[id];
                axis.probed = Some(axis.previous + share * (axis.position - axis.previous));
            }
            self.has_probed = true;
            self.arm_probe(None, cycle.image);
        }
    }
}
