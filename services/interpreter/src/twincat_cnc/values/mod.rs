//! Variables of every kind, and the expressions that read them.

pub mod access;
mod declarations;
mod expression;
pub mod functions;
mod state;
mod strings;
mod tables;
pub mod variables;
