//! The couplings that a channel must plan for: those in which it holds both axes.

use tactus_model::coupling::{Coupling, CouplingKind};
use tactus_model::geometry::Layout;
use tactus_model::id::AxisId;

/// Each follower with its leader and their ratio.
#[derive(Default)]
pub struct Links(Vec<(AxisId, AxisId, f64)>);

/// A link between two positions of a layout.
#[derive(Clone, Copy)]
pub struct Link {
    pub follower: usize,
    pub leader: usize,
    pub ratio: f64,
}

impl Links {
    pub fn add(&mut self, coupling: &Coupling) {
        self.remove(coupling.follower);
        if let (CouplingKind::Link { .. }, &[(leader, ratio)]) = (coupling.kind, &coupling.leaders[..]) {
            self.0.push((coupling.follower, leader, ratio));
        }
    }

    pub fn remove(&mut self, follower: AxisId) {
        self.0.retain(|link| link.0 != follower);
    }

    /// All but those of spindles.
    pub fn in_layout(&self, layout: &Layout) -> impl Iterator<Item = Link> {
        let slot = |axis: AxisId| layout.axes.iter().position(|path_axis| path_axis.axis == axis);
        self.0.iter().filter_map(move |&(follower, leader, ratio)| {
            Some(Link { follower: slot(follower)?, leader: slot(leader)?, ratio })
        })
    }
}

impl Link {
    /// Where the follower is once the leader has gone from the point `from` to the position `to`.
    pub fn follow(self, from: &[f64], to: f64) -> f64 {
        from[self.follower] + self.ratio * (to - from[self.leader])
    }
}
