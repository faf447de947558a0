use tactus_model::id::RunId;
use tactus_model::memory::{Value, Variables};
use tactus_model::message::{Command, Message, ToBoard, ToChannel, ToOrchestrator};
use tactus_model::op::{Action, Request};
use tactus_model::service::{Address, Input};
use tactus_model::signal::{Posting, Removal};
use tactus_model::status::{ChannelState, Ending};

use crate::bench::{Bench, GROUP, INTERPRETER, MASTER, RUN, start, wait};

fn post() -> Action {
    Action::Post(Box::new(Posting::Remove(Removal { ids: 1..=1, all: true, receivers: Vec::new() })))
}

#[test]
fn a_lost_peer_is_a_fault_that_names_it_and_is_not_waited_for() {
    for (peer, name) in [(INTERPRETER, "the interpreter"), (GROUP, "the axis group"), (MASTER, "bus sim")] {
        let mut bench = Bench::running();
        bench.input(Input::Lost(peer));
        if peer != INTERPRETER {
            bench.hear(INTERPRETER, ToChannel::Variables(RUN, Variables::new()));
        }
        if peer != GROUP {
            bench.halt();
        }
        assert!(bench.fault().1.contains(name), "{:?}", bench.fault());

        bench.hear(Address::Orchestrator, ToChannel::Command { ticket: 2, command: Command::Reset });
        if peer != GROUP {
            bench.halt();
        }
        assert_eq!(bench.take_reply(), Some(Ok(())));
        assert!(bench.command(start(RunId(8))).unwrap().unwrap_err().contains("out of reach"));
        bench.input(Input::Joined(peer));
        assert_eq!(bench.command(start(RunId(8))), Some(Ok(())));
    }
}

#[test]
fn a_peer_lost_while_stopping_leaves_no_command_unanswered() {
    let mut bench = Bench::running();
    assert_eq!(bench.command(Command::SetVariable("P1".into(), Value::Number(1.0))), None);
    assert_eq!(bench.command(Command::Reset), None);
    bench.input(Input::Lost(INTERPRETER));
    bench.input(Input::Lost(GROUP));
    assert!(matches!([bench.take_reply(), bench.take_reply()], [Some(Err(_)), Some(Ok(()))]));
    assert_eq!(bench.state(), ChannelState::Idle);
}

#[test]
fn losing_the_board_fails_a_run_only_where_it_needs_the_board() {
    let mut waiting = Bench::running();
    waiting.request(6, Request::Wait(wait()));
    waiting.input(Input::Lost(Address::Board));
    waiting.answer_cancels();
    assert_eq!(waiting.fault().0, 6);

    let mut moving = Bench::running();
    moving.input(Input::Lost(Address::Board));
    moving.input(Input::Joined(Address::Board));
    assert!(matches!(moving.sent[..], [Message::Board(ToBoard::Holds(_))]));
    moving.reach(8, Action::Wait(Box::new(wait())));
    moving.answer_cancels();
    assert_eq!(moving.fault().0, 8);
}

#[test]
fn a_run_is_not_done_until_the_board_has_its_last_signal() {
    let posted = |refusal| Input::Message(Address::Board, ToChannel::Posted { refusal }.into());
    let endings =
        [(posted(None), true), (posted(Some("full".into())), false), (Input::Lost(Address::Board), false)];
    for (last_word, is_done) in endings {
        let mut bench = Bench::running();
        bench.reach(2, post());
        bench.reach(3, Action::End);
        bench.answer_cancels();
        assert_eq!(bench.endings(), []);
        bench.input(last_word);
        bench.halt();
        match &bench.endings()[..] {
            [Ending::Done] => assert!(is_done),
            [Ending::Failed(error)] => assert!(!is_done && error.place.line == 2),
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn a_new_orchestrator_is_told_the_status_and_the_last_outcome() {
    let mut bench = Bench::running();
    bench.reach(3, Action::End);
    bench.answer_cancels();
    bench.sent.clear();
    bench.input(Input::Joined(Address::Orchestrator));
    assert_eq!(bench.count(ToOrchestrator::Status(Box::new(bench.channel.status()))), 1);
    assert_eq!(bench.endings(), [Ending::Done]);
}

#[test]
fn a_reset_is_answered_once_the_board_has_had_it_and_says_so_if_it_has_not() {
    let mut bench = Bench::running();
    bench.input(Input::Joined(Address::Board));
    bench.command(Command::Reset);
    bench.answer_cancels();
    assert_eq!((bench.state(), bench.take_reply()), (ChannelState::Idle, None));
    bench.hear(Address::Board, ToChannel::Posted { refusal: None });
    assert_eq!(bench.take_reply(), Some(Ok(())));

    bench.input(Input::Lost(Address::Board));
    bench.command(Command::Reset);
    bench.halt();
    assert!(bench.take_reply().unwrap().unwrap_err().contains("its signals are not"));
}
