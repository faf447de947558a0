use tactus_model::id::{AxisId, ChannelId};
use tactus_model::lease::Lease;
use tactus_model::message::{Grant, ToBoard, ToChannel};
use tactus_model::service::{Address, Input};
use tactus_model::wait::Need;

use crate::bench::{Bench, granted, ids};

fn lease(axis: u16, number: u64) -> Lease {
    Lease { axis: AxisId(axis), number }
}

fn axes(axes: &[u16]) -> Need {
    Need::Axes(axes.iter().copied().map(AxisId).collect())
}

/// Each channel holds the axis with its own number.
fn bench() -> Bench {
    let mut board = Bench::new();
    (0..3).for_each(|channel| drop(board.tell(channel, ToBoard::Holds(vec![lease(channel, 0)]))));
    board
}

#[test]
fn several_axes_are_granted_together_and_to_one_channel() {
    let mut board = bench();
    assert_eq!(
        board.wait(2, axes(&[0, 1]), true),
        [(2, ToChannel::Missing { ticket: 1, from: ids(&[0, 1]), is_deadlock: false })]
    );
    assert_eq!(
        board.tell(0, ToBoard::Release(None, vec![lease(0, 0)])),
        [(2, ToChannel::Missing { ticket: 1, from: ids(&[1]), is_deadlock: false })]
    );
    board.wait(0, axes(&[1]), true);
    assert_eq!(granted(&board.tell(1, ToBoard::Release(None, vec![lease(1, 0)]))), [2]);
}

#[test]
fn only_its_holder_releases_a_lease_and_a_lost_one_keeps_it() {
    let mut board = bench();
    board.tell(1, ToBoard::Release(None, vec![lease(0, 0)]));
    board.tell(0, ToBoard::Release(None, vec![lease(0, 9)]));
    board.input(Input::Lost(Address::Channel(ChannelId(0))));
    assert_eq!(board.grant(1, axes(&[0]), true), None);
    assert_eq!(granted(&board.tell(0, ToBoard::Holds(Vec::new()))), [1]);
}

#[test]
fn a_new_board_grants_nothing_until_all_have_reported_and_goes_on_above_their_numbers() {
    let mut board = Bench::new();
    board.tell(0, ToBoard::Holds(Vec::new()));
    board.tell(1, ToBoard::Holds(Vec::new()));
    assert_eq!(board.grant(0, axes(&[5]), false), None);
    board.tell(2, ToBoard::Holds(vec![lease(4, 1 << 60)]));
    assert_eq!(board.grant(0, axes(&[4]), false), None);
    assert_eq!(board.grant(0, axes(&[5]), true), Some(Grant::Leases(vec![lease(5, (1 << 60) + 1)])));
}

#[test]
fn a_restarted_channel_loses_its_claim_to_an_axis_that_it_had_lent() {
    for order in [[0, 1], [1, 0]] {
        let mut board = Bench::new();
        let report =
            |channel: u16| board.tell(channel, ToBoard::Holds(vec![lease(0, 7 * u64::from(channel))]));
        assert_eq!(order.map(report).concat(), [(0, ToChannel::Revoked(vec![lease(0, 0)]))]);
    }
}

#[test]
fn a_holder_whose_lease_was_refused_gets_one_beyond_a_clock_that_was_set_back() {
    let Some(Grant::Leases(leases)) = bench().grant(0, axes(&[0]), true) else { panic!("no lease") };
    assert!(leases[0].number > 23 * 3600 * 1_000_000);
}
