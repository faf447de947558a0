//! Turns program text into ops.
//!
//! An [`Interpreter`] streams one program from a [`Library`] and is driven step by step. Each dialect
//! has a folder and owns its modal rules. The modules beside them hold what dialects share.

mod ahead;
mod arc;
mod bindings;
mod dialect;
mod fault;
mod frame;
mod interpreter;
mod iso;
mod library;
mod number;
mod outline;
mod plane;
mod reader;
mod roughing;
mod service;
mod shared;
mod twincat_cnc;

pub use dialect::{called_files, check};
pub use interpreter::{Interpreter, Step};
pub use library::{DiskLibrary, Library, MemoryLibrary, Stream};
pub use service::InterpreterService;
pub use shared::Shared;
