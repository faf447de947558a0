//! G codes and their groups (4).

use tactus_model::op::{Approach, Corners};

use super::unsupported;
use crate::fault::{Result, refuse};
use crate::plane::Plane;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Rapid,
    Line,
    Clockwise,
    Anticlockwise,
    /// `G303`: an arc through a point in space.
    Through,
}

/// What the F word means, by its G code (4.21).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FeedMode {
    Seconds = 93,
    PerMinute = 94,
    PerTurn = 95,
    Percent = 194,
}

/// Where the tool runs (13.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Center,
    Left,
    Right,
}

/// What the axis words of a block mean, where they are no target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AxisUse {
    /// `G68`.
    Rotate,
    /// `G74`.
    Home,
    /// `G92`.
    Shift,
    /// `G98`.
    LowerLimit,
    /// `G99`.
    UpperLimit,
    /// `G160`, with the index of a zero offset.
    Exclude(u32),
    /// `G351`.
    Mirror,
}

/// The G codes of one block, by group.
#[derive(Debug, Default)]
pub struct Codes {
    pub motion: Option<Motion>,
    pub plane: Option<Plane>,
    pub inches: Option<bool>,
    pub incremental: Option<bool>,
    pub feed_mode: Option<FeedMode>,
    /// 0 for `G53`, 1 for `G54` and so on.
    pub zero_offset: Option<u32>,
    pub absolute_centers: Option<bool>,
    pub corrects_centers: Option<bool>,
    pub exact_stops: Option<bool>,
    pub blends: Option<bool>,
    /// For the plane's first and second axis.
    pub mirror: Option<[bool; 2]>,
    pub rotates: Option<bool>,
    pub side: Option<Side>,
    pub corners: Option<Corners>,
    pub approach: Option<Approach>,
    pub axis_use: Option<AxisUse>,
    /// `G60`.
    pub stops_once: bool,
    /// `G61`.
    pub blends_once: bool,
    /// Whether there is any code but those of motion.
    pub selects: bool,
}

impl Codes {
    /// Adds a code that has no value of its own.
    pub fn add(&mut self, number: u32) -> Result<()> {
        self.selects |= number > 3;
        match number {
            0 => select(&mut self.motion, Motion::Rapid, number)?,
            1 => select(&mut self.motion, Motion::Line, number)?,
            2 => select(&mut self.motion, Motion::Clockwise, number)?,
            3 => select(&mut self.motion, Motion::Anticlockwise, number)?,
            17 => select(&mut self.plane, Plane::Xy, number)?,
            18 => select(&mut self.plane, Plane::Zx, number)?,
            19 => select(&mut self.plane, Plane::Yz, number)?,
            20..=23 => select(&mut self.mirror, [number % 2 == 1, number >= 22], number)?,
            25 => select(&mut self.corners, Corners::Straight, number)?,
            26 => select(&mut self.corners, Corners::Round, number)?,
            40 => select(&mut self.side, Side::Center, number)?,
            41 => select(&mut self.side, Side::Left, number)?,
            42 => select(&mut self.side, Side::Right, number)?,
            53..=59 => select(&mut self.zero_offset, number - 53, number)?,
            60 => self.stops_once = true,
            61 => self.blends_once = true,
            68 => {
                select(&mut self.rotates, true, number)?;
                self.use_axes(AxisUse::Rotate, number)?;
            }
            69 => select(&mut self.rotates, false, number)?,
            70 | 71 => select(&mut self.inches, number == 70, number)?,
            74 => self.use_axes(AxisUse::Home, number)?,
            90 | 91 => select(&mut self.incremental, number == 91, number)?,
            92 => self.use_axes(AxisUse::Shift, number)?,
            93 => select(&mut self.feed_mode, FeedMode::Seconds, number)?,
            94 => select(&mut self.feed_mode, FeedMode::PerMinute, number)?,
            95 => select(&mut self.feed_mode, FeedMode::PerTurn, number)?,
            98 => self.use_axes(AxisUse::LowerLimit, number)?,
            99 => self.use_axes(AxisUse::UpperLimit, number)?,
            138 => select(&mut self.approach, Approach::Direct, number)?,
            139 => select(&mut self.approach, Approach::Around, number)?,
            161 | 162 => select(&mut self.absolute_centers, number == 161, number)?,
            164 | 165 => select(&mut self.corrects_centers, number == 165, number)?,
            194 => select(&mut self.feed_mode, FeedMode::Percent, number)?,
            237 => select(&mut self.approach, Approach::Square, number)?,
            260 | 261 => select(&mut self.blends, number == 261, number)?,
            303 => select(&mut self.motion, Motion::Through, number)?,
            351 => self.use_axes(AxisUse::Mirror, number)?,
            359 | 360 => select(&mut self.exact_stops, number == 360, number)?,
            // Each selects the initial state of a group whose other codes are refused.
            10 | 52 | 97 | 140 | 150 => {}
            _ => return Err(unsupported::g_code(number)),
        }
        Ok(())
    }

    pub fn use_axes(&mut self, axis_use: AxisUse, number: u32) -> Result<()> {
        if self.axis_use.replace(axis_use).is_some() {
            refuse!("`G{number}` follows another code that takes the axis words of the block");
        }
        Ok(())
    }
}

pub fn select<T>(group: &mut Option<T>, choice: T, number: u32) -> Result<()> {
    if group.replace(choice).is_some() {
        refuse!("`G{number}` follows another code of its group in the same block");
    }
    Ok(())
}
