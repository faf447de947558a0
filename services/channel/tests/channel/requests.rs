use std::time::Duration;

use tactus_model::id::RunId;
use tactus_model::message::{ToChannel, ToInterpreter};
use tactus_model::op::{Action, Answer, InputCondition, Request};
use tactus_model::port::Port;
use tactus_model::service::{Address, Input};
use tactus_model::source::Place;
use tactus_model::status::ChannelState;

use crate::bench::{Bench, GROUP, INTERPRETER, MASTER, RUN, granted, missing, standing, wait};

const PORT: Port = Port::Digital(3);

#[test]
fn the_axes_are_told_whether_they_or_the_question_come_first() {
    let mut bench = Bench::running();
    bench.request(2, Request::Standing);
    bench.hear(GROUP, ToChannel::Standing(RUN, standing(1.0)));
    bench.hear(GROUP, ToChannel::Standing(RUN, standing(2.0)));
    let answers = |bench: &Bench, x| bench.count(ToInterpreter::Answer(RUN, Answer::Standing(standing(x))));
    assert_eq!([answers(&bench, 1.0), answers(&bench, 2.0)], [1, 0]);
    bench.request(3, Request::Standing);
    assert_eq!([answers(&bench, 1.0), answers(&bench, 2.0)], [1, 1]);
}

#[test]
fn a_waiting_decoder_makes_the_channel_wait_only_once_the_path_has_run_out() {
    let mut bench = Bench::running();
    bench.request(6, Request::Wait(wait()));
    bench.hear(Address::Board, missing(1));
    assert_eq!((bench.count(ToInterpreter::Blocked(RUN)), bench.state()), (1, ChannelState::Running));
    bench.reach(5, Action::Flush);
    assert_eq!(bench.state(), ChannelState::Running);
    bench.reach(6, Action::Flush);
    assert_eq!((bench.state(), bench.channel.status().place.unwrap().line), (ChannelState::Waiting, 6));
}

#[test]
fn an_edge_must_come_after_the_request_and_may_be_a_short_pulse() {
    let mut bench = Bench::running();
    bench.hear(MASTER, ToChannel::Inputs(vec![(PORT, 1.0)]));
    bench.request(2, Request::Input { port: PORT, until: InputCondition::Rise, timeout: f64::INFINITY });
    bench.hear(MASTER, ToChannel::Inputs(vec![(PORT, 1.0), (PORT, 0.0), (Port::Digital(4), 1.0)]));
    let answer = ToInterpreter::Answer(RUN, Answer::Input(1.0));
    assert_eq!((bench.count(answer.clone()), bench.deadline), (0, None));
    bench.hear(MASTER, ToChannel::Inputs(vec![(PORT, 1.0), (PORT, 0.0)]));
    assert_eq!(bench.count(answer), 1);
}

#[test]
fn a_wait_for_an_input_ends_at_its_timeout() {
    let mut bench = Bench::running();
    bench.request(2, Request::Input { port: PORT, until: InputCondition::High, timeout: 1.5 });
    assert_eq!(bench.deadline, Some(Duration::from_millis(1500)));
    bench.now = Duration::from_millis(1500);
    bench.input(Input::Joined(MASTER));
    assert_eq!((bench.count(ToInterpreter::Answer(RUN, Answer::Absent)), bench.deadline), (1, None));
}

#[test]
fn messages_of_another_run_change_nothing() {
    let mut bench = Bench::running();
    bench.hear(INTERPRETER, ToChannel::Request(RunId(6), Place::new("old.nc", 1), Request::Wait(wait())));
    bench.hear(GROUP, ToChannel::Halted(RunId(6), standing(0.0).position));
    bench.hear(Address::Board, granted(0));
    assert_eq!(bench.sent, []);
}
