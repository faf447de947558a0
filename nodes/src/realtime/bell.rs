//! How the servo's thread wakes an actor.
//!
//! A mailbox takes a lock and memory. So the servo only unparks a thread, which is one atomic swap
//! and at most one system call that never waits, and that thread does the rest.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, Thread};

use crate::error::Error;

/// Its thread ends when it is dropped.
pub(crate) struct Bell {
    listener: Thread,
    is_dropped: Arc<AtomicBool>,
}

impl Bell {
    /// `answer` is called at least once after each ring.
    pub fn new(answer: impl Fn() + Send + 'static) -> Result<Self, Error> {
        let is_dropped = Arc::new(AtomicBool::new(false));
        let must_end = Arc::clone(&is_dropped);
        let listen = move || {
            while !must_end.load(Ordering::Relaxed) {
                thread::park();
                answer();
            }
        };
        let listener = thread::Builder::new().name("bell".into()).spawn(listen).map_err(Error::Thread)?;
        Ok(Self { listener: listener.thread().clone(), is_dropped })
    }

    pub fn ring(&self) {
        self.listener.unpark();
    }
}

impl Drop for Bell {
    fn drop(&mut self) {
        self.is_dropped.store(true, Ordering::Relaxed);
        self.ring();
    }
}
