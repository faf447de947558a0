//! The board's rules, from section 12.15 of the TwinCAT CNC manual.

use tactus_channel::MAX_SIGNALS_PER_SENDER;
use tactus_model::id::ChannelId;
use tactus_model::message::{Grant, ToBoard, ToChannel};
use tactus_model::service::{Address, Input};
use tactus_model::signal::{Parameters, Posting, Removal, Signal, Wait};
use tactus_model::wait::{Meeting, Need};

use crate::bench::{Bench, granted, ids, signal};

impl Bench {
    fn ask(&mut self, channel: u16, id: u32, senders: &[u16], stay: bool) -> Option<Parameters> {
        match self.grant(channel, Need::Signals(Wait { id, senders: ids(senders) }), stay)? {
            Grant::Signals(parameters) => Some(parameters),
            other => panic!("{other:?}"),
        }
    }

    /// How many reads succeed, up to 10.
    fn reads(&mut self, channel: u16, id: u32, senders: &[u16]) -> usize {
        (0..10).take_while(|_| self.ask(channel, id, senders, false).is_some()).count()
    }
}

#[test]
fn each_receiver_entry_makes_a_signal_good_for_its_count() {
    let mut board = Bench::new();
    board.send(0, Signal { count: Some(2), ..signal(5, &[1, 1, 2]) });
    assert_eq!([board.reads(0, 5, &[0]), board.reads(1, 5, &[2]), board.reads(1, 5, &[])], [0, 0, 0]);
    assert_eq!([board.reads(1, 5, &[0]), board.reads(2, 5, &[0])], [4, 2]);
}

#[test]
fn a_broadcast_lasts_for_ever_or_for_its_count_among_all_channels() {
    let mut board = Bench::new();
    board.send(0, signal(1, &[]));
    assert_eq!([board.reads(1, 1, &[]), board.reads(2, 1, &[0, 0]), board.reads(2, 1, &[1])], [10, 10, 0]);
    for channel in [2, 0, 1] {
        board.ask(channel, 2, &[], true);
    }
    assert_eq!(board.send(0, Signal { count: Some(2), ..signal(2, &[]) }), [2, 0]);
}

#[test]
fn a_wait_uses_all_of_its_signals_or_none() {
    let mut board = Bench::new();
    board.send(0, Signal { parameters: vec![(0, 1.5)], ..signal(7, &[2]) });
    assert_eq!([board.reads(2, 7, &[0, 1]), board.reads(2, 7, &[0, 0])], [0, 0]);
    board.send(1, Signal { parameters: vec![(3, -2.0)], ..signal(7, &[2]) });
    assert_eq!(board.ask(2, 7, &[1, 0], false), Some(vec![(0, 1.5), (3, -2.0)]));
    assert_eq!(board.reads(2, 7, &[0]), 0);
}

#[test]
fn equal_signals_are_used_oldest_first() {
    let mut board = Bench::new();
    for (sender, value) in [(2, 1.0), (0, 2.0), (2, 3.0)] {
        board.send(sender, Signal { count: Some(1), parameters: vec![(0, value)], ..signal(7, &[]) });
    }
    assert_eq!([(); 3].map(|()| board.ask(1, 7, &[], false).unwrap()[0].1), [1.0, 2.0, 3.0]);
}

#[test]
fn removing_takes_one_signal_or_a_whole_range_of_one_receiver() {
    let mut board = Bench::new();
    for id in [1, 2, 3] {
        board.send(0, signal(id, &[1, 1, 2]));
    }
    board.post(2, Posting::Remove(Removal { ids: 1..=1, all: false, receivers: ids(&[1]) }));
    board.post(2, Posting::Remove(Removal { ids: 2..=9, all: true, receivers: ids(&[1]) }));
    board.post(2, Posting::Remove(Removal { ids: 0..=9, all: true, receivers: Vec::new() }));
    assert_eq!([1, 2, 3].map(|id| board.reads(1, id, &[0])), [1, 0, 0]);
    assert_eq!([1, 2, 3].map(|id| board.reads(2, id, &[0])), [1, 1, 1]);
}

#[test]
fn a_reset_drops_waits_and_addressed_signals_that_are_not_kept() {
    let mut board = Bench::new();
    board.send(0, signal(1, &[1, 2]));
    board.send(0, Signal { keep_at_reset: true, ..signal(2, &[1]) });
    board.send(1, signal(3, &[]));
    board.ask(1, 4, &[0], true);
    board.tell(1, ToBoard::Reset);
    assert_eq!(board.send(0, signal(4, &[1])), []);
    let left =
        [board.reads(1, 1, &[0]), board.reads(2, 1, &[0]), board.reads(1, 2, &[0]), board.reads(1, 3, &[])];
    assert_eq!(left, [0, 1, 1, 10]);
}

#[test]
fn the_wait_of_a_lost_channel_uses_up_nothing() {
    let mut board = Bench::new();
    board.ask(1, 4, &[0], true);
    board.input(Input::Lost(Address::Channel(ChannelId(1))));
    assert_eq!(board.send(0, signal(4, &[1])), []);
    assert_eq!(board.reads(1, 4, &[0]), 1);
}

#[test]
fn a_sender_without_room_is_refused_alone_until_a_signal_is_used() {
    let mut board = Bench::new();
    board.send(0, signal(1, &vec![1; MAX_SIGNALS_PER_SENDER]));
    let answers = board.post(0, Posting::Send(signal(2, &[1])));
    assert!(matches!(&answers[..], [(0, ToChannel::Posted { refusal: Some(_) })]));
    board.send(2, signal(2, &[1]));
    board.ask(1, 1, &[0], false);
    board.send(0, signal(2, &[1]));
    assert_eq!(board.reads(1, 2, &[0, 2]), 1);
}

#[test]
fn a_meeting_lets_all_of_its_party_go_at_once_and_forgets_one_that_was_reset() {
    let meeting = |party| Need::Meeting(Meeting { code: 100, party: ids(party) });
    let mut board = Bench::new();
    board.wait(0, meeting(&[0, 1, 2]), true);
    board.wait(1, meeting(&[0, 1, 2]), true);
    board.tell(0, ToBoard::Reset);
    assert_eq!(granted(&board.wait(2, meeting(&[0, 1, 2]), true)), []);
    assert_eq!(granted(&board.wait(0, meeting(&[0, 1]), true)), []);
    board.tell(0, ToBoard::Reset);
    assert_eq!(granted(&board.wait(0, meeting(&[0, 1, 2]), true)), [1, 2, 0]);
}
