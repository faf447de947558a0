//! What the servo's thread needs of the operating system.

#![expect(unsafe_code, reason = "std can neither sleep until an instant nor lock memory")]

use std::time::Duration;

use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

/// Above threaded interrupts, which run at 50, and below the kernel's watchdogs.
const PRIORITY: u8 = 80;

/// Asks for SCHED_FIFO for the calling thread, and says whether it was given.
pub fn raise_priority() -> bool {
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    PRIORITY.try_into().map(ThreadPriority::Crossplatform).is_ok_and(|priority| {
        thread_priority::set_thread_priority_and_policy(thread_priority::thread_native_id(), priority, policy)
            .is_ok()
    })
}

/// Locks all that the process has mapped so far, and says whether that was allowed.
///
/// A servo that has started needs no more, so later mappings stay unlocked. Locking those too would
/// make allocations fail once they pass RLIMIT_MEMLOCK.
pub fn lock_memory() -> bool {
    // SAFETY: the call takes no pointer and changes no contents.
    unsafe { libc::mlockall(libc::MCL_CURRENT) == 0 }
}

/// The clock that [`sleep_until`] goes by.
pub fn monotonic_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live timespec.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Sleeps until an instant, so that being interrupted on the way to sleep adds no delay.
#[cfg(target_os = "linux")]
pub fn sleep_until(deadline: Duration) {
    let time = libc::timespec { tv_sec: deadline.as_secs() as _, tv_nsec: deadline.subsec_nanos() as _ };
    // SAFETY: the first pointer is to a live timespec, and an absolute sleep does not use the second.
    let sleep = || unsafe {
        libc::clock_nanosleep(
            libc::CLOCK_MONOTONIC,
            libc::TIMER_ABSTIME,
            &raw const time,
            std::ptr::null_mut(),
        )
    };
    while sleep() == libc::EINTR {}
}

/// Sleeps until an instant, as nearly as a system without an absolute sleep can.
#[cfg(not(target_os = "linux"))]
pub fn sleep_until(deadline: Duration) {
    std::thread::sleep(deadline.saturating_sub(monotonic_time()));
}
