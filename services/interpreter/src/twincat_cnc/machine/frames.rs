//! The chain from programmed to machine coordinates (3.3).
//!
//! A point is scaled, rotated and mirrored. The offsets and the tool's length are added, it passes
//! through each `#CS` with the offsets that were in force before that, and the tool's shifts come last.

use std::collections::BTreeMap;

use smallvec::SmallVec;
use tactus_model::geometry::{Vector, add};

use super::Machine;
use super::offsets::{Kinds, Offsets};
use crate::fault::{Result, refuse};
use crate::frame::Frame;
use crate::plane::Plane;

const MAX_SYSTEMS: usize = 5;
const MAX_ACTIVE_SYSTEMS: usize = 10;

/// The whole chain, worked out once for all blocks until something in it changes.
#[derive(Clone, Debug)]
pub struct Mapping {
    /// For each axis a factor and an origin. They do not hold for main axes that are turned.
    pub lanes: SmallVec<[(f64, f64); 9]>,
    /// For the main axes.
    pub space: Frame,
    pub is_turned: bool,
}

impl Default for Mapping {
    fn default() -> Self {
        Self { lanes: SmallVec::new(), space: Frame::IDENTITY, is_turned: false }
    }
}

impl Mapping {
    /// Where some programmed coordinates lead from a point in machine coordinates.
    pub fn reach(&self, from: Vector, words: [Option<f64>; 3], is_incremental: bool) -> Vector {
        match is_incremental {
            true => add(from, self.space.direction(words.map(|word| word.unwrap_or(0.0)))),
            false => self.space.replace(from, words),
        }
    }
}

/// That of `#ROTATION` and `G68` (4.29, 12.16).
#[derive(Clone, Copy, Debug, Default)]
pub struct Rotation {
    pub angle: f64,
    pub center: [f64; 2],
    /// Whether the centre stays in its place, as with `G68`. Otherwise the origin moves there.
    pub is_about_center: bool,
}

/// A coordinate system that is on.
#[derive(Debug)]
struct System {
    frame: Frame,
    /// Its ID, if its definition goes when it is switched off.
    passing_id: Option<u32>,
    /// What was in force around it, by Cartesian direction.
    offsets: [Offsets; 3],
    zero_offset: u32,
}

#[derive(Debug, Default)]
pub struct Frames {
    pub rotation: Rotation,
    pub scales: bool,
    /// `#MCS ON`.
    pub is_suspended: bool,
    defined: BTreeMap<u32, Frame>,
    last_defined: Option<u32>,
    /// The outermost first.
    active: Vec<System>,
}

impl Frames {
    pub fn defined_count(&self) -> usize {
        self.defined.len()
    }

    pub fn free_count(&self) -> usize {
        MAX_SYSTEMS - self.defined.len()
    }

    pub fn active_count(&self) -> usize {
        self.active.len()
    }

    /// Stores a shift and the angles about X, Y and Z under `id`, or under the first free one (17.7.1.1).
    pub fn define(&mut self, id: Option<u32>, [x, y, z, roll, pitch, yaw]: [f64; 6]) -> Result<()> {
        let id = id.or_else(|| (1..).find(|id| !self.defined.contains_key(id))).unwrap_or(1);
        if self.free_count() == 0 && !self.defined.contains_key(&id) {
            refuse!("{MAX_SYSTEMS} coordinate systems are defined already, and no more can be");
        }
        let turns = [(Plane::Yz, roll), (Plane::Zx, pitch), (Plane::Xy, yaw)];
        let turned = turns
            .into_iter()
            .fold(Frame::IDENTITY, |frame, (plane, angle)| frame.within(Frame::rotation(plane, angle)));
        self.defined.insert(id, turned.within(Frame::shift([x, y, z])));
        self.last_defined = Some(id);
        Ok(())
    }
}

impl Machine {
    /// To be called after each change to the chain.
    pub fn refresh(&mut self) {
        self.mapping = self.mapping_without(Kinds::NONE);
    }

    pub(super) fn mapping_without(&self, suppressed: Kinds) -> Mapping {
        let is_on = !self.frames.is_suspended;
        let suppressed = if is_on { suppressed } else { Kinds::ALL };
        let scale = |slot: usize| if is_on && self.frames.scales { self.axes[slot].scale } else { 1.0 };
        let offset = |slot| self.offset_without(slot, suppressed);
        let tool_shift = |slot| if suppressed.has(Kinds::TOOL) { 0.0 } else { self.tool_shift(slot) };
        let in_space =
            |missing: f64, of: &dyn Fn(usize) -> f64| self.layout.space.map(|slot| slot.map_or(missing, of));

        let rotates = is_on && self.modes.rotates;
        let space = Frame::scaling(in_space(1.0, &scale))
            .within(if rotates { self.rotation() } else { Frame::IDENTITY })
            .within(Frame::scaling(in_space(1.0, &|slot| self.mirror_of(slot))))
            .within(Frame::shift(in_space(0.0, &offset)))
            .within(self.systems())
            .within(Frame::shift(in_space(0.0, &tool_shift)));
        let lane = |slot| (scale(slot) * self.mirror_of(slot), offset(slot) + tool_shift(slot));
        let is_turned = rotates || is_on && !self.frames.active.is_empty();
        Mapping { lanes: (0..self.axes.len()).map(lane).collect(), space, is_turned }
    }

    fn rotation(&self) -> Frame {
        let (Rotation { angle, center: [first, second], is_about_center }, plane) =
            (self.frames.rotation, self.modes.plane);
        let (turn, center) = (Frame::rotation(plane, angle), plane.vector([first, second, 0.0]));
        if is_about_center { turn.about(center) } else { turn.within(Frame::shift(center)) }
    }

    /// From the innermost coordinate system to the machine's.
    pub(super) fn systems(&self) -> Frame {
        let systems = self.frames.active.iter().rev().filter(|_| !self.frames.is_suspended);
        systems.fold(Frame::IDENTITY, |inner, system| {
            let offsets = system.offsets.map(|offsets| offsets.zero + offsets.shift + offsets.preset);
            inner.within(system.frame).within(Frame::shift(offsets))
        })
    }

    /// The Cartesian direction of a main axis.
    pub(super) fn direction_of(&self, slot: usize) -> Option<usize> {
        self.layout.space.iter().position(|&main| main == Some(slot))
    }

    /// -1 for an axis that is mirrored, and else 1.
    pub fn mirror_of(&self, slot: usize) -> f64 {
        let in_plane = self.direction_of(slot).is_some_and(|direction| self.modes.mirrored[direction]);
        if in_plane || self.axes[slot].is_mirrored { -1.0 } else { 1.0 }
    }

    pub fn is_mirroring(&self) -> bool {
        (0..self.axes.len()).any(|slot| self.mirror_of(slot) < 0.0)
    }

    /// `G20` to `G23`.
    pub(super) fn mirror_plane(&mut self, mirror: [bool; 2]) {
        self.modes.mirrored = [false; 3];
        for (direction, is_mirrored) in self.modes.plane.directions().into_iter().zip(mirror) {
            self.modes.mirrored[direction] = is_mirrored;
            if let Some(slot) = self.layout.space[direction] {
                self.axes[slot].is_mirrored = false;
            }
        }
    }

    /// Where an axis is, as the program would write it.
    pub fn programmed_position(&self, slot: usize) -> f64 {
        let (factor, origin) = self.mapping.lanes[slot];
        match self.direction_of(slot) {
            Some(direction) => {
                self.mapping.space.inner_point(self.layout.cartesian(&self.position))[direction]
            }
            None => (self.position[slot] - origin) / factor,
        }
    }

    /// Where an axis is in the innermost coordinate system, offsets and all.
    pub fn framed_position(&self, slot: usize) -> f64 {
        let in_space =
            |direction: usize| self.systems().inner_point(self.layout.cartesian(&self.position))[direction];
        self.direction_of(slot).map_or(self.position[slot], in_space)
    }

    /// `#CS ON`: the system of this ID, or the last one defined. It starts without offsets of its own.
    pub fn enter_system(&mut self, id: Option<u32>, is_passing: bool) -> Result<()> {
        let Some(id) = id.or(self.frames.last_defined) else {
            refuse!("no coordinate system has been defined")
        };
        let Some(&frame) = self.frames.defined.get(&id) else {
            refuse!("the coordinate system {id} is not defined")
        };
        if self.frames.active.len() == MAX_ACTIVE_SYSTEMS {
            refuse!("{MAX_ACTIVE_SYSTEMS} coordinate systems are on already, and no more can be");
        }
        let offsets = self
            .layout
            .space
            .map(|slot| slot.map(|slot| std::mem::take(&mut self.axes[slot].offsets)).unwrap_or_default());
        let zero_offset = std::mem::take(&mut self.modes.zero_offset);
        self.frames.active.push(System { frame, passing_id: is_passing.then_some(id), offsets, zero_offset });
        self.refresh();
        Ok(())
    }

    /// `#CS OFF`. Says whether one was on.
    pub fn leave_system(&mut self) -> bool {
        let Some(system) = self.frames.active.pop() else { return false };
        if let Some(id) = system.passing_id {
            self.frames.defined.remove(&id);
        }
        for (slot, offsets) in self.layout.space.into_iter().zip(system.offsets) {
            if let Some(slot) = slot {
                self.axes[slot].offsets = offsets;
            }
        }
        self.modes.zero_offset = system.zero_offset;
        self.refresh();
        true
    }
}
