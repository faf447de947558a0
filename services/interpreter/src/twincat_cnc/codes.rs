//! G codes and their groups (4).

use super::unsupported;
use crate::fault::{Result, refuse};
use crate::plane::Plane;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Motion {
    Rapid,
    Line,
    Clockwise,
    Anticlockwise,
}

/// What the F word means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FeedMode {
    Seconds,
    PerMinute,
}

/// The G codes of one block, by group.
#[derive(Debug, Default)]
pub(super) struct Codes {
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
    /// `G60`.
    pub stops_once: bool,
    /// `G92`: the axis words are a shift, not a target.
    pub shifts: bool,
}

impl Codes {
    /// Adds a code that has no value of its own.
    pub fn add(&mut self, number: u32) -> Result<()> {
        match number {
            0 => select(&mut self.motion, Motion::Rapid, number)?,
            1 => select(&mut self.motion, Motion::Line, number)?,
            2 => select(&mut self.motion, Motion::Clockwise, number)?,
            3 => select(&mut self.motion, Motion::Anticlockwise, number)?,
            17 => select(&mut self.plane, Plane::Xy, number)?,
            18 => select(&mut self.plane, Plane::Zx, number)?,
            19 => select(&mut self.plane, Plane::Yz, number)?,
            53..=59 => select(&mut self.zero_offset, number - 53, number)?,
            60 => self.stops_once = true,
            70 | 71 => select(&mut self.inches, number == 70, number)?,
            90 | 91 => select(&mut self.incremental, number == 91, number)?,
            92 => self.shifts = true,
            93 => select(&mut self.feed_mode, FeedMode::Seconds, number)?,
            94 => select(&mut self.feed_mode, FeedMode::PerMinute, number)?,
            161 | 162 => select(&mut self.absolute_centers, number == 161, number)?,
            164 | 165 => select(&mut self.corrects_centers, number == 165, number)?,
            359 | 360 => select(&mut self.exact_stops, number == 360, number)?,
            // Each selects the initial state of a group whose other codes are refused.
            10 | 20 | 25 | 40 | 52 | 69 | 97 | 139 | 140 | 150 | 260 => {}
            _ => return Err(unsupported::g_code(number)),
        }
        Ok(())
    }
}

pub(super) fn select<T>(group: &mut Option<T>, choice: T, number: u32) -> Result<()> {
    if group.replace(choice).is_some() {
        refuse!("`G{number}` follows another code of its group in the same block");
    }
    Ok(())
}
