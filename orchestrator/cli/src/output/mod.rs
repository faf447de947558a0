//! What a run leaves behind: events as JSON, the report, the trace, the plot and a summary.

mod event;
mod file;
pub mod flow;
mod json;
mod outcome;
mod plot;
mod report;
mod summary;
mod timing;
mod trace;

pub use event::EventWriter;
pub use file::create_files;
pub use outcome::Outcome;
#[cfg(feature = "live")]
pub use outcome::output_key;
pub use plot::Plot;
pub use report::ReportWriter;
pub use summary::{Summary, clock};
pub use timing::Stopwatch;
pub use trace::Trace;
