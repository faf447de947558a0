//! What waits for the disk, and what does not.

use tactus_model::memory::{Setting, Value};
use tactus_model::message::{Command, Message, ToBoard, ToOrchestrator};
use tactus_model::op::Action;
use tactus_model::service::{Address, Input};
use tactus_model::signal::{Posting, Removal};
use tactus_model::status::{ChannelState, Ending};

use crate::bench::Bench;

fn running() -> Bench {
    let bench = Bench::running();
    Bench { channel: bench.channel.with_store(), ..bench }
}

fn set(bench: &mut Bench, value: f64) {
    bench.reach(2, Action::Store(Box::new(Setting::Variable("#500".into(), Some(Value::Number(value))))));
}

fn take(bench: &mut Bench) -> Option<Value> {
    bench.channel.take_changed_memory().map(|memory| memory.variables["#500"].clone())
}

fn confirm(bench: &mut Bench, result: Result<(), &str>) {
    bench.channel.confirm_stored(bench.now, result.map_err(String::from), &mut Vec::new());
    // An input that changes nothing, for the poll that follows it.
    bench.input(Input::Lost(Address::Orchestrator));
}

#[test]
fn a_run_ends_only_when_its_last_change_is_on_disk_and_no_signal_waits_for_that() {
    let mut bench = running();
    set(&mut bench, 1.0);
    assert_eq!(take(&mut bench), Some(Value::Number(1.0)));
    set(&mut bench, 2.0);
    assert_eq!(take(&mut bench), None);
    bench.reach(4, Action::End);
    bench.answer_cancels();
    confirm(&mut bench, Ok(()));
    assert_eq!((bench.endings(), bench.state()), (vec![], ChannelState::Running));
    assert_eq!(take(&mut bench), Some(Value::Number(2.0)));
    confirm(&mut bench, Ok(()));
    assert_eq!((bench.endings(), bench.channel.is_stored()), (vec![Ending::Done], true));

    let mut bench = running();
    set(&mut bench, 1.0);
    take(&mut bench);
    let posting = Posting::Remove(Removal { ids: 1..=1, all: true, receivers: Vec::new() });
    bench.reach(3, Action::Post(Box::new(posting)));
    assert!(bench.sent.iter().any(|sent| matches!(sent, Message::Board(ToBoard::Post(..)))));
}

#[test]
fn a_failed_write_warns_lets_the_path_go_on_and_fails_the_run_at_its_end() {
    let mut bench = running();
    set(&mut bench, 1.0);
    take(&mut bench);
    confirm(&mut bench, Err("the disk is full"));
    assert!(bench.sent.iter().any(|sent| matches!(sent, Message::Orchestrator(ToOrchestrator::Warning(..)))));
    assert!(!bench.sent.iter().any(|sent| matches!(sent, Message::Group(_))));
    assert_eq!(take(&mut bench), None);

    bench.reach(9, Action::End);
    bench.answer_cancels();
    assert_eq!(take(&mut bench), Some(Value::Number(1.0)));
    confirm(&mut bench, Err("the disk is full"));
    bench.halt();
    assert_eq!(
        bench.fault(),
        (9, "tools, offsets and kept variables are not stored: the disk is full".into())
    );

    assert_eq!(bench.command(Command::Reset), None);
    bench.halt();
    assert_eq!((take(&mut bench), bench.take_reply()), (Some(Value::Number(1.0)), None));
    confirm(&mut bench, Ok(()));
    assert_eq!((bench.take_reply(), bench.channel.is_stored()), (Some(Ok(())), true));
}
