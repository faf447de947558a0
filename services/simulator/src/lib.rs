//! A whole cell in virtual time, on one thread.
//!
//! [`simulate`] drives the cores that run live, over the same links, and stands in for the
//! orchestrator and the operator. Messages take no time, so only the servo's cycles make it pass.
//! Equal input gives equal output. What happens goes to an [`Observer`] at once and is not kept.

mod actors;
mod buses;
mod flow;
mod operator;
mod report;
mod scenario;
mod schedule;
mod simulation;
mod watchdog;

pub use flow::{Chain, Flow, Leg};
pub use report::{ChannelReport, Observer, Report, Verdict};
pub use scenario::{Deed, Probe, Scenario, Step};
pub use simulation::{Job, Plan, simulate};
