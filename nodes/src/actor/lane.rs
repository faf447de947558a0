//! A thread for actors.

use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use actix::{ArbiterHandle, System};

use crate::error::Error;

/// That of a main thread, so that a program nests as deeply here as in the simulator.
const STACK_BYTES: usize = 8 << 20;

/// A named thread with an actix system of its own. Dropping it stops its actors.
pub(crate) struct Lane {
    system: System,
    thread: Option<JoinHandle<()>>,
}

impl Lane {
    pub fn start(name: &str) -> Result<Self, Error> {
        let (sender, receiver) = mpsc::sync_channel(1);
        let run = move || {
            let runner = System::new();
            if sender.send(System::current()).is_ok() {
                // Its result is only the code that it was stopped with.
                let _ = runner.run();
            }
        };
        let thread = thread::Builder::new().name(name.into()).stack_size(STACK_BYTES).spawn(run);
        let thread = Some(thread.map_err(Error::Thread)?);
        let system = receiver.recv().map_err(|cause| Error::Thread(std::io::Error::other(cause)))?;
        Ok(Self { system, thread })
    }

    pub fn arbiter(&self) -> &ArbiterHandle {
        self.system.arbiter()
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        self.system.stop();
        // A panic there has been printed, and has raised the alarm.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
