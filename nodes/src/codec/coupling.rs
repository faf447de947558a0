//! Couplings and leases.

use tactus_model::coupling::{Coupling, CouplingKind, Engagement, Gearing, MAX_LEADERS};
use tactus_model::id::AxisId;
use tactus_model::lease::Lease;
use tactus_proto::link as wire;

use super::checks::{Malformed, Result, each, ensure, finite, given, limit};
use super::{Decoder, EMPTY};

pub fn encode_leader(&(axis, ratio): &(AxisId, f64)) -> wire::Leader {
    wire::Leader { axis: axis.0.into(), ratio }
}

pub fn encode_follower(axis: AxisId, engagement: Engagement) -> wire::Follower {
    let acceleration = match engagement {
        Engagement::AtRest => None,
        Engagement::Soft(acceleration) => Some(acceleration),
    };
    wire::Follower { axis: axis.0.into(), acceleration }
}

pub fn encode_engage(axis: AxisId, engagement: Engagement, kind: CouplingKind) -> wire::Engage {
    use wire::engage::{Kind, Link};
    let kind = match kind {
        CouplingKind::Gear => Kind::Gear(EMPTY),
        CouplingKind::Link { gantry } => Kind::Link(Link { gantry: gantry.into_iter().flatten().collect() }),
    };
    wire::Engage { follower: Some(encode_follower(axis, engagement)), kind: Some(kind) }
}

pub fn encode_coupling(coupling: &Coupling) -> wire::Coupling {
    wire::Coupling {
        engage: Some(encode_engage(coupling.follower, coupling.engagement, coupling.kind)),
        leaders: coupling.leaders.iter().map(encode_leader).collect(),
    }
}

pub fn encode_leases(leases: &[Lease]) -> wire::Leases {
    let lease = |&Lease { axis, number }| wire::leases::Lease { axis: axis.0.into(), number };
    wire::Leases { leases: leases.iter().map(lease).collect() }
}

pub fn encode_positions(positions: &[(AxisId, f64)]) -> Vec<wire::AxisPosition> {
    positions.iter().map(|&(axis, position)| wire::AxisPosition { axis: axis.0.into(), position }).collect()
}

impl Decoder<'_> {
    pub(super) fn leader(&self, leader: wire::Leader) -> Result<(AxisId, f64)> {
        Ok((self.axis_id(leader.axis)?, finite(leader.ratio, "a ratio")?))
    }

    pub(super) fn follower(&self, follower: wire::Follower) -> Result<(AxisId, Engagement)> {
        let soft = |acceleration| limit(acceleration, "an acceleration").map(Engagement::Soft);
        Ok((self.axis_id(follower.axis)?, follower.acceleration.map_or(Ok(Engagement::AtRest), soft)?))
    }

    fn engagement(&self, engage: wire::Engage) -> Result<(AxisId, Engagement, CouplingKind)> {
        let (follower, engagement) = self.follower(given(engage.follower, "a follower")?)?;
        let kind = match given(engage.kind, "a coupling's kind")? {
            wire::engage::Kind::Gear(_) => CouplingKind::Gear,
            wire::engage::Kind::Link(link) => match link.gantry[..] {
                [] => CouplingKind::Link { gantry: None },
                [first, second] if first >= 0.0 && second >= 0.0 => {
                    CouplingKind::Link { gantry: Some([first, second]) }
                }
                _ => return Err(Malformed::Invalid("a gantry's limit")),
            },
        };
        Ok((follower, engagement, kind))
    }

    pub(super) fn engage(&self, engage: wire::Engage) -> Result<Gearing> {
        self.engagement(engage)
            .map(|(follower, engagement, kind)| Gearing::Engage(follower, engagement, kind))
    }

    pub(super) fn coupling(&self, coupling: wire::Coupling) -> Result<Coupling> {
        ensure((1..=MAX_LEADERS).contains(&coupling.leaders.len()), "the count of leaders")?;
        let (follower, engagement, kind) = self.engagement(given(coupling.engage, "a follower")?)?;
        Ok(Coupling {
            follower,
            leaders: each(coupling.leaders, |leader| self.leader(leader))?,
            engagement,
            kind,
        })
    }

    pub(super) fn leases(&self, list: wire::Leases) -> Result<Vec<Lease>> {
        each(list.leases, |lease| Ok(Lease { axis: self.axis_id(lease.axis)?, number: lease.number }))
    }

    pub(super) fn positions(&self, list: Vec<wire::AxisPosition>) -> Result<Vec<(AxisId, f64)>> {
        each(list, |entry| Ok((self.axis_id(entry.axis)?, finite(entry.position, "a position")?)))
    }
}
