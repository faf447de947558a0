//! A line on the terminal that shows long work going on.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish};

use crate::terminal::printable;

/// Work that is done sooner shows nothing.
const DELAY: Duration = Duration::from_millis(300);
const INTERVAL: Duration = Duration::from_millis(100);

/// A spinner on standard error, if that is a terminal. It vanishes when dropped.
pub struct Progress {
    /// `None` where nothing is ever shown.
    next_update: Option<Instant>,
    spinner: Option<ProgressBar>,
}

impl Progress {
    /// Progress that shows once the work has taken a while, unless it is not `wanted`.
    pub fn new(wanted: bool) -> Self {
        let is_shown = wanted && std::io::stderr().is_terminal();
        Self { next_update: is_shown.then(|| Instant::now() + DELAY), spinner: None }
    }

    /// Shows how far the work has come. `message` is called only when that is due.
    pub fn update(&mut self, message: impl FnOnce() -> String) {
        if let Some(next_update) = self.next_update.as_mut().filter(|next| **next <= Instant::now()) {
            *next_update = Instant::now() + INTERVAL;
            let spinner = self.spinner.get_or_insert_with(spinner);
            spinner.set_message(printable(&message()));
            spinner.tick();
        }
    }

    /// Takes the spinner out of the way while `print` runs.
    pub fn suspend(&self, print: impl FnOnce()) {
        match &self.spinner {
            Some(spinner) => spinner.suspend(print),
            None => print(),
        }
    }

    /// Shows `message` during `work` that cannot tell how far it has come.
    pub fn during<T>(message: &str, work: impl FnOnce() -> T) -> T {
        let spinner = spinner().with_message(printable(message));
        spinner.enable_steady_tick(INTERVAL);
        work()
    }
}

fn spinner() -> ProgressBar {
    ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear)
}
