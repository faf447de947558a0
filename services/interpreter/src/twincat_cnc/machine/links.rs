//! The couplings that are on: groups of linked axes (12.11, 15.5) and gears (12.39).

use std::collections::BTreeMap;

use tactus_model::cell::AxisKind;
use tactus_model::coupling::{Coupling, CouplingKind, Engagement};
use tactus_model::id::AxisId;
use tactus_model::op::Action;

use super::Machine;
use super::axes::FIRST_TRACKING_INDEX;
use crate::fault::{Result, refuse};

/// A spindle gets in step, and out of it, as fast as it can.
const SPINDLE_ENGAGEMENT: Engagement = Engagement::Soft(f64::INFINITY);

/// A slave and its master.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub slave: AxisId,
    pub master: AxisId,
    /// 1 or -1.
    pub factor: f64,
    /// The two limits of a gantry.
    pub gantry: Option<[f64; 2]>,
}

#[derive(Debug, Default)]
pub struct Links {
    /// In the order in which they were switched on.
    groups: Vec<(u32, Vec<Pair>)>,
    /// The last one that was.
    pub last_group: u32,
    /// Whether any coupling has been on, so that the decoder does not know where its axis is.
    pub has_coupled: bool,
    /// By target, each with whether it is on.
    gears: BTreeMap<AxisId, (Coupling, bool)>,
}

impl Links {
    pub fn is_any_on(&self) -> bool {
        !self.groups.is_empty()
    }

    pub fn is_on(&self, group: u32) -> bool {
        self.groups().any(|on| on == group)
    }

    /// Those that are on, the latest last.
    pub fn groups(&self) -> impl Iterator<Item = u32> {
        self.groups.iter().map(|(group, _)| *group)
    }

    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.groups.iter().flat_map(|(_, pairs)| pairs)
    }

    pub fn is_slave(&self, axis: AxisId) -> bool {
        self.pairs().any(|pair| pair.slave == axis)
    }

    fn is_geared(&self, axis: AxisId) -> bool {
        self.gears.get(&axis).is_some_and(|(_, is_on)| *is_on)
    }

    /// Whether the channel must keep this axis.
    pub fn involves(&self, axis: AxisId) -> bool {
        self.is_geared(axis) || self.pairs().any(|pair| pair.slave == axis || pair.master == axis)
    }
}

/// Refuses pairs that cannot be on together.
pub fn check_pairs(pairs: &[Pair], machine: &Machine) -> Result<()> {
    let cell = &machine.context.cell;
    for (at, pair) in pairs.iter().enumerate() {
        let (slave, master) = (&cell[pair.slave], &cell[pair.master]);
        if pairs.iter().any(|other| other.master == pair.slave) {
            refuse!("the axis `{}` cannot be a slave and a master at once", slave.name);
        }
        if pairs[..at].iter().any(|other| other.slave == pair.slave) {
            refuse!("the axis `{}` cannot be the slave of two masters", slave.name);
        }
        if slave.kind != master.kind {
            refuse!(
                "the axes `{}` and `{}` are of different kinds, and cannot be linked",
                slave.name,
                master.name
            );
        }
    }
    Ok(())
}

impl Machine {
    fn holds(&self, axis: AxisId) -> bool {
        self.spindles.contains(&axis) || self.slot_with(axis).is_some()
    }

    /// `#AX LINK ON`.
    pub fn link(&mut self, group: u32, pairs: Vec<Pair>) -> Result<()> {
        self.forbid_compensation("linking axes")?;
        if self.links.is_on(group) {
            self.output.warn(format!("the coupling group {group} is on already"));
            return Ok(());
        }
        check_pairs(&self.links.pairs().chain(&pairs).copied().collect::<Vec<_>>(), self)?;
        self.output.finish()?;
        for &Pair { slave, master, factor, gantry } in &pairs {
            let name = |axis: AxisId| &self.context.cell[axis].name;
            if let Some(missing) = [slave, master].into_iter().find(|&axis| !self.holds(axis)) {
                refuse!("the axis `{}` of the coupling group {group} is not in the channel", name(missing));
            }
            let (engagement, kind) = match (self.slot_with(slave), self.slot_with(master)) {
                _ if self.links.is_geared(slave) => {
                    refuse!("the axis `{}` is the target of a gear", name(slave))
                }
                (Some(slot), _) if self.axes[slot].index < FIRST_TRACKING_INDEX => {
                    refuse!("the main axis `{}` cannot be a slave", self.layout.axes[slot].name)
                }
                (Some(slot), Some(_)) => {
                    self.axes[slot].is_slave = true;
                    (Engagement::AtRest, CouplingKind::Link { gantry })
                }
                (None, None) if gantry.is_none() => {
                    self.stop_spindle(slave);
                    (SPINDLE_ENGAGEMENT, CouplingKind::Gear)
                }
                _ => refuse!("a spindle can only be linked with a spindle, and not as a gantry"),
            };
            let coupling = Coupling { follower: slave, leaders: vec![(master, factor)], engagement, kind };
            self.output.push(Action::Couple(Box::new(coupling)));
        }
        self.links.groups.push((group, pairs));
        (self.links.last_group, self.links.has_coupled) = (group, true);
        Ok(())
    }

    /// `#AX LINK OFF`. Says whether the axes must be read after it.
    pub fn unlink(&mut self, group: u32) -> Result<bool> {
        self.forbid_compensation("unlinking axes")?;
        let Some(at) = self.links.groups().position(|on| on == group) else { return Ok(false) };
        let mut frees_path_axis = false;
        for pair in self.links.groups.remove(at).1 {
            let slot = self.slot_with(pair.slave);
            slot.into_iter().for_each(|slot| self.axes[slot].is_slave = false);
            frees_path_axis |= slot.is_some();
            self.output
                .push(Action::Uncouple(pair.slave, slot.map_or(SPINDLE_ENGAGEMENT, |_| Engagement::AtRest)));
        }
        Ok(frees_path_axis)
    }

    /// `#GEAR LINK` with its sources.
    pub fn define_gear(&mut self, gear: Coupling) -> Result<()> {
        if self.links.is_geared(gear.follower) {
            refuse!(
                "the gear of the axis `{}` is on, and cannot be changed",
                self.context.cell[gear.follower].name
            );
        }
        if gear.leaders.iter().any(|(source, _)| *source == gear.follower) {
            refuse!("the target of a gear cannot be one of its sources");
        }
        self.links.gears.insert(gear.follower, (gear, false));
        Ok(())
    }

    /// `#GEAR LINK ON` and `OFF`. Says whether the axes must be read after it.
    pub fn switch_gear(&mut self, target: AxisId, on: bool) -> Result<bool> {
        let settings = &self.context.cell[target];
        if !self.holds(target) || self.links.is_slave(target) {
            refuse!("the target `{}` must be an axis of the channel, and no slave", settings.name);
        }
        let is_path_axis = settings.kind != AxisKind::Spindle || self.slot_with(target).is_some();
        if is_path_axis && !on {
            self.forbid_compensation("switching a gear off")?;
        }
        let action = match self.links.gears.get_mut(&target) {
            None if on => refuse!("no gear has been defined for the axis `{}`", settings.name),
            Some((gear, is_on)) if *is_on != on => {
                *is_on = on;
                if on {
                    Action::Couple(Box::new(gear.clone()))
                } else {
                    Action::Uncouple(target, gear.engagement)
                }
            }
            _ => return Ok(false),
        };
        self.output.push(action);
        self.links.has_coupled = true;
        Ok(is_path_axis && !on)
    }
}
