//! Tells a deadlock from a wait that may still end.

use tactus_proto::v1;

use super::follow::Attendance;

/// Whether none of the `unfinished` channels could go on, were this status to last.
/// `ended` are the other channels of the same run.
pub fn is_hopeless(
    unfinished: &[&v1::ChannelStatus],
    ended: &[&v1::ChannelStatus],
    attendance: Attendance,
) -> bool {
    let is_silent = |name: &String| {
        let has_no_program = |channel: &v1::ChannelStatus| {
            matches!(channel.state(), v1::ChannelState::Idle | v1::ChannelState::Fault)
        };
        unfinished.iter().any(|channel| channel.name == *name)
            || ended.iter().any(|channel| channel.name == *name && has_no_program(channel))
    };
    let is_stuck = |channel: &&v1::ChannelStatus| {
        let senders = &channel.awaited_senders;
        // In a shared cell, an input may come and another channel may yet be started.
        let has_no_help =
            attendance == Attendance::Alone || !senders.is_empty() && senders.iter().all(is_silent);
        let waits = channel.state() == v1::ChannelState::Waiting;
        waits && !channel.wait_has_timeout && channel.handshake.is_none() && has_no_help
    };
    !unfinished.is_empty() && unfinished.iter().all(is_stuck)
}

#[cfg(test)]
mod tests {
    use v1::ChannelState::{Held, Idle, Running, Waiting};

    use super::*;

    fn channel(name: &str, state: v1::ChannelState, senders: &[&str]) -> v1::ChannelStatus {
        let awaited_senders = senders.iter().map(|&sender| sender.into()).collect();
        v1::ChannelStatus { name: name.into(), state: state.into(), awaited_senders, ..Default::default() }
    }

    #[test]
    fn a_wait_is_hopeless_once_its_sender_waits_too_or_has_ended() {
        let waiter = channel("a", Waiting, &["b"]);
        assert!(is_hopeless(&[&waiter, &channel("b", Waiting, &["a"])], &[], Attendance::Shared));
        assert!(is_hopeless(&[&waiter], &[&channel("b", Idle, &[])], Attendance::Shared));
        assert!(!is_hopeless(&[&waiter, &channel("b", Held, &["a"])], &[], Attendance::Shared));
        assert!(!is_hopeless(&[&waiter], &[&channel("b", Running, &[])], Attendance::Shared));
    }

    #[test]
    fn only_in_a_shared_cell_can_help_come_from_outside() {
        for senders in [&["other"][..], &[]] {
            let waiter = channel("a", Waiting, senders);
            assert!(!is_hopeless(&[&waiter], &[], Attendance::Shared));
            assert!(is_hopeless(&[&waiter], &[], Attendance::Alone));
            let timed = v1::ChannelStatus { wait_has_timeout: true, ..waiter };
            assert!(!is_hopeless(&[&timed], &[], Attendance::Alone));
        }
    }
}
