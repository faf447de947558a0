//! The ops of the blocks that have been read, until nothing can change them any more.
//!
//! `G301` in a block of its own shortens the move before it. So the last move stays *open* for as
//! long as only calculations follow it, and all the longer once it awaits the next move.

use tactus_model::geometry::Point;
use tactus_model::op::{Action, Feed, Move, Op};
use tactus_model::source::{Diagnostic, Place};

use super::corners::Awaited;
use crate::fault::{Result, refuse};

/// A program that calculates for more blocks may be waiting for that move to run.
const PATIENCE: u32 = 200;
/// How many ops may stand behind a move that awaits the next.
const MAX_WAITING: usize = 1000;

pub struct Output {
    /// The first line of the present block.
    pub place: Place,
    ops: Vec<Op>,
    /// Where in `ops` the open move is.
    open: Option<usize>,
    /// Where the open move starts.
    pub open_start: Point,
    /// The open move as it was, if it has been split.
    whole: Option<Move>,
    /// What the open move needs the next one for.
    pub awaited: Option<Box<Awaited>>,
    /// How many of `ops` earlier blocks have left, and that are sure to run.
    sure: usize,
    idle_blocks: u32,
}

impl Output {
    pub fn new(place: Place) -> Self {
        let open_start = Point::new();
        Self {
            place,
            ops: Vec::new(),
            open: None,
            open_start,
            whole: None,
            awaited: None,
            sure: 0,
            idle_blocks: 0,
        }
    }

    pub fn push(&mut self, action: Action) {
        self.close();
        self.push_aside(action);
    }

    /// Adds an op that nobody waits for, so that the move before it may stay open.
    pub fn push_aside(&mut self, action: Action) {
        self.ops.push(Op { place: self.place.clone(), action });
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.push_aside(Action::Warn(Box::new(Diagnostic::warning(self.place.clone(), message))));
    }

    /// Adds the move that is open from now on.
    #[inline]
    pub fn push_move(&mut self, start: &[f64], motion: Move) {
        if self.open_start.len() == start.len() {
            self.open_start.copy_from_slice(start);
        } else {
            self.open_start = start.into();
        }
        (self.open, self.idle_blocks) = (Some(self.ops.len()), 0);
        if self.whole.is_some() {
            self.whole = None;
        }
        self.push_aside(Action::Move(motion));
    }

    pub fn open_move(&mut self) -> Option<&mut Move> {
        if let Action::Move(motion) = &mut self.ops[self.open?].action { Some(motion) } else { None }
    }

    /// Adds an op of the open move's line just before that move, or just after it.
    pub fn insert_at_open(&mut self, action: Action, is_after: bool) {
        if let Some(open) = &mut self.open {
            self.ops
                .insert(*open + usize::from(is_after), Op { place: self.ops[*open].place.clone(), action });
            *open += usize::from(!is_after);
        }
    }

    /// Replaces the open move by two.
    pub fn split_open(&mut self, head: Move, tail: Move) {
        self.whole = self.open_move().map(|open| std::mem::replace(open, head));
        self.insert_at_open(Action::Move(tail), true);
    }

    /// Takes a split back, and gives the feed that the second part had.
    pub fn rejoin_open(&mut self) -> Option<Feed> {
        let (open, whole) = self.open.zip(self.whole.take())?;
        self.ops[open].action = Action::Move(whole);
        self.sure = self.sure.saturating_sub(1);
        if let Action::Move(tail) = self.ops.remove(open + 1).action { Some(tail.feed) } else { None }
    }

    /// Lets the open move go, unless it awaits the next.
    pub fn close(&mut self) {
        if self.awaited.is_none() {
            self.open = None;
        }
    }

    /// Lets the open move go, as the path is to catch up or to end.
    pub fn finish(&mut self) -> Result<()> {
        if let Some(awaited) = &self.awaited {
            refuse!("the {} of line {} needs a move after it", awaited.name(), awaited.line);
        }
        self.open = None;
        Ok(())
    }

    /// Counts a block that has run.
    #[inline]
    pub fn count_block(&mut self) -> Result<()> {
        self.idle_blocks += 1;
        if self.idle_blocks > PATIENCE {
            self.idle_blocks = 0;
            self.close();
        }
        if self.awaited.is_some() && self.ops.len() > MAX_WAITING { self.finish() } else { Ok(()) }
    }

    /// Hands out all that comes before the open move.
    #[inline]
    pub fn hand_out(&mut self, ops: &mut Vec<Op>) {
        match self.open {
            None => ops.append(&mut self.ops),
            Some(0) => {}
            Some(1) => ops.push(self.ops.remove(0)),
            Some(open) => ops.extend(self.ops.drain(..open)),
        }
        if let Some(open) = &mut self.open {
            *open = 0;
        }
        self.sure = if self.awaited.is_some() { 0 } else { self.ops.len() };
    }

    /// Drops what the present block has added, and a move whose end is not known.
    pub fn abandon(&mut self) {
        self.ops.truncate(self.sure);
        (self.open, self.awaited) = (None, None);
    }
}
