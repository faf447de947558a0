//! Two actors over a network that loses, repeats and reorders, in virtual time.

use std::collections::VecDeque;
use std::time::Duration;

use fastrand::Rng;
use tactus_link::{BACKLOG, Envelope, Linked, Payload, WINDOW, Wire};
use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::message::{Message, ToChannel};
use tactus_model::service::{Address, CellTime, Input, Outbox, Service};

const CHANNEL: Address = Address::Channel(ChannelId(0));
const TICK: Duration = Duration::from_millis(1);

/// A core that only notes what it hears.
#[derive(Default)]
struct Listener(Vec<Input>);

impl Service for Listener {
    fn handle(&mut self, _: CellTime, input: Input, _: &mut Outbox) {
        self.0.push(input);
    }

    fn poll(&mut self, _: CellTime, _: &mut Outbox) -> Option<CellTime> {
        None
    }
}

fn numbered(ticket: u64) -> Message {
    ToChannel::Missing { ticket, from: Vec::new(), is_deadlock: false }.into()
}

fn number(input: &Input) -> Option<u64> {
    match input {
        Input::Message(_, Message::Channel(ToChannel::Missing { ticket, .. })) => Some(*ticket),
        _ => None,
    }
}

struct Pair {
    ends: [Linked<Listener>; 2],
    now: CellTime,
    random: Rng,
    /// The chance of a loss, of a copy and of a delay.
    trouble: f64,
    is_cut: bool,
    wire: Wire,
    travelling: Vec<(CellTime, Envelope)>,
    carried: Vec<Envelope>,
}

impl Pair {
    fn new(other: Address, seed: u64, trouble: f64) -> Self {
        Self {
            ends: [CHANNEL, other].map(|address| Self::end(address, 100)),
            now: CellTime::ZERO,
            random: Rng::with_seed(seed),
            trouble,
            is_cut: false,
            wire: Wire::new(),
            travelling: Vec::new(),
            carried: Vec::new(),
        }
    }

    fn joined(other: Address) -> Self {
        let mut pair = Self::new(other, 0, 0.0);
        pair.run(10);
        pair
    }

    fn end(address: Address, incarnation: u64) -> Linked<Listener> {
        Linked::new(&Cell::builtin(&["1"]), address, incarnation, Listener::default())
    }

    fn restart(&mut self, side: usize, incarnation: u64) -> Linked<Listener> {
        let fresh = Self::end(self.ends[side].address(), incarnation);
        std::mem::replace(&mut self.ends[side], fresh)
    }

    fn send(&mut self, side: usize, ticket: u64) {
        let peer = self.ends[1 - side].address();
        self.ends[side].act(self.now, &mut self.wire, |_, outbox| outbox.push((peer, numbered(ticket))));
    }

    fn run(&mut self, ticks: u32) {
        for _ in 0..ticks {
            self.now += TICK;
            for end in &mut self.ends {
                end.poll(self.now, &mut self.wire);
            }
            self.launch();
            let arrived: Vec<_> = self.travelling.extract_if(.., |(due, _)| *due <= self.now).collect();
            for (_, envelope) in arrived {
                let side = usize::from(envelope.to != CHANNEL);
                self.ends[side].receive(self.now, envelope, &mut self.wire);
            }
        }
    }

    fn launch(&mut self) {
        let addresses = self.ends.each_ref().map(Linked::address);
        for envelope in self.wire.drain(..).filter(|envelope| addresses.contains(&envelope.to)) {
            self.carried.push(envelope.clone());
            let copies = 1 + u32::from(self.random.f64() < self.trouble);
            for _ in 0..copies {
                let delay = if self.random.f64() < self.trouble { self.random.u32(..300) } else { 0 };
                if !self.is_cut && self.random.f64() >= self.trouble {
                    self.travelling.push((self.now + TICK * delay, envelope.clone()));
                }
            }
        }
    }

    fn heard(&self, side: usize) -> &[Input] {
        &self.ends[side].service().0
    }

    fn numbers(&self, side: usize) -> Vec<u64> {
        self.heard(side).iter().filter_map(number).collect()
    }
}

#[test]
fn every_message_comes_once_and_in_order_through_loss_copies_and_delay() {
    for seed in 0..40 {
        let mut pair = Pair::new(Address::Board, seed, 0.3);
        for ticket in 0..600 {
            pair.send(0, ticket);
            pair.send(1, ticket);
            let pause = pair.random.u32(..3);
            pair.run(pause);
        }
        pair.run(20_000);
        for (side, peer) in [(0, Address::Board), (1, CHANNEL)] {
            assert_eq!(pair.heard(side)[0], Input::Joined(peer), "seed {seed}");
            assert_eq!(pair.heard(side).len(), 601, "seed {seed}");
            assert!(pair.numbers(side).into_iter().eq(0..600), "seed {seed}");
        }
    }
}

/// Panics unless messages come only between `Joined` and `Lost`, and there without a gap.
fn assert_sessions_are_whole(heard: &[Input], seed: u64) {
    let (mut is_joined, mut last) = (false, None);
    for input in heard {
        match input {
            Input::Joined(_) => assert!(!std::mem::replace(&mut is_joined, true), "seed {seed}"),
            Input::Lost(_) => (is_joined, last) = (false, None),
            Input::Message(..) => {
                assert!(is_joined && last.is_none_or(|last| number(input) == Some(last + 1)), "seed {seed}");
                last = number(input);
            }
        }
    }
}

#[test]
fn restarts_and_losses_never_double_a_message_or_leave_an_unannounced_gap() {
    for seed in 0..100 {
        let mut pair = Pair::new(Address::Board, seed, 0.2);
        let mut earlier_lives = [Vec::new(), Vec::new()];
        for ticket in 0..1000 {
            pair.send(0, ticket);
            pair.send(1, ticket);
            pair.run(2);
            let side = pair.random.usize(..2);
            let peer = pair.ends[1 - side].address();
            match pair.random.u32(..100) {
                0 => earlier_lives[side].push(pair.restart(side, 101 + ticket).service().0.clone()),
                1 => pair.ends[side].peer_vanished(pair.now, peer, &mut pair.wire),
                _ => {}
            }
        }
        pair.trouble = 0.0;
        pair.run(2000);
        pair.send(0, 1000);
        pair.send(1, 1000);
        pair.run(2);
        for (side, mut lives) in earlier_lives.into_iter().enumerate() {
            assert_eq!(pair.numbers(side).last(), Some(&1000), "seed {seed}: the link did not recover");
            lives.push(pair.heard(side).to_vec());
            lives.iter().for_each(|heard| assert_sessions_are_whole(heard, seed));
            let numbers: Vec<_> = lives.iter().flatten().filter_map(number).collect();
            assert!(numbers.is_sorted_by(|a, b| a < b), "seed {seed}");
        }
    }
}

#[test]
fn a_restart_is_recognised_also_when_the_clock_went_back() {
    for incarnation in [200, 7] {
        let mut pair = Pair::joined(Address::Board);
        pair.restart(1, incarnation);
        pair.send(1, 5);
        pair.run(10);
        let (joined, lost) = (Input::Joined(Address::Board), Input::Lost(Address::Board));
        assert_eq!(
            pair.heard(0),
            [joined.clone(), lost, joined, Input::Message(Address::Board, numbered(5))]
        );
    }
}

#[test]
fn a_frozen_actor_that_wakes_after_its_successor_is_not_obeyed() {
    let mut pair = Pair::joined(Address::Board);
    let frozen = pair.restart(1, 200);
    pair.run(10);
    pair.ends[1] = frozen;
    pair.send(1, 5);
    pair.run(3000);
    assert_eq!(pair.numbers(0), []);
    assert_eq!(pair.heard(1).last(), Some(&Input::Lost(CHANNEL)));
}

#[test]
fn a_stalled_orchestrator_costs_bounded_memory_and_learns_of_the_gap() {
    let mut pair = Pair::joined(Address::Orchestrator);
    pair.is_cut = true;
    (0..3 * BACKLOG as u64).for_each(|ticket| pair.send(0, ticket));
    assert_eq!(pair.wire.len(), WINDOW);
    assert_eq!(pair.heard(0).last(), Some(&Input::Lost(Address::Orchestrator)));
    pair.run(1);
    pair.is_cut = false;
    pair.run(1000);
    assert_eq!(pair.heard(1), [Input::Joined(CHANNEL), Input::Lost(CHANNEL), Input::Joined(CHANNEL)]);
}

#[test]
fn a_stream_costs_few_acknowledgements_and_a_quiet_link_nothing() {
    let mut pair = Pair::joined(Address::Board);
    pair.carried.clear();
    for ticket in 0..1000 {
        pair.send(0, ticket);
        pair.run(1);
    }
    pair.run(100);
    let messages = pair.carried.iter().filter(|sent| matches!(sent.payload, Payload::Message(..))).count();
    assert_eq!(messages, 1000);
    assert!(pair.carried.len() <= 1100, "{} envelopes", pair.carried.len());
    assert!(pair.ends[1].is_settled());
    assert_eq!(pair.ends[1].poll(pair.now, &mut pair.wire), None);
}

#[test]
fn an_unreadable_message_is_a_loss_at_both_ends_and_not_a_silent_stall() {
    let mut pair = Pair::joined(Address::Board);
    pair.send(0, 5);
    pair.wire[0].payload = Payload::Unreadable;
    pair.run(100);
    for (side, peer) in [(0, Address::Board), (1, CHANNEL)] {
        assert_eq!(pair.heard(side), [Input::Joined(peer), Input::Lost(peer), Input::Joined(peer)]);
    }
}

#[test]
fn a_slow_peer_is_not_buried_under_repeats() {
    let mut pair = Pair::joined(Address::Board);
    (0..1000).for_each(|ticket| pair.send(0, ticket));
    // The peer gets to read 64 envelopes every 120 ms, which is longer than the sender waits.
    let (mut inbox, mut answers) = (VecDeque::new(), Wire::new());
    for tick in 1..=3000 {
        pair.now += TICK;
        pair.ends[0].poll(pair.now, &mut pair.wire);
        inbox.extend(pair.wire.drain(..).filter(|envelope| envelope.to == Address::Board));
        if tick % 120 == 0 {
            for envelope in inbox.drain(..inbox.len().min(64)) {
                pair.ends[1].receive(pair.now, envelope, &mut answers);
            }
            pair.ends[1].poll(pair.now + TICK * 10, &mut answers);
            answers.drain(..).for_each(|answer| pair.ends[0].receive(pair.now, answer, &mut pair.wire));
        }
    }
    assert!(pair.numbers(1).into_iter().eq(0..1000), "{} have come", pair.numbers(1).len());
}

#[test]
fn a_whole_window_that_was_lost_is_made_up_in_a_few_rounds() {
    let mut pair = Pair::joined(Address::Board);
    (0..WINDOW as u64).for_each(|ticket| pair.send(0, ticket));
    pair.wire.clear();
    pair.run(500);
    assert!(pair.numbers(1).into_iter().eq(0..WINDOW as u64));
}
