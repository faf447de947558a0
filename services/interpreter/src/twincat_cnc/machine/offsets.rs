//! Zero offsets (4.13), presets (12.10), and the G codes whose axis words are no target.

use std::collections::{BTreeMap, BTreeSet};

use tactus_model::cell::AxisKind;
use tactus_model::geometry::{Shape, sub};
use tactus_model::id::AxisId;
use tactus_model::memory::Setting;
use tactus_model::op::{Action, Feed, Move};

use super::Machine;
use super::frames::Rotation;
use crate::fault::{Result, refuse};
use crate::twincat_cnc::syntax::codes::{AxisUse, Codes, Side};
use crate::twincat_cnc::syntax::unsupported;
use crate::twincat_cnc::syntax::words::{AxisWord, Block};

pub const LAST_ZERO_OFFSET: u32 = 96;
/// The name under which the channel keeps the index that a program starts with.
pub const DEFAULT_ZERO_OFFSET: &str = "V.G.NP_DEFAULT";

/// Those of one axis in one coordinate system.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offsets {
    pub zero: f64,
    /// From `G92`.
    pub shift: f64,
    /// From `#PSET`.
    pub preset: f64,
}

/// A choice among the kinds of offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kinds(u8);

impl Kinds {
    pub const NONE: Self = Self(0);
    pub const ZERO: Self = Self(1);
    pub const SHIFT: Self = Self(2);
    pub const PRESET: Self = Self(4);
    pub const TOOL: Self = Self(8);
    pub const ALL: Self = Self(15);

    pub fn has(self, kind: Self) -> bool {
        self.0 & kind.0 != 0
    }

    pub fn with(self, kind: Self) -> Self {
        Self(self.0 | kind.0)
    }
}

impl Offsets {
    /// With only those left whose kind passes a test.
    pub fn only(self, test: impl Fn(Kinds) -> bool) -> Self {
        let part = |kind, value| if test(kind) { value } else { 0.0 };
        let (zero, shift) = (part(Kinds::ZERO, self.zero), part(Kinds::SHIFT, self.shift));
        Self { zero, shift, preset: part(Kinds::PRESET, self.preset) }
    }
}

/// What a program knows of the table, beyond its values.
#[derive(Debug, Default)]
pub struct ZeroOffsets {
    /// From `G160`.
    excluded: BTreeSet<(u32, AxisId)>,
    writes: BTreeMap<u32, u32>,
}

impl ZeroOffsets {
    pub fn writes(&self, index: u32) -> u32 {
        self.writes.get(&index).copied().unwrap_or(0)
    }
}

/// The name of an entry in the channel's memory. Those beyond `G59` are the ones that `iso` numbers.
fn entry_name(index: u32) -> String {
    if index <= 6 { format!("G{}", 53 + index) } else { format!("G54.1P{}", index - 6) }
}

impl Machine {
    /// The sum of the offsets in the innermost coordinate system.
    pub fn local_offset(&self, slot: usize) -> f64 {
        let suppressed = if self.frames.is_suspended { Kinds::ALL } else { Kinds::NONE };
        self.offset_without(slot, suppressed)
            + if suppressed.has(Kinds::TOOL) { 0.0 } else { self.tool_shift(slot) }
    }

    pub(super) fn offset_without(&self, slot: usize, suppressed: Kinds) -> f64 {
        let axis = &self.axes[slot];
        let Offsets { zero, shift, preset } = axis.offsets.only(|kind| !suppressed.has(kind));
        let length = if suppressed.has(Kinds::TOOL) { 0.0 } else { self.tool_length(slot) };
        zero + if axis.is_mirrored { -shift } else { shift } + preset + length
    }

    pub(super) fn select_zero_offset(&mut self, index: u32) -> Result<()> {
        if self.memory.offsets.get(&entry_name(index)).is_some_and(|offset| offset.rotation != 0.0) {
            return Err(unsupported::feature(&format!("the rotation stored with `{}`", entry_name(index))));
        }
        self.modes.zero_offset = index;
        for slot in 0..self.axes.len() {
            let counts =
                index > 0 && !self.zero_offsets.excluded.contains(&(index, self.layout.axes[slot].axis));
            self.axes[slot].offsets.zero = if counts { self.zero_offset(Some(index), slot) } else { 0.0 };
        }
        Ok(())
    }

    /// A value of an entry of the table, or of the offset in force.
    pub fn zero_offset(&self, entry: Option<u32>, slot: usize) -> f64 {
        let Some(index) = entry else { return self.axes[slot].offsets.zero };
        let offset = self.memory.offsets.get(&entry_name(index));
        offset.and_then(|offset| offset.shift.get(&self.layout.axes[slot].name)).copied().unwrap_or(0.0)
    }

    /// Changes an entry of the table, which acts when it is next selected, or the offset in force.
    pub fn set_zero_offset(&mut self, entry: Option<u32>, values: impl IntoIterator<Item = (usize, f64)>) {
        let writes = self.zero_offsets.writes.entry(entry.unwrap_or(self.modes.zero_offset)).or_default();
        *writes = writes.wrapping_add(1);
        let Some(name) = entry.map(entry_name) else {
            values.into_iter().for_each(|(slot, value)| self.axes[slot].offsets.zero = value);
            return self.refresh();
        };
        let mut offset = self.memory.offsets.get(&name).cloned().unwrap_or_default();
        offset
            .shift
            .extend(values.into_iter().map(|(slot, value)| (self.layout.axes[slot].name.clone(), value)));
        self.store(Setting::Offset(name, offset));
    }

    /// `#PSET`: shifts the axes' origins so that they stand at these coordinates.
    pub fn preset(&mut self, words: &[AxisWord]) {
        let mut in_space = [None; 3];
        for word in words {
            let ((factor, origin), value) = (self.mapping.lanes[word.slot], self.distance(word));
            match self.direction_of(word.slot) {
                Some(direction) => in_space[direction] = Some(value),
                None => {
                    self.axes[word.slot].offsets.preset += self.position[word.slot] - origin - factor * value
                }
            }
        }
        let (systems, here) = (self.systems(), self.layout.cartesian(&self.position));
        let gap =
            sub(systems.inner_point(here), systems.inner_point(self.mapping.space.replace(here, in_space)));
        for (slot, gap) in self.layout.space.into_iter().zip(gap) {
            if let Some(slot) = slot {
                self.axes[slot].offsets.preset += gap;
            }
        }
        self.refresh();
    }

    pub(super) fn use_axes(&mut self, axis_use: AxisUse, block: &Block) -> Result<()> {
        if block.center != [None; 3] || block.radius.is_some() && axis_use != AxisUse::Rotate {
            refuse!("a centre or a radius belongs to an arc, and this block has none");
        }
        if block.axes.is_empty() && axis_use != AxisUse::Rotate {
            refuse!("the G code needs at least one axis word");
        }
        match axis_use {
            AxisUse::Rotate => self.rotate(block)?,
            AxisUse::Home => self.home(&block.axes)?,
            _ => block.axes.iter().try_for_each(|word| self.use_axis(axis_use, word))?,
        }
        self.refresh();
        Ok(())
    }

    fn use_axis(&mut self, axis_use: AxisUse, word: &AxisWord) -> Result<()> {
        let (value, flag) = (self.distance(word), word.value * word.direction.unwrap_or(1.0));
        let (id, direction) = (self.layout.axes[word.slot].axis, self.direction_of(word.slot));
        let is_increment = self.is_increment(word);
        let (axis, limits) = (&mut self.axes[word.slot], &self.context.cell[id]);
        let base = |before: f64| if is_increment { before } else { 0.0 };
        match (axis_use, flag) {
            (AxisUse::Shift, _) => axis.offsets.shift = base(axis.offsets.shift) + value,
            (AxisUse::Exclude(index), 0.0) => _ = self.zero_offsets.excluded.remove(&(index, id)),
            (AxisUse::Exclude(index), 1.0) => _ = self.zero_offsets.excluded.insert((index, id)),
            (AxisUse::Exclude(_), _) => refuse!("`G160` takes 0 or 1 for an axis, not {flag}"),
            (AxisUse::Mirror, 1.0 | -1.0) => {
                axis.is_mirrored = flag < 0.0;
                direction.into_iter().for_each(|direction| self.modes.mirrored[direction] = false);
            }
            (AxisUse::Mirror, _) => refuse!("`G351` takes 1 or -1 for an axis, not {flag}"),
            _ => {
                let (mut min, mut max) = axis.travel;
                match axis_use {
                    AxisUse::LowerLimit => min = base(min.max(limits.min)) + value,
                    _ => max = base(max.min(limits.max)) + value,
                }
                if min.max(limits.min) >= max.min(limits.max) {
                    refuse!("the lower travel limit must lie below the upper one");
                }
                if limits.kind != AxisKind::Linear && limits.kind != AxisKind::Rotary {
                    refuse!("a modulo axis has no travel limits");
                }
                axis.travel = (min, max);
                self.output.push_aside(Action::Travel(id, min, max));
            }
        }
        Ok(())
    }

    /// `G68`. A coordinate of the centre that is left out is the present one.
    fn rotate(&mut self, block: &Block) -> Result<()> {
        let [first, second, _] = self.modes.plane.parts(self.layout.space);
        if block.axes.iter().any(|word| ![first, second].contains(&Some(word.slot))) {
            refuse!("`G68` takes the two axes of its plane");
        }
        self.modes.rotates = false;
        self.refresh();
        let center = [first, second].map(|slot| {
            let word = block.axes.iter().find(|word| Some(word.slot) == slot);
            word.map(|word| self.distance(word))
                .or(slot.map(|slot| self.programmed_position(slot)))
                .unwrap_or(0.0)
        });
        self.frames.rotation = Rotation { angle: block.radius.unwrap_or(0.0), center, is_about_center: true };
        self.modes.rotates = true;
        Ok(())
    }

    /// `G74`. Every axis knows its position, so it only goes to its reference point, which is machine zero.
    fn home(&mut self, words: &[AxisWord]) -> Result<()> {
        // After `G40` it serves as the move that leaves the contour.
        if self.modes.side != Side::Center {
            self.forbid_compensation("`G74`")?;
        }
        self.output.finish()?;
        // Only to refuse a slave.
        self.target(words, &self.mapping)?;
        let mut words = words.to_vec();
        words.sort_by(|a, b| a.value.total_cmp(&b.value));
        for group in words.chunk_by(|a, b| a.value == b.value) {
            let mut to = self.position.clone();
            for &AxisWord { slot, .. } in group {
                let is_modulo = self.layout.axes[slot].kind == AxisKind::Modulo;
                to[slot] = if is_modulo { (to[slot] / 360.0).round() * 360.0 } else { 0.0 };
                self.axes[slot].offsets.preset = 0.0;
            }
            let codes = Codes { stops_once: true, ..Codes::default() };
            self.add_move(Move { to, shape: Shape::Line, feed: Feed::Rapid, probe: None }, &codes)?;
            self.end_block(&codes, true);
        }
        Ok(())
    }
}
