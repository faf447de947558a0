use tactus_model::id::JobId;
use tactus_model::message::{Activity, ToBoard, ToChannel};
use tactus_model::signal::Wait;
use tactus_model::wait::Need;

use crate::bench::{Bench, cell, ids, signal};

const JOB: JobId = JobId { number: 1, size: 2 };

impl Bench {
    /// Returns the channels that are told of a deadlock.
    fn act(&mut self, channel: u16, activity: Activity) -> Vec<u16> {
        let answers = self.tell(channel, ToBoard::Activity(activity)).into_iter();
        let verdicts =
            answers.filter(|(_, answer)| matches!(answer, ToChannel::Missing { is_deadlock: true, .. }));
        verdicts.map(|(channel, _)| channel).collect()
    }

    fn await_signal(&mut self, channel: u16, senders: &[u16]) {
        self.wait(channel, Need::Signals(Wait { id: 1, senders: ids(senders) }), true);
    }

    fn park(&mut self, channel: u16, senders: &[u16]) -> Vec<u16> {
        self.await_signal(channel, senders);
        self.act(channel, Activity::Parked(JOB, vec![1]))
    }
}

#[test]
fn a_circle_is_a_deadlock_as_it_closes_and_so_is_a_wait_on_it() {
    let mut board = Bench::new();
    assert_eq!(board.park(0, &[1]), []);
    assert_eq!(board.park(1, &[0, 2]), [0, 1]);
    assert_eq!(board.park(2, &[1]), [2]);
}

#[test]
fn a_channel_that_says_it_is_parked_while_its_grant_is_in_flight_raises_no_alarm() {
    let mut board = Bench::new();
    board.await_signal(1, &[0]);
    board.send(0, signal(1, &[1]));
    board.park(0, &[1]);
    assert_eq!(board.act(1, Activity::Parked(JOB, vec![1])), []);
}

#[test]
fn a_wait_is_no_deadlock_while_one_of_the_two_clocks_of_its_sender_may_go_on() {
    let mut board = Bench::new();
    board.await_signal(1, &[0]);
    assert_eq!(board.park(0, &[1]), []);
    assert_eq!(board.act(1, Activity::Parked(JOB, vec![1, 2])), []);
}

#[test]
fn only_an_ended_channel_of_the_same_job_is_hopeless_and_a_new_start_lifts_the_verdict() {
    let mut board = Bench::new();
    board.park(0, &[1]);
    assert_eq!(board.act(1, Activity::Ended(JobId { number: 2, size: 2 })), []);
    assert_eq!(board.act(1, Activity::Ended(JOB)), [0]);
    let lifted = ToChannel::Missing { ticket: 1, from: ids(&[1]), is_deadlock: false };
    assert_eq!(board.tell(1, ToBoard::Activity(Activity::Free)), [(0, lifted)]);
}

#[test]
fn a_broadcast_may_come_from_any_channel_that_runs_or_whose_start_is_in_flight() {
    let mut board = Bench::new();
    assert_eq!([board.park(0, &[]), board.park(1, &[0])], [[]; 2]);
    assert_eq!(board.act(2, Activity::Idle), [0, 1]);

    let mut board = Bench::new();
    assert_eq!([board.act(1, Activity::Idle), board.act(2, Activity::Idle), board.park(0, &[])], [[]; 3]);
    assert_eq!(board.act(1, Activity::Ended(JOB)), [0]);
}

#[test]
fn an_external_signal_excuses_a_wait_and_those_that_wait_behind_it() {
    let mut cell = cell();
    cell.external_signals.insert(1);
    let mut board = Bench::of(cell);
    board.park(0, &[1]);
    board.wait(1, Need::Signals(Wait { id: 2, senders: ids(&[0]) }), true);
    assert_eq!(board.act(1, Activity::Parked(JOB, vec![1])), []);
}
