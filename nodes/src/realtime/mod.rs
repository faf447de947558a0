//! The servo's thread.

mod bell;
mod pacer;
mod system;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

pub(crate) use bell::Bell;
use pacer::Pacer;
use tactus_fieldbus::{Bus, ServoLoop};
use tactus_model::cell::Cell;
use tactus_model::id::{AxisId, BusId};

use crate::actor::Alarm;
use crate::clock;
use crate::error::Error;

/// An order in the servo's ring has shown its effect after so many cycles.
const SETTLING_CYCLES: u64 = 4;

/// A thread that cycles one servo until it is dropped.
pub(crate) struct ServoThread {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
    has_priority: bool,
}

#[derive(Default)]
struct Shared {
    /// For how many cycles in a row no path has moved.
    still_cycles: AtomicU64,
    /// The same with the spindles.
    resting_cycles: AtomicU64,
    must_end: AtomicBool,
}

/// What has to stand.
#[derive(Clone, Copy)]
pub(crate) enum Rest {
    Paths,
    Everything,
}

impl ServoThread {
    pub fn start<B: Bus + Send + 'static>(
        cell: &Cell,
        bus: BusId,
        servo: ServoLoop<B>,
        master: Bell,
        alarm: &Alarm,
    ) -> Result<Self, Error> {
        let shared = Arc::new(Shared::default());
        let mut cycler = Cycler {
            servo,
            master,
            positions: cell
                .axis_ids()
                .filter(|&axis| cell[axis].bus == bus)
                .map(|axis| (axis, 0.0))
                .collect(),
            shared: Arc::clone(&shared),
            alarm: alarm.clone(),
            failure: format!("the servo of bus {} has failed", cell[bus].name),
        };
        let period = cell.cycle;
        let (sender, receiver) = mpsc::sync_channel(1);
        let run = move || {
            let _ = sender.send(system::raise_priority());
            cycler.run(period);
        };
        let thread = thread::Builder::new().name("servo".into()).spawn(run).map_err(Error::Thread)?;
        Ok(Self { shared, thread: Some(thread), has_priority: receiver.recv() == Ok(true) })
    }

    /// Waits until the orders given so far have brought the axes to rest, and says whether they did by `deadline`.
    pub fn wait_for(&self, rest: Rest, deadline: Instant) -> bool {
        let cycles = match rest {
            Rest::Paths => &self.shared.still_cycles,
            Rest::Everything => &self.shared.resting_cycles,
        };
        cycles.store(0, Ordering::SeqCst);
        while cycles.load(Ordering::SeqCst) < SETTLING_CYCLES {
            if Instant::now() >= deadline || self.thread.as_ref().is_none_or(JoinHandle::is_finished) {
                return false;
            }
            thread::sleep(Duration::from_millis(2));
        }
        true
    }
}

impl Drop for ServoThread {
    fn drop(&mut self) {
        self.shared.must_end.store(true, Ordering::Relaxed);
        // A panic there has been printed, and has raised the alarm.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Locks the memory of servos that have started, and gives one warning for all that they were refused.
pub(crate) fn lock_memory_or_warn<'a>(servos: impl IntoIterator<Item = &'a ServoThread>) {
    let lack = match (servos.into_iter().all(|servo| servo.has_priority), system::lock_memory()) {
        (true, true) => return,
        (true, false) => "locked memory (it needs CAP_IPC_LOCK)",
        (false, true) => "realtime priority (it needs CAP_SYS_NICE)",
        (false, false) => "realtime priority and locked memory (they need CAP_SYS_NICE and CAP_IPC_LOCK)",
    };
    tracing::warn!("the servo runs without {lack}, so its cycles may come late");
}

/// What lives on the thread.
struct Cycler<B> {
    servo: ServoLoop<B>,
    master: Bell,
    /// Those of the cycle before.
    positions: Vec<(AxisId, f64)>,
    shared: Arc<Shared>,
    alarm: Alarm,
    failure: String,
}

impl<B: Bus> Cycler<B> {
    /// Nothing in this loop allocates, locks or logs, and its only wait is for the next cycle.
    fn run(&mut self, period: f64) {
        let (cell_start, start) = (clock::now(), system::monotonic_time());
        let mut pacer = Pacer::new(period);
        while !self.shared.must_end.load(Ordering::Relaxed) {
            system::sleep_until(start + pacer.next_due());
            let beat = pacer.begin(system::monotonic_time().saturating_sub(start));
            if beat.is_late {
                self.servo.count_late_cycle();
            }
            self.servo.cycle(cell_start + beat.time);
            if self.servo.has_news() {
                self.master.ring();
            }
            self.count_rest();
        }
    }

    fn count_rest(&mut self) {
        let is_still = self.servo.is_still();
        let mut is_resting = is_still;
        for (axis, last) in &mut self.positions {
            let position = self.servo.position(*axis);
            is_resting &= std::mem::replace(last, position) == position;
        }
        for (cycles, holds) in
            [(&self.shared.still_cycles, is_still), (&self.shared.resting_cycles, is_resting)]
        {
            if holds {
                cycles.fetch_add(1, Ordering::SeqCst);
            } else {
                cycles.store(0, Ordering::SeqCst);
            }
        }
    }
}

impl<B> Drop for Cycler<B> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.alarm.raise(std::mem::take(&mut self.failure));
        }
    }
}
