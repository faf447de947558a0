//! Messages, sorted by who hears them.

mod decode;
mod encode;
