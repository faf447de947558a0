//! Which sites have had trouble, and when. That alone excuses a run that is held, slow or failed.

use crate::Time;
use crate::network::Condition;
use crate::plant::Site;

/// So long after a fault its effects may still be on the way: the longest retry and the longest delay.
const AFTERMATH: Time = Time::from_millis(1400);

/// A set of sites, as bits.
pub type Sites = u32;

pub struct Climate {
    sites: usize,
    /// By both sites.
    pairs: Vec<Pair>,
}

#[derive(Clone, Copy)]
struct Pair {
    condition: Condition,
    unsettled_until: Time,
    broken_until: Time,
}

impl Climate {
    pub fn new(sites: usize) -> Self {
        let pair = Pair { condition: Condition::Cut, unsettled_until: Time::ZERO, broken_until: Time::ZERO };
        Self { sites, pairs: vec![pair; sites * sites] }
    }

    pub fn update(&mut self, now: Time, condition: impl Fn(Site, Site) -> Condition) {
        for [low, high] in pairs(self.sites) {
            let pair = &mut self.pairs[low * self.sites + high];
            pair.condition = condition(low, high);
            if pair.condition > Condition::Fair {
                pair.unsettled_until = now + AFTERMATH;
                // Further trouble may hold up the news of a break.
                if pair.condition == Condition::Broken || now < pair.broken_until {
                    pair.broken_until = now + AFTERMATH;
                }
            }
        }
    }

    pub fn is_cut(&self, one: Site, other: Site) -> bool {
        self.pairs[one.min(other) * self.sites + one.max(other)].condition >= Condition::Cut
    }

    pub fn was_unsettled(&self, sites: Sites, since: Time) -> bool {
        self.among(sites).any(|pair| pair.unsettled_until > since)
    }

    pub fn was_broken(&self, sites: Sites, since: Time) -> bool {
        self.among(sites).any(|pair| pair.broken_until > since)
    }

    fn among(&self, sites: Sites) -> impl Iterator<Item = &Pair> {
        let inside = pairs(self.sites).filter(move |ends| ends.iter().all(|site| sites >> site & 1 == 1));
        inside.map(|[low, high]| &self.pairs[low * self.sites + high])
    }
}

/// Also of each site with itself.
fn pairs(sites: usize) -> impl Iterator<Item = [Site; 2]> {
    (0..sites).flat_map(|high| (0..=high).map(move |low| [low, high]))
}
