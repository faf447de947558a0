//! From the bytes of a line to its words. Values are worked out as they are read.

mod block;
mod codes;
mod cursor;
mod expression;
mod statement;

pub(super) use block::{
    AXIS_LETTERS, Block, CORNER_CHAMFER, CORNER_RADIUS, POLAR_ANGLE, POLAR_RADIUS, SPINDLE,
};
pub(super) use codes::{G, Group};
pub(super) use cursor::Cursor;
pub(super) use expression::{Arithmetic, Parameter, Scope, Unknown};
pub(super) use statement::{Keyword, Label, Statement};
