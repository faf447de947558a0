//! Turns ops into path pieces: compensation, fitting and look-ahead.
//!
//! [`Contour`] makes the tool's path. The planner cuts that into *stretches* at corners and stops,
//! fits a smooth curve through each within the tolerance, and caps each piece of the curve so that
//! every axis keeps its limits. It never says when the axes are where: that is the servo's work.
//! Every stage streams, so memory does not grow with the length of a program.

mod chords;
mod contour;
mod fit;
mod group;
mod links;
mod outlet;
mod planner;
mod stretch;

pub use contour::Contour;
pub use group::AxisGroup;
