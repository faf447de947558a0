//! From the bytes of a block to its words.

pub mod codes;
pub mod macros;
pub mod parser;
pub mod scanner;
pub mod unsupported;
pub mod words;
