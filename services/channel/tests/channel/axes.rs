use tactus_model::id::{AxisId, RunId};
use tactus_model::lease::Lease;
use tactus_model::message::{Command, Grant, Message, ToBoard, ToChannel, ToGroup, ToInterpreter};
use tactus_model::op::{Action, Answer, Request};
use tactus_model::service::{Address, Input};
use tactus_model::source::{Diagnostic, Place};
use tactus_model::status::{ChannelState, Ending};
use tactus_model::wait::Need;

use crate::bench::{Bench, GROUP, RUN, start};

const OWN: Lease = Lease { axis: AxisId(0), number: 0 };
const FOREIGN: Lease = Lease { axis: AxisId(10), number: 5 };

impl Bench {
    /// Answers the last `Leases`, and returns them.
    fn confirm_leases(&mut self) -> Vec<Lease> {
        let last = self.sent.iter().rev().find_map(|message| match message {
            Message::Group(ToGroup::Leases(ticket, leases)) => Some((*ticket, leases.clone())),
            _ => None,
        });
        let (ticket, leases) = last.expect("the group was told no leases");
        self.hear(
            GROUP,
            ToChannel::Leased(ticket, Ok(leases.iter().map(|lease| (lease.axis, 4.0)).collect())),
        );
        leases
    }

    /// The ticket and the axes of the last request to the board.
    fn requested(&self) -> Option<(u64, Vec<AxisId>)> {
        self.sent.iter().rev().find_map(|message| match message {
            Message::Board(ToBoard::Wait { ticket, need: Need::Axes(axes), .. }) => {
                Some((*ticket, axes.clone()))
            }
            _ => None,
        })
    }

    fn grant(&mut self, lease: Lease) {
        let (ticket, _) = self.requested().unwrap();
        self.hear(
            Address::Board,
            ToChannel::Granted { ticket, grant: Grant::Leases(vec![lease]), causes: Vec::new() },
        );
    }

    fn released(&self) -> Vec<Lease> {
        let leases = |message: &Message| match message {
            Message::Board(ToBoard::Release(_, leases)) => leases.clone(),
            _ => Vec::new(),
        };
        self.sent.iter().flat_map(leases).collect()
    }

    /// Asks to swap the first axis for the other channel's.
    fn swapping() -> Self {
        let mut bench = Self::running();
        bench.request(2, Request::Exchange((1..=10).map(AxisId).collect()));
        bench
    }

    fn swapped() -> Self {
        let mut bench = Self::swapping();
        bench.confirm_leases();
        bench.grant(FOREIGN);
        bench.confirm_leases();
        bench.sent.clear();
        bench
    }
}

#[test]
fn the_board_hears_of_a_release_after_the_servo_and_the_servo_of_a_lease_after_the_board() {
    let mut bench = Bench::swapping();
    assert_eq!((bench.released(), bench.requested()), (vec![], None));
    let kept = bench.confirm_leases();
    assert!(!kept.contains(&OWN) && !kept.contains(&FOREIGN));
    assert_eq!((bench.released(), bench.requested().unwrap().1), (vec![OWN], vec![FOREIGN.axis]));
    bench.grant(FOREIGN);
    assert!(bench.confirm_leases().contains(&FOREIGN));
    let positions = (1..=10).map(|axis| (AxisId(axis), 4.0)).collect();
    assert_eq!(bench.count(ToInterpreter::Answer(RUN, Answer::Exchanged(positions))), 1);
}

#[test]
fn the_end_gives_a_borrowed_axis_back_and_the_next_start_waits_for_the_own_one() {
    let mut bench = Bench::swapped();
    bench.reach(3, Action::End);
    bench.answer_cancels();
    assert_eq!(bench.endings(), []);
    bench.confirm_leases();
    assert_eq!((bench.released(), bench.endings()), (vec![FOREIGN], vec![Ending::Done]));

    assert_eq!(bench.command(start(RunId(8))), Some(Ok(())));
    assert_eq!(bench.requested().unwrap().1, [OWN.axis]);
    bench.grant(Lease { number: 6, ..OWN });
    assert_eq!(bench.count(ToGroup::Begin(RunId(8))), 0);
    bench.confirm_leases();
    assert_eq!(bench.count(ToGroup::Begin(RunId(8))), 1);
}

#[test]
fn a_fault_keeps_a_borrowed_axis_until_the_reset() {
    let mut bench = Bench::swapped();
    bench.reach(3, Action::Fail(Diagnostic::error(Place::new("part.nc", 3), "wrong").into()));
    bench.answer_cancels();
    assert_eq!((bench.state(), bench.released()), (ChannelState::Fault, vec![]));
    assert_eq!(bench.command(Command::Reset), None);
    bench.halt();
    bench.confirm_leases();
    assert_eq!((bench.take_reply(), bench.released()), (Some(Ok(())), vec![FOREIGN]));
}

#[test]
fn a_grant_that_crosses_a_reset_is_given_back() {
    let mut bench = Bench::swapping();
    bench.confirm_leases();
    bench.command(Command::Reset);
    bench.grant(FOREIGN);
    assert_eq!(bench.released(), [OWN, FOREIGN]);
}

#[test]
fn a_new_board_and_a_new_group_are_told_the_leases() {
    let mut bench = Bench::swapped();
    bench.input(Input::Joined(Address::Board));
    bench.input(Input::Joined(GROUP));
    let leases = bench.confirm_leases();
    assert!(leases.contains(&FOREIGN) && !leases.contains(&OWN));
    assert_eq!(bench.count(ToBoard::Holds(leases)), 1);
}

#[test]
fn a_revoked_lease_is_a_fault() {
    let mut bench = Bench::running();
    bench.hear(Address::Board, ToChannel::Revoked(vec![OWN]));
    bench.answer_cancels();
    assert_eq!(bench.fault().1, "axis X1 has passed to another channel");
}

#[test]
fn a_restarted_channel_claims_its_axes_and_asks_the_board_if_a_servo_refuses() {
    let mut bench = Bench::idle();
    bench.input(Input::Joined(GROUP));
    let Some(&Message::Group(ToGroup::Leases(ticket, _))) = bench.sent.get(1) else {
        panic!("{:?}", bench.sent)
    };
    bench.hear(GROUP, ToChannel::Leased(ticket, Err("overtaken".into())));
    bench.command(crate::bench::start(RUN));
    assert_eq!(bench.count(ToGroup::Begin(RUN)), 0);
    assert!(bench.sent.iter().any(|message| matches!(message, Message::Board(ToBoard::Wait { .. }))));
}
