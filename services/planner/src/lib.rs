//! Turns ops into path pieces: compensation, fitting and look-ahead.

mod contour;

pub use contour::Contour;
