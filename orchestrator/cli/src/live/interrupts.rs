//! The signals that ask a process to end. Once they are caught, it ends only after its axes stand.

use std::task::Poll;

use tokio::runtime::Runtime;
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::failure::Failure;

/// Ctrl-C, SIGTERM, and the hangup of the terminal.
pub struct Interrupts(Vec<Signal>);

impl Interrupts {
    /// From now on they no longer end the process.
    pub fn catch(runtime: &Runtime) -> Result<Self, Failure> {
        let _inside = runtime.enter();
        let hangup = Some(SignalKind::hangup()).filter(|&kind| !is_ignored(kind));
        let kinds = [SignalKind::interrupt(), SignalKind::terminate()].into_iter().chain(hangup);
        let signals: Result<_, _> = kinds.map(signal).collect();
        signals.map(Self).map_err(|cause| Failure::Run(format!("cannot catch signals: {cause}")))
    }

    /// Waits for the next one. One that came earlier counts.
    pub async fn next(&mut self) {
        std::future::poll_fn(|context| {
            let has_come = self.0.iter_mut().any(|signal| signal.poll_recv(context).is_ready());
            if has_come { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }
}

/// Catching a hangup would undo `nohup`.
fn is_ignored(kind: SignalKind) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (kind.as_raw_value() - 1) & 1 == 1)
}
