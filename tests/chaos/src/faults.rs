//! What goes wrong, and when.

use crate::Time;
use crate::dice::Dice;
use crate::plant::{Plant, Site};

/// Faults begin within these seconds, while the first jobs run.
const SEASON: std::ops::RangeInclusive<f64> = 0.3..=2.2;

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// The process ends, and its peers see its connections close.
    Kill(Site),
    /// The process ends without a word.
    PowerCut(Site),
    /// The process stands, servos and all, and then carries on.
    Freeze(Site),
    /// The disk finishes no write.
    DiskStall(Site),
    /// Nothing passes from the first site to the second, nor back unless it is one way.
    Partition { between: [Site; 2], is_one_way: bool },
    /// Nothing passes between this site and any other.
    Unplug(Site),
    /// All connections of a site lose, double and delay what they carry.
    Storm(Site, Weather),
}

#[derive(Clone, Copy, Debug)]
pub struct Weather {
    pub loss: f64,
    pub duplication: f64,
    /// Seconds. Each envelope draws its own, so they overtake each other.
    pub longest_delay: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Episode {
    pub fault: Fault,
    pub start: Time,
    pub end: Time,
}

/// Each seed leaves out some kinds, so that the milder ones are also met alone.
pub fn draw(plant: &Plant, dice: &mut Dice) -> Vec<Episode> {
    let kinds: Vec<usize> = (0..7).filter(|_| dice.chance(0.5)).collect();
    let count = if kinds.is_empty() { 0 } else { dice.pick(&[1, 2, 3, 4, 6, 9]) };
    let mut last = dice.seconds(SEASON);
    let episode = |_| {
        let between @ [site, _] = dice.pair(plant.sites());
        let fault = match dice.pick(&kinds) {
            0 => Fault::Kill(site),
            1 => Fault::PowerCut(site),
            2 => Fault::Freeze(site),
            3 => Fault::DiskStall(site),
            4 => Fault::Partition { between, is_one_way: dice.chance(0.3) },
            5 => Fault::Unplug(site),
            _ => Fault::Storm(site, weather(dice)),
        };
        // Half of them strike while the cell still deals with the one before.
        let start = if dice.chance(0.5) { last + dice.seconds(0.0..=0.4) } else { dice.seconds(SEASON) };
        let longest = dice.pick(&[0.1, 0.1, 0.6, 0.6, 1.5, 3.5]);
        last = start;
        Episode { fault, start, end: start + dice.seconds(0.005..=longest) }
    };
    (0..count).map(episode).collect()
}

fn weather(dice: &mut Dice) -> Weather {
    Weather {
        loss: dice.pick(&[0.0, 0.05, 0.2, 0.5]),
        duplication: dice.pick(&[0.0, 0.1, 0.5]),
        longest_delay: dice.pick(&[0.002, 0.03, 0.15, 0.5]),
    }
}

impl Fault {
    pub fn name(self) -> &'static str {
        match self {
            Self::Kill(_) => "faults: kills",
            Self::PowerCut(_) => "faults: power cuts",
            Self::Freeze(_) => "faults: freezes",
            Self::DiskStall(_) => "faults: stalled disks",
            Self::Partition { .. } | Self::Unplug(_) => "faults: partitions",
            Self::Storm(..) => "faults: storms",
        }
    }

    pub fn describe(self, plant: &Plant) -> String {
        let name = |site| plant.site_name(site);
        match self {
            Self::Kill(site) => format!("kill of {}", name(site)),
            Self::PowerCut(site) => format!("power cut of {}", name(site)),
            Self::Freeze(site) => format!("freeze of {}", name(site)),
            Self::DiskStall(site) => format!("stall of the disk of {}", name(site)),
            Self::Partition { between: [from, to], is_one_way } => {
                format!("partition {} {} {}", name(from), if is_one_way { "->" } else { "<->" }, name(to))
            }
            Self::Unplug(site) => format!("partition round {}", name(site)),
            Self::Storm(site, weather) => format!("storm round {}: {weather:?}", name(site)),
        }
    }

    pub fn blocks(self, from: Site, to: Site) -> bool {
        match self {
            Self::Partition { between, is_one_way } => {
                between == [from, to] || !is_one_way && between == [to, from]
            }
            Self::Unplug(site) => from != to && (site == from || site == to),
            _ => false,
        }
    }

    pub fn weather(self, from: Site, to: Site) -> Option<Weather> {
        match self {
            Self::Storm(site, weather) if from != to && (site == from || site == to) => Some(weather),
            _ => None,
        }
    }

    pub fn ends(self, site: Site) -> bool {
        matches!(self, Self::Kill(victim) | Self::PowerCut(victim) if victim == site)
    }

    pub fn freezes(self, site: Site) -> bool {
        matches!(self, Self::Freeze(victim) if victim == site)
    }

    pub fn stalls_disk(self, site: Site) -> bool {
        matches!(self, Self::DiskStall(victim) if victim == site)
    }
}
