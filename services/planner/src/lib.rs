//! Turns ops into path pieces: compensation, fitting and look-ahead.
