//! From the axis words of a block to a position of the machine, and back.

use std::sync::Arc;

use tactus_model::cell::{AxisKind, Channel, Family};
use tactus_model::geometry::{Layout, Point, Vector, add};

use super::Machine;
use crate::fault::{Fault, Result, refuse};
use crate::frame::{Frame, sin_cos};
use crate::iso::syntax::{AXIS_LETTERS, Block, G, POLAR_ANGLE, POLAR_RADIUS};

/// Millimetres and degrees, in the order of [`AXIS_LETTERS`].
pub(super) type Position = [f64; 9];
/// The part of a [`Position`] that a block names.
pub(super) type Words = [Option<f64>; 9];

/// The X, Y and Z of a position.
pub(super) fn cartesian<T: Copy>(position: &[T; 9]) -> [T; 3] {
    [position[0], position[1], position[2]]
}

/// Words that name just these axes.
pub(super) fn words<const N: usize>(named: [(usize, f64); N]) -> Words {
    let mut words = Words::default();
    named.into_iter().for_each(|(axis, value)| words[axis] = Some(value));
    words
}

/// The name of an axis.
pub(super) fn axis_name(axis: usize) -> String {
    char::from(AXIS_LETTERS[axis]).into()
}

/// Whether an axis is A, B or C, whose words are degrees in any unit.
pub(super) fn is_angular(axis: usize) -> bool {
    (3..6).contains(&axis)
}

/// Where the nine axes that a program can name lie among those of the channel.
pub(super) struct Axes {
    /// The channel's axes.
    pub layout: Arc<Layout>,
    slots: [Option<usize>; 9],
    modulo: Vec<usize>,
    integer_unit: f64,
    /// Holds the positions of the axes that no program can name.
    point: Point,
}

impl Axes {
    /// The axes of a channel, which stand at `point`.
    pub fn new(settings: &Channel, point: Point) -> Self {
        let Channel { layout, integer_unit, .. } = settings;
        let slots = std::array::from_fn(|axis| layout.slot(&axis_name(axis)));
        let is_modulo =
            |&axis: &usize| slots[axis].is_some_and(|slot: usize| layout.axes[slot].kind == AxisKind::Modulo);
        Self {
            layout: Arc::clone(layout),
            modulo: (0..9).filter(is_modulo).collect(),
            integer_unit: *integer_unit,
            slots,
            point,
        }
    }

    /// Where they stood at the start.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// The place of an axis in the layout, if the channel has it.
    #[inline]
    pub fn slot(&self, axis: usize) -> Result<usize> {
        self.slots[axis].ok_or_else(|| self.missing(axis))
    }

    #[cold]
    fn missing(&self, axis: usize) -> Fault {
        let names: Vec<_> = self.layout.axes.iter().map(|axis| axis.name.as_str()).collect();
        Fault::new(format!("the channel has no axis {}", axis_name(axis)))
            .help(format!("it has {}", names.join(", ")))
    }

    /// Whether the channel has an axis.
    pub fn has(&self, axis: usize) -> bool {
        self.slots[axis].is_some()
    }

    /// A point of the layout as a position. Axes that the channel lacks are at 0.
    pub fn position(&self, point: &[f64]) -> Position {
        self.slots.map(|slot| slot.and_then(|slot| point.get(slot).copied()).unwrap_or(0.0))
    }

    /// A position as a point of the layout.
    #[inline]
    pub fn locate(&self, position: &Position) -> Result<Point> {
        let mut point = Point::from_slice(&self.point);
        let values = point.as_mut_slice();
        for (axis, slot) in self.slots.iter().enumerate() {
            match *slot {
                Some(slot) => values[slot] = position[axis],
                None if position[axis] != 0.0 => return Err(self.missing(axis)),
                None => {}
            }
        }
        Ok(point)
    }

    /// Brings the angles of modulo axes between 0 and 360.
    pub fn wrap(&self, mut position: Position) -> Position {
        self.modulo.iter().for_each(|&axis| position[axis] = AxisKind::Modulo.reported(position[axis]));
        position
    }

    /// Makes modulo axes take the shorter way to `to`.
    pub fn shorten(&self, from: &Position, mut to: Position) -> Position {
        for &axis in &self.modulo {
            to[axis] -= 360.0 * ((to[axis] - from[axis]) / 360.0).round();
        }
        to
    }
}

/// The map from program coordinates to machine coordinates.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Mapping {
    /// The program's origin.
    origin: Position,
    /// The map of X, Y and Z, where it does more than shift.
    space: Option<Frame>,
}

impl Mapping {
    /// Maps X, Y and Z by `space`, and shifts the other axes by `origin`.
    pub fn new(space: Frame, mut origin: Position) -> Self {
        origin[..3].copy_from_slice(&space.point([0.0; 3]));
        Self { origin, space: (!space.is_shift()).then_some(space) }
    }

    /// The map of X, Y and Z.
    pub fn space(&self) -> Frame {
        self.space.unwrap_or(Frame::shift(cartesian(&self.origin)))
    }

    /// The map of X, Y and Z, if it turns, scales or mirrors.
    #[inline]
    pub fn transform(&self) -> Option<&Frame> {
        self.space.as_ref()
    }

    /// Where the machine is once the program coordinates of `from` are replaced by `words`.
    #[inline]
    pub fn replace(&self, from: &Position, words: &Words) -> Position {
        let mut to: Position =
            std::array::from_fn(|axis| words[axis].map_or(from[axis], |word| word + self.origin[axis]));
        if let Some(space) = &self.space {
            to[..3].copy_from_slice(&space.replace(cartesian(from), cartesian(words)));
        }
        to
    }

    /// Where the machine is after going on from `from` by `words`.
    pub fn step(&self, from: &Position, words: &Words) -> Position {
        let step = words.map(|word| word.unwrap_or(0.0));
        let mut to: Position = std::array::from_fn(|axis| from[axis] + step[axis]);
        to[..3].copy_from_slice(&add(cartesian(from), self.direction(cartesian(&step))));
        to
    }

    /// A distance of the program, as the machine sees it.
    #[inline]
    pub fn direction(&self, distance: Vector) -> Vector {
        self.space.as_ref().map_or(distance, |space| space.direction(distance))
    }

    /// A machine position in program coordinates.
    pub fn program(&self, position: &Position) -> Position {
        let mut inner: Position = std::array::from_fn(|axis| position[axis] - self.origin[axis]);
        if let Some(space) = &self.space {
            inner[..3].copy_from_slice(&space.inner_point(cartesian(position)));
        }
        inner
    }
}

impl Machine {
    /// The present position in program coordinates.
    pub(super) fn program_position(&self) -> Position {
        self.mapping.program(&self.position)
    }

    /// What a length or an angle without a decimal point is multiplied by.
    #[inline]
    pub(super) fn integer_unit(&self, is_length: bool) -> f64 {
        let unit = self.axes.integer_unit;
        // A controller that counts micrometres counts ten-thousandths of an inch.
        if unit < 1.0 && is_length && self.modes.is(G::Inches) { unit / 10.0 } else { unit }
    }

    /// Uses a word that is a length, in millimetres.
    #[inline]
    pub(super) fn length(&self, block: &Block, letter: u8) -> Option<f64> {
        let length = block.get(letter)? * self.modes.unit();
        Some(if block.is_pointless(letter) { length * self.integer_unit(true) } else { length })
    }

    /// Uses a word that is a length above 0.
    pub(super) fn positive_length(&self, block: &Block, letter: u8) -> Result<Option<f64>> {
        match self.length(block, letter) {
            Some(length) if length <= 0.0 => Err(block.fault(letter, "must be above 0")),
            length => Ok(length),
        }
    }

    /// Uses a word that is an angle, in degrees.
    #[inline]
    pub(super) fn angle(&self, block: &Block, letter: u8) -> Option<f64> {
        let angle = block.get(letter)?;
        Some(if block.is_pointless(letter) { angle * self.integer_unit(false) } else { angle })
    }

    /// Uses the axis words, as millimetres and degrees, and with X as a radius.
    #[inline]
    pub(super) fn axis_words(&self, block: &Block) -> Result<Words> {
        let mut words = Words::default();
        for (axis, letter) in AXIS_LETTERS.into_iter().enumerate() {
            if block.has(letter) {
                self.axes.slot(axis).map_err(|fault| block.mark(letter, fault))?;
                words[axis] =
                    if is_angular(axis) { self.angle(block, letter) } else { self.length(block, letter) };
            }
        }
        if self.modes.is(G::Diameters) {
            words[0] = words[0].map(|diameter| diameter / 2.0);
        }
        Ok(words)
    }

    /// Where the block's axis words lead.
    #[inline]
    pub(super) fn target(&self, block: &Block) -> Result<Position> {
        self.reach(block, &self.axis_words(block)?)
    }

    /// Where some of the block's axis words lead, with its polar words.
    #[inline]
    pub(super) fn reach(&self, block: &Block, words: &Words) -> Result<Position> {
        if block.has(POLAR_RADIUS) || block.has(POLAR_ANGLE) || self.modes.is(G::Polar) {
            return self.reach_polar(block, *words);
        }
        self.reach_from(&self.position, words)
    }

    #[inline]
    fn reach_from(&self, from: &Position, words: &Words) -> Result<Position> {
        if self.modes.is(G::Incremental) {
            return Ok(self.mapping.step(from, words));
        }
        let to = self.mapping.replace(from, words);
        if self.axes.modulo.is_empty() { Ok(to) } else { self.turn_modulo_axes(to, words) }
    }

    /// LinuxCNC takes the sign of an angle as the way to turn. The others take the shorter way.
    fn turn_modulo_axes(&self, mut to: Position, words: &Words) -> Result<Position> {
        if self.family != Family::Linuxcnc {
            return Ok(self.axes.shorten(&self.position, to));
        }
        for (axis, word) in self.axes.modulo.iter().filter_map(|&axis| Some((axis, words[axis]?))) {
            if word.abs() > 360.0 {
                refuse!("the modulo axis {} takes angles up to 360, or more in G91", axis_name(axis));
            }
            let (sign, goal) = (word.signum(), to[axis] - word + word.abs());
            let turn = (sign * (goal - self.position[axis])).rem_euclid(360.0);
            to[axis] = self.position[axis] + if turn > 360.0 - 1e-9 { 0.0 } else { sign * turn };
        }
        Ok(to)
    }

    /// `@` and `^` in the XY plane, or under `G16` the words of the plane's axes. Both go about the origin.
    fn reach_polar(&self, block: &Block, mut others: Words) -> Result<Position> {
        let is_incremental = self.modes.is(G::Incremental);
        let [first, second, _] = if self.modes.is(G::Polar) { self.modes.plane_axes() } else { [0, 1, 2] };
        let named = [first, second].map(|axis| others[axis].take());
        let (radius, angle) = match named {
            [Some(_), _] if self.modes.is(G::Polar) && is_incremental => {
                refuse!("an incremental radius under G16 is not supported")
            }
            [radius, angle] if self.modes.is(G::Polar) => {
                (radius, angle.and(self.angle(block, AXIS_LETTERS[second])))
            }
            [None, None] if self.modes.is(G::Xy) => {
                (self.length(block, POLAR_RADIUS), block.get(POLAR_ANGLE))
            }
            [None, None] => refuse!("polar words need the plane G17"),
            _ => refuse!("polar words cannot share a block with X or Y"),
        };
        if radius.is_none() && angle.is_none() {
            return self.reach_from(&self.position, &others);
        }
        let here = self.program_position();
        let present = (here[first].hypot(here[second]), here[second].atan2(here[first]).to_degrees());
        if present.0 < 1e-9 && (is_incremental || angle.is_none() && !self.modes.is(G::Polar)) {
            refuse!("at the origin there is no angle for a polar move to go on from");
        }
        let resolve = |word: Option<f64>, present| {
            word.map_or(present, |word| if is_incremental { present + word } else { word })
        };
        let (radius, (sin, cos)) = (resolve(radius, present.0), sin_cos(resolve(angle, present.1)));
        let in_plane =
            self.mapping.replace(&self.position, &words([(first, radius * cos), (second, radius * sin)]));
        self.reach_from(&in_plane, &others)
    }
}
