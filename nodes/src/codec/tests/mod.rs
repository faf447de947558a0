mod samples;

use prost::Message as _;
use samples::{CHANNEL, cell, envelope, every_message, motion, ops};
use tactus_link::Payload;
use tactus_model::geometry::{Shape, Spline};
use tactus_model::id::{AxisId, ChannelId};
use tactus_model::message::{Message, ToBoard, ToGroup, ToMaster};
use tactus_model::op::{Action, Feed, Move};
use tactus_model::piece::{Batch, Control, Cubic, Step};
use tactus_model::port::Port;
use tactus_model::service::Address;
use tactus_model::signal::Wait;
use tactus_model::source::Place;
use tactus_model::wait::Need;
use tactus_proto::link as wire;

use super::{Malformed, decode, encode};

#[test]
fn every_message_comes_back_as_it_was_sent() {
    let cell = cell();
    let mut envelopes: Vec<_> = every_message(&cell).into_iter().map(envelope).collect();
    for payload in [Payload::Greeting, Payload::Acknowledgement] {
        envelopes.push(tactus_link::Envelope { payload, ..envelopes[0].clone() });
    }
    for sent in envelopes {
        assert_eq!(decode(&cell, &encode(&sent)).unwrap(), sent);
    }
}

#[test]
fn a_call_chain_and_a_layout_are_sent_once_per_envelope() {
    let cell = cell();
    let axes = Action::Axes(cell[CHANNEL].layout.clone(), samples::point());
    let bytes = encode(&envelope(ops(vec![axes; 100])));
    let sent = wire::Envelope::decode(&*bytes).unwrap();
    assert_eq!((sent.origins.len(), sent.layouts.len()), (2, 1));
}

#[test]
fn what_would_trip_a_core_is_refused_with_its_reason() {
    let line = motion(Shape::Line, Feed::Rapid);
    let with_move = |motion| ops(vec![Action::Move(motion)]);
    let steps = |steps, cubics| ToMaster::Steps(Batch { steps, cubics }.into()).into();
    let spline = Spline { controls: vec![([0.0; 3], 1.0); 3], knots: vec![0.0, 1.0] };
    let stranger = Wait { id: 1, senders: vec![ChannelId(2)] };
    let cases: [(Message, &str); 9] = [
        (with_move(Move { to: [1.0; 33].into_iter().collect(), ..line.clone() }), "the length of a point"),
        (with_move(Move { to: [f64::NAN; 9].into(), ..line.clone() }), "a position"),
        (with_move(Move { feed: Feed::Speed(0.0), ..line.clone() }), "a feed"),
        (with_move(Move { shape: Shape::Spline(spline.into()), ..line }), "the degree of a spline"),
        (ops(vec![Action::Output(Port::Analog(16), 1.0)]), "a port"),
        (ToGroup::Control(Control { hold: false, feed_override: f64::NAN }).into(), "the override"),
        (steps(vec![Step::End { axes: 2 }], vec![Cubic::default()]), "the count of cubics"),
        (steps(vec![Step::End { axes: 1 }], vec![Cubic { axis: AxisId(20), ..Cubic::default() }]), "an axis"),
        (
            ToBoard::Wait {
                ticket: 1,
                place: Place::new("a.nc", 1),
                need: Need::Signals(stranger),
                stay: true,
            }
            .into(),
            "a channel",
        ),
    ];
    for (message, part) in cases {
        let rejection = decode(&cell(), &encode(&envelope(message))).unwrap_err();
        assert_eq!(rejection.cause.to_string(), format!("{part} is not valid"));
        assert_eq!(rejection.remains.unwrap().payload, Payload::Unreadable);
    }
}

#[test]
fn another_version_or_another_kind_of_receiver_is_refused() {
    let sent = envelope(ToBoard::Reset.into());
    let later = wire::Envelope { protocol_version: 2, ..wire::Envelope::decode(&*encode(&sent)).unwrap() };
    assert!(matches!(decode(&cell(), &later.encode_to_vec()).unwrap_err().cause, Malformed::Version(2)));
    let astray = tactus_link::Envelope { to: Address::Group(CHANNEL), ..sent };
    assert!(matches!(
        decode(&cell(), &encode(&astray)).unwrap_err().cause,
        Malformed::Invalid("the receiver")
    ));
}

#[test]
fn damaged_bytes_are_refused_or_read_as_a_valid_message() {
    let cell = cell();
    let mut random = fastrand::Rng::with_seed(1);
    let mut refused = 0;
    for bytes in every_message(&cell).into_iter().map(|message| encode(&envelope(message))) {
        for _ in 0..200 {
            let mut damaged = bytes.clone();
            damaged[random.usize(..bytes.len())] = random.u8(..);
            damaged.truncate(random.usize(1..8 * bytes.len()));
            match decode(&cell, &damaged) {
                Ok(read) => assert!(decode(&cell, &encode(&read)).is_ok(), "{read:?}"),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 1000, "only {refused} were refused");
}
