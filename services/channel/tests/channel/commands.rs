use tactus_model::id::RunId;
use tactus_model::memory::{Setting, Value};
use tactus_model::message::{Command, HaltScope, Message, ToBoard, ToChannel, ToGroup};
use tactus_model::op::{Action, Aux, Timing};
use tactus_model::piece::Control;
use tactus_model::service::Address;
use tactus_model::signal::{Posting, Removal};
use tactus_model::source::{Diagnostic, Place};
use tactus_model::status::{ChannelState, Ending};

use crate::bench::{Bench, GROUP, RUN, granted, missing, start, wait};

#[test]
fn a_command_that_does_not_apply_is_refused() {
    let set = Command::SetVariable("P1".into(), Value::Number(1.0));
    for command in [Command::Resume, Command::Acknowledge, Command::Override(f64::NAN), set] {
        assert!(matches!(Bench::idle().command(command.clone()), Some(Err(_))), "{command:?}");
    }
    for command in [Command::Resume, Command::Acknowledge, Command::Override(2.1), start(RunId(8))] {
        assert!(matches!(Bench::running().command(command.clone()), Some(Err(_))), "{command:?}");
    }
}

#[test]
fn a_hold_on_an_idle_channel_does_not_hold_the_next_run() {
    let mut bench = Bench::idle();
    assert_eq!(bench.command(Command::Hold), Some(Ok(())));
    bench.command(start(RUN));
    assert_eq!(bench.count(ToGroup::Control(Control { hold: true, feed_override: 1.0 })), 0);
}

#[test]
fn held_is_reported_only_at_rest() {
    let mut bench = Bench::running();
    bench.command(Command::Hold);
    assert_eq!(bench.state(), ChannelState::Running);
    bench.hear(GROUP, ToChannel::Held(RUN, true));
    assert_eq!(bench.state(), ChannelState::Held);
    bench.command(Command::Resume);
    assert_eq!(bench.state(), ChannelState::Running);
}

#[test]
fn a_hold_keeps_the_path_at_a_wait_that_has_ended() {
    let mut at_signal = Bench::running();
    at_signal.reach(2, Action::Wait(Box::new(wait())));
    at_signal.command(Command::Hold);
    at_signal.hear(Address::Board, granted(1));
    let mut at_handshake = Bench::running();
    at_handshake.command(Command::Hold);
    at_handshake.reach(2, Action::Aux(Aux { letter: 'M', value: 50.0 }, Timing::Handshake));
    assert_eq!(at_handshake.command(Command::Acknowledge), Some(Ok(())));
    for mut bench in [at_signal, at_handshake] {
        assert_eq!((bench.state(), bench.count(ToGroup::Proceed(RUN))), (ChannelState::Held, 0));
        bench.command(Command::Resume);
        assert_eq!((bench.state(), bench.count(ToGroup::Proceed(RUN))), (ChannelState::Running, 1));
    }
}

#[test]
fn a_resume_does_not_end_a_wait() {
    let mut bench = Bench::running();
    bench.reach(2, Action::Wait(Box::new(wait())));
    bench.hear(Address::Board, missing(1));
    bench.command(Command::Hold);
    bench.command(Command::Resume);
    assert_eq!((bench.state(), bench.count(ToGroup::Proceed(RUN))), (ChannelState::Waiting, 0));
    assert_eq!(bench.channel.status().waiting.unwrap().from, wait().senders);
}

#[test]
fn a_fault_stops_the_spindles_and_stays_until_a_reset() {
    let mut bench = Bench::running();
    bench.reach(4, Action::Fail(Box::new(Diagnostic::error(Place::new("part.nc", 4), "wrong"))));
    assert_eq!(bench.count(ToGroup::Cancel { run: RUN, scope: HaltScope::Fault }), 1);
    assert_eq!(bench.state(), ChannelState::Running);
    bench.answer_cancels();
    for command in [Command::Resume, start(RunId(8))] {
        assert!(matches!(bench.command(command), Some(Err(_))));
    }
    assert_eq!(bench.fault(), (4, "wrong".into()));
    assert_eq!(bench.command(Command::Reset), None);
    bench.halt();
    assert_eq!((bench.take_reply(), bench.state()), (Some(Ok(())), ChannelState::Idle));
    assert_eq!(bench.command(start(RunId(8))), Some(Ok(())));
}

#[test]
fn a_reset_on_the_heels_of_the_end_still_stops_the_spindles() {
    let mut bench = Bench::running();
    bench.reach(9, Action::End);
    bench.command(Command::Reset);
    bench.answer_cancels();
    assert_eq!(
        (bench.count(ToGroup::Cancel { run: RUN, scope: HaltScope::Reset }), bench.take_reply()),
        (1, None)
    );
    bench.halt();
    assert_eq!((bench.take_reply(), bench.endings()), (Some(Ok(())), vec![Ending::Done]));
}

#[test]
fn a_path_that_brakes_for_a_reset_stores_what_it_passes_but_signals_nothing() {
    let mut bench = Bench::running();
    bench.command(Command::Reset);
    let posting = Posting::Remove(Removal { ids: 1..=1, all: true, receivers: Vec::new() });
    bench.reach(2, Action::Post(Box::new(posting)));
    bench.reach(3, Action::Store(Box::new(Setting::Variable("#500".into(), Some(Value::Number(2.0))))));
    bench.answer_cancels();
    assert!(!bench.sent.iter().any(|sent| matches!(sent, Message::Board(ToBoard::Post(..)))));
    assert_eq!(bench.endings(), [Ending::Reset]);
    assert_eq!(bench.channel.take_changed_memory().unwrap().variables["#500"], Value::Number(2.0));
    assert_eq!(bench.channel.take_changed_memory(), None);
}

#[test]
fn a_hold_on_the_heels_of_a_resume_is_done_only_at_the_new_rest() {
    let mut bench = Bench::running();
    for _ in 0..2 {
        bench.command(Command::Hold);
        assert_eq!(bench.state(), ChannelState::Running);
        bench.hear(GROUP, ToChannel::Held(RUN, true));
        assert_eq!(bench.state(), ChannelState::Held);
        bench.command(Command::Resume);
    }
}
