//! The chain of frames and the codes that set it.
//!
//! From the program outwards: mirror (`G51.1`), scaling (`G51`), rotation (`G68`), shifts (`G52`, `G92`),
//! the work frame's rotation and origin (`G54`), and the tool offsets (`G43`).

use tactus_model::cell::Family;
use tactus_model::geometry::{Shape, Vector};
use tactus_model::memory::{Memory, Offset, Setting, Value};
use tactus_model::op::{Blending, Feed};

use super::Machine;
use super::coordinates::{Mapping, Position, axis_name, cartesian};
use super::execute::check_no_move;
use crate::fault::{Result, refuse};
use crate::frame::Frame;
use crate::iso::syntax::{AXIS_LETTERS, Block, G, Group};
use crate::plane::Plane;

/// The name under which `G92` is stored, and the kept variable that says whether it is applied.
pub(super) const SHIFT: &str = "G92";
const SHIFT_IS_APPLIED: &str = "#5210";
const EXTRA_WORK_FRAMES: u32 = 300;

/// A work frame: 1 to 9 for `G54` to `G59.3`, and from 10 on for `G54.1 P1` and its kin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Work(pub u32);

impl Work {
    /// `G54`.
    pub const FIRST: Self = Self(1);
    const CODES: [G; 9] =
        [G::Work1, G::Work2, G::Work3, G::Work4, G::Work5, G::Work6, G::Work7, G::Work8, G::Work9];

    /// `G54.1` with this P.
    pub fn extra(number: u32) -> Result<Self> {
        if !(1..=EXTRA_WORK_FRAMES).contains(&number) {
            refuse!("the frames of G54.1 are numbered from P1 to P{EXTRA_WORK_FRAMES}");
        }
        Ok(Self(number + 9))
    }

    /// The code that selects it.
    pub fn code(self) -> G {
        Self::CODES.get(self.0 as usize - 1).copied().unwrap_or(G::ExtraWork)
    }

    /// The name under which it is stored.
    pub fn name(self) -> String {
        if self.0 <= 9 { self.code().to_string() } else { format!("G54.1P{}", self.0 - 9) }
    }
}

/// The frames inside the work frame.
#[derive(Clone)]
pub(super) struct Shifts {
    /// Whether the stored `G92` is in force.
    pub is_applied: bool,
    /// The `G52` of Fanuc and Haas. That of LinuxCNC is its `G92`.
    local: Position,
    rotation: Frame,
    scaling: Frame,
    /// For each of X, Y and Z, where its mirror stands.
    mirrors: [Option<f64>; 3],
}

impl Shifts {
    /// No transforms, and `G92` as the last program left it.
    pub fn new(memory: &Memory) -> Self {
        Self {
            is_applied: memory.variables.get(SHIFT_IS_APPLIED) == Some(&Value::Number(1.0)),
            local: Position::default(),
            rotation: Frame::IDENTITY,
            scaling: Frame::IDENTITY,
            mirrors: [None; 3],
        }
    }

    fn transform(&self) -> Frame {
        let flips = self.mirrors.map(|mirror| if mirror.is_some() { -1.0 } else { 1.0 });
        let mirror = Frame::scaling(flips).about(self.mirrors.map(|mirror| mirror.unwrap_or(0.0)));
        mirror.within(self.scaling).within(self.rotation)
    }
}

impl Machine {
    /// A stored offset with its rotation. One that is not there is 0.
    pub(super) fn offset(&self, name: &str) -> (Position, f64) {
        self.memory.offsets.get(name).map_or_else(Default::default, |offset| {
            (
                std::array::from_fn(|axis| offset.shift.get(&axis_name(axis)).copied().unwrap_or(0.0)),
                offset.rotation,
            )
        })
    }

    /// Stores an offset. What it holds for axes that programs cannot name is kept.
    pub(super) fn store_offset(&mut self, name: &str, (shift, rotation): (Position, f64)) {
        if self.offset(name) != (shift, rotation) {
            let mut offset =
                Offset { rotation, ..self.memory.offsets.get(name).cloned().unwrap_or_default() };
            offset.shift.extend(
                (0..9).filter(|&axis| self.axes.has(axis)).map(|axis| (axis_name(axis), shift[axis])),
            );
            self.store(Setting::Offset(name.into(), offset));
        }
    }

    /// The sum of `G52` and `G92`.
    fn inner_shift(&self) -> Position {
        let shift = if self.shifts.is_applied { self.offset(SHIFT).0 } else { Position::default() };
        std::array::from_fn(|axis| shift[axis] + self.shifts.local[axis])
    }

    /// The chain of frames, with these links.
    pub(super) fn chain(&self, transform: Frame, shift: Position, work: Work) -> Mapping {
        let (origin, rotation) = self.offset(&work.name());
        let outer: Position = std::array::from_fn(|axis| origin[axis] + self.modes.tool_offset[axis]);
        let space = transform
            .within(Frame::shift(cartesian(&shift)))
            .within(Frame::rotation(Plane::Xy, rotation))
            .within(Frame::shift(cartesian(&outer)));
        Mapping::new(space, std::array::from_fn(|axis| shift[axis] + outer[axis]))
    }

    /// The chain of frames in force.
    pub(super) fn map_frames(&self) -> Mapping {
        self.chain(self.shifts.transform(), self.inner_shift(), self.modes.work)
    }

    /// The chain of a work frame without mirror, scaling and rotation.
    pub(super) fn untransformed(&self, work: Work) -> Mapping {
        self.chain(Frame::IDENTITY, self.inner_shift(), work)
    }

    /// Puts a changed link of the chain in force.
    pub(super) fn refresh_frames(&mut self) -> Result<()> {
        self.mapping = self.map_frames();
        self.recenter_spindles()
    }

    /// Carries out `G54` to `G59.3` and `G54.1`.
    pub(super) fn select_work(&mut self, block: &Block) -> Result<()> {
        let Some(code) = block.code(Group::Work) else { return Ok(()) };
        let work = match Work::CODES.iter().position(|&other| other == code) {
            Some(index) => Work(index as u32 + 1),
            None => Work::extra(block.count(b'P')?.unwrap_or(1))?,
        };
        if work == self.modes.work {
            return Ok(());
        }
        self.check_uncompensated("a change of frame")?;
        self.modes.work = work;
        self.refresh_frames()
    }

    /// Carries out `G10`.
    pub(super) fn set_data(&mut self, block: &Block) -> Result<()> {
        match block.count(b'L')? {
            // There is no file to read again: the table in force is always the channel's.
            Some(0) => Ok(()),
            Some(form @ (2 | 20)) => self.set_work_origin(block, form),
            Some(form @ (1 | 10..=13)) => self.set_tool_data(block, form),
            Some(form) => refuse!("G10 L{form} is not supported"),
            None => refuse!("G10 needs L, which says what it sets"),
        }
    }

    fn set_work_origin(&mut self, block: &Block, form: u32) -> Result<()> {
        let is_fanuc = self.is_fanuc_or_haas();
        let work = match block.count(b'P')? {
            Some(number) if is_fanuc && form == 20 => Work::extra(number)?,
            Some(0) if is_fanuc => refuse!("G10 L2 P0 (the common offset) is not supported"),
            Some(0) => self.modes.work,
            Some(number @ 1..=9) => Work(number),
            _ => refuse!("G10 L{form} needs a P from 0 to 9, which names the frame"),
        };
        if work == self.modes.work {
            self.check_uncompensated("a change of frame")?;
        }
        let (words, (mut origin, mut rotation)) = (self.axis_words(block)?, self.offset(&work.name()));
        let is_incremental = self.modes.is(G::Incremental);
        if form == 20 && !is_fanuc {
            let named = self.untransformed(work).replace(&self.position, &words);
            origin = std::array::from_fn(|axis| origin[axis] + (self.position[axis] - named[axis]));
        } else {
            let kept = if is_fanuc && is_incremental { 1.0 } else { 0.0 };
            origin = std::array::from_fn(|axis| {
                words[axis].map_or(origin[axis], |word| word + kept * origin[axis])
            });
            rotation = block.get(b'R').unwrap_or(rotation);
            if is_incremental {
                self.doubt("G10 L2 replaces the offset under G91 too; Fanuc and Haas add to it");
            }
        }
        self.store_offset(&work.name(), (origin, rotation));
        self.refresh_frames()
    }

    /// Carries out `G52`, `G92`, `G92.1`, `G92.2` or `G92.3`.
    pub(super) fn set_shift(&mut self, block: &Block, code: G) -> Result<()> {
        self.check_uncompensated(code)?;
        let mut shift = if self.shifts.is_applied { self.offset(SHIFT).0 } else { Position::default() };
        match code {
            G::LocalShift | G::Shift if !block.has_axes() => refuse!("{code} needs an axis word"),
            G::LocalShift if self.is_fanuc_or_haas() => {
                let words = self.axis_words(block)?;
                self.shifts.local =
                    std::array::from_fn(|axis| words[axis].unwrap_or(self.shifts.local[axis]));
                return self.refresh_frames();
            }
            G::LocalShift => {
                let words = self.axis_words(block)?;
                shift = std::array::from_fn(|axis| words[axis].unwrap_or(shift[axis]));
            }
            G::Shift if self.shifts.transform() != Frame::IDENTITY => {
                refuse!("G92 is not possible under G51, G51.1 or G68")
            }
            G::Shift => {
                let (words, here) = (self.axis_words(block)?, self.program_position());
                shift = std::array::from_fn(|axis| {
                    shift[axis] + words[axis].map_or(0.0, |word| here[axis] - word)
                });
            }
            G::ClearShift => shift = Position::default(),
            _ => shift = self.offset(SHIFT).0,
        }
        self.store_offset(SHIFT, (shift, 0.0));
        self.apply_shift(!matches!(code, G::ClearShift | G::SuspendShift))
    }

    /// Puts the stored `G92` in force, or out of it. Only LinuxCNC carries it into the next program.
    pub(super) fn apply_shift(&mut self, is_applied: bool) -> Result<()> {
        if std::mem::replace(&mut self.shifts.is_applied, is_applied) != is_applied
            && self.family == Family::Linuxcnc
        {
            self.store(Setting::Variable(SHIFT_IS_APPLIED.into(), is_applied.then_some(Value::Number(1.0))));
        }
        self.refresh_frames()
    }

    /// Carries out `G50`, `G51`, `G50.1`, `G51.1`, `G68` and `G69`.
    pub(super) fn set_transforms(&mut self, block: &Block) -> Result<()> {
        for code in
            [Group::Mirror, Group::Scaling, Group::Rotation].into_iter().filter_map(|group| block.code(group))
        {
            let before = self.shifts.transform();
            if matches!(code, G::Mirror | G::Scaling | G::Rotation) {
                check_no_move(block, code)?;
            }
            match code {
                G::Mirror | G::NoMirror => self.set_mirrors(block, code)?,
                G::Scaling => {
                    self.shifts.scaling = Frame::scaling(self.factors(block)?).about(self.pivot(block)?)
                }
                G::NoScaling => self.shifts.scaling = Frame::IDENTITY,
                G::Rotation => {
                    let Some(angle) = self.angle(block, b'R') else { refuse!("G68 needs the angle, as R") };
                    self.shifts.rotation =
                        Frame::rotation(self.space_plane("G68")?, angle).about(self.pivot(block)?);
                }
                _ => self.shifts.rotation = Frame::IDENTITY,
            }
            self.modes.set(code);
            if self.shifts.transform() != before {
                self.check_uncompensated(code)?;
                self.refresh_frames()?;
            }
        }
        Ok(())
    }

    /// The block's X, Y and Z. No other axis can be transformed.
    fn space_words(&self, block: &Block) -> Result<[Option<f64>; 3]> {
        match AXIS_LETTERS[3..].iter().find(|&&letter| block.has(letter)) {
            Some(&letter) => {
                Err(block.fault(letter, "cannot be turned, scaled or mirrored; only X, Y and Z can"))
            }
            None => Ok(cartesian(&self.axis_words(block)?)),
        }
    }

    /// The centre of a rotation or a scaling. Where it is not named, it is the present position.
    fn pivot(&self, block: &Block) -> Result<Vector> {
        let (words, here) =
            (self.space_words(block)?, self.untransformed(self.modes.work).program(&self.position));
        Ok(std::array::from_fn(|axis| words[axis].unwrap_or(here[axis])))
    }

    fn factors(&self, block: &Block) -> Result<Vector> {
        let factor = |letter| {
            let factor = block.get(letter)?;
            // Fanuc counts thousandths. Where no family says so, a factor of 100 or more does.
            let is_scaled =
                self.family == Family::Fanuc || self.family != Family::Haas && factor.abs() >= 100.0;
            Some(if is_scaled && block.is_pointless(letter) { factor / 1000.0 } else { factor })
        };
        let (common, each) = (factor(b'P'), b"IJK".map(factor));
        if common.is_none() && each == [None; 3] {
            refuse!("G51 needs its factor, as P or as I, J and K");
        }
        let factors = each.map(|factor| factor.or(common).unwrap_or(1.0));
        if factors.iter().any(|factor| !(1e-6..=1e6).contains(&factor.abs())) {
            refuse!("the size of a scale factor must lie between 0.000001 and 1000000");
        }
        Ok(factors)
    }

    fn set_mirrors(&mut self, block: &Block, code: G) -> Result<()> {
        let words = if block.code(Group::Motion).is_some() && code == G::NoMirror {
            [None; 3]
        } else {
            self.space_words(block)?
        };
        match (code, words) {
            (G::Mirror, [None, None, None]) => refuse!("G51.1 needs an axis word"),
            (_, [None, None, None]) => self.shifts.mirrors = [None; 3],
            _ => {
                for (mirror, word) in
                    self.shifts.mirrors.iter_mut().zip(words).filter(|(_, word)| word.is_some())
                {
                    *mirror = word.filter(|_| code == G::Mirror);
                }
            }
        }
        Ok(())
    }

    /// Carries out `G28.1` or `G30.1`.
    pub(super) fn set_home(&mut self, code: G) {
        self.store_offset(if code == G::SetHome { "G28" } else { "G30" }, (self.position, 0.0));
    }

    /// Carries out `G28` or `G30`: through the point of the axis words, and then those axes home.
    pub(super) fn go_home(&mut self, block: &Block, code: G) -> Result<()> {
        self.check_uncompensated(code)?;
        let name = match if code == G::SecondHome { block.count(b'P')? } else { None } {
            None | Some(2) => code.to_string(),
            Some(number @ (3 | 4)) => format!("G30P{number}"),
            Some(_) => return Err(block.fault(b'P', "must be 2, 3 or 4")),
        };
        let takes_all = !block.has_axes() && self.family != Family::Fanuc;
        let (home, via) = (self.offset(&name).0, self.target(block)?);
        let goes = |axis: usize| block.has(AXIS_LETTERS[axis]) || takes_all && self.axes.has(axis);
        let to = self
            .axes
            .shorten(&via, std::array::from_fn(|axis| if goes(axis) { home[axis] } else { via[axis] }));
        // The point in between is there to clear the part, so it is not cut short.
        self.with_blending(Blending::ExactPath, |machine| {
            [via, to].into_iter().try_for_each(|stop| machine.travel(stop, Shape::Line, Feed::Rapid))
        })
    }
}
