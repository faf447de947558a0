//! A whole cell in virtual time.
