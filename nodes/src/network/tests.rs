//! Sessions on loopback, with the other side played by hand.

use std::net::TcpListener;
use std::time::Instant;

use tactus_model::cell::{Cell, Node};
use tactus_model::service::Address;
use tactus_proto::link::Introduction;

use super::*;
use crate::program::Shelves;
use crate::site::Scope;

const NODE: Site = Site::Node(NodeId(0));

fn cell_on_a_free_port() -> Arc<Cell> {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let node = Node { name: "left".into(), listen: Some(format!("tcp/127.0.0.1:{port}")) };
    Arc::new(Cell { nodes: vec![node], ..Cell::builtin(&["mill"]) })
}

/// A process without actors, which has not asked for admission.
fn join(cell: &Arc<Cell>, scope: Scope) -> Network {
    let (router, outlets) = Router::new(cell, scope);
    let reception = Reception::new(Shelves::new(), std::env::temp_dir());
    Network::open(scope.site().unwrap(), &router, outlets, reception).unwrap()
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "waited in vain");
        thread::sleep(Duration::from_millis(10));
    }
}

impl Network {
    fn member(&self) -> &Member {
        &self.courier.member
    }

    fn knows(&self, other: &Self) -> bool {
        self.member().router.instance(other.member().site) == Some(other.member().instance)
    }
}

#[test]
fn malformed_and_oversized_messages_are_dropped_and_the_orchestrator_hears_their_count() {
    let cell = cell_on_a_free_port();
    let (node, orchestrator) = (join(&cell, Scope::Node(NodeId(0))), join(&cell, Scope::Orchestrator));
    wait_until(|| node.knows(&orchestrator) && orchestrator.knows(&node));
    let stamp = stamp(orchestrator.member().instance, node.member().instance);
    let astray = Envelope {
        from: Address::Orchestrator,
        to: Address::Board,
        from_epoch: Default::default(),
        to_epoch: Default::default(),
        acknowledged: 0,
        payload: tactus_link::Payload::Greeting,
    };
    let messages = [
        (vec![0xff; 40], &stamp[..]),
        (Vec::new(), &stamp[..]),
        (codec::encode(&astray), &stamp[..]),
        (codec::encode(&astray), &stamp[..3]),
        (vec![0; codec::MAX_ENVELOPE_BYTES + 1], &stamp[..]),
    ];
    for (count, (bytes, stamp)) in (1..).zip(messages) {
        let put = orchestrator.courier.session.put(node.member().keys.inbox(NODE), bytes);
        put.attachment(stamp).congestion_control(CongestionControl::Block).wait().unwrap();
        wait_until(|| node.courier.dropped_messages(NODE) == count);
    }
    wait_until(|| orchestrator.courier.dropped_messages(NODE) == 5);
    assert_eq!(orchestrator.courier.dropped_messages(Site::Orchestrator), 0);
}

#[test]
fn a_second_process_of_one_name_counts_only_once_the_first_is_gone() {
    let cell = cell_on_a_free_port();
    let node = join(&cell, Scope::Node(NodeId(0)));
    let mut roster = Roster::new(Arc::clone(&node.courier.member));
    let mut note = |instance, is_alive| {
        roster
            .note(&node.member().keys.token(Site::Orchestrator, Instance::new(instance).unwrap()), is_alive);
        node.member().router.instance(Site::Orchestrator).map(Instance::get)
    };
    assert_eq!([note(1, true), note(2, true), note(2, false), note(3, true)], [Some(1); 4]);
    assert_eq!([note(1, false), note(1, true), note(1, false)], [Some(3); 3]);
    assert_eq!(note(3, false), None);
    assert_eq!(node.member().keys.holder("tactus/999/0/0/alive/1"), Err("another protocol version"));
    let stranger = Keys::new(&Cell::builtin(&["lathe"])).token(NODE, Instance::MIN);
    assert_eq!(node.member().keys.holder(&stranger), Err("another cell file"));
}

#[test]
fn a_cell_of_another_protocol_version_is_not_joined() {
    let cell = cell_on_a_free_port();
    let later = zenoh::open(Transport::new(&cell, NODE).unwrap().member().unwrap()).wait().unwrap();
    let introduction = Introduction { protocol_version: 999, speaker: "node left".into(), facts: Vec::new() };
    let answer = move |query: Query| query.reply(keys::DOOR, introduction.encode_to_vec()).wait().unwrap();
    later.declare_queryable(keys::DOOR).callback(answer).background().wait().unwrap();
    let refusal = ask_admission(&cell, Site::Orchestrator).unwrap_err().to_string();
    assert!(refusal.contains("cannot join the cell: node left speaks protocol version 999"), "{refusal}");
}
