//! What travels between two actors.

use tactus_model::message::Message;
use tactus_model::service::Address;

/// One life of an actor. It is above 0, and a restart should pick a higher one, such as the time.
pub type Incarnation = u64;

/// One end's name for a session. It only ever rises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Epoch {
    /// The actor's life; 0 where the sender has not heard from it yet.
    pub incarnation: Incarnation,
    /// How many sessions with this peer the actor has given up in that life.
    pub generation: u64,
}

/// What an [`Envelope`] carries besides its acknowledgement.
#[derive(Clone, Debug, PartialEq)]
pub enum Payload {
    /// The sender has no session, and asks for an answer.
    Greeting,
    /// Nothing.
    Acknowledgement,
    /// A message with its number in the session, counted from 1.
    Message(u64, Message),
    /// A message that the driver could not decode. A repeat would be no better, so its session ends.
    Unreadable,
}

/// The unit that a network carries, loses, repeats or delays.
#[derive(Clone, Debug, PartialEq)]
pub struct Envelope {
    /// The sender.
    pub from: Address,
    /// The receiver.
    pub to: Address,
    /// The sender's epoch.
    pub from_epoch: Epoch,
    /// The receiver's epoch, as far as the sender knows.
    pub to_epoch: Epoch,
    /// The sender has had every message of this session up to this number.
    pub acknowledged: u64,
    /// What it carries.
    pub payload: Payload,
}

/// Envelopes for the driver to carry to their receivers.
pub type Wire = Vec<Envelope>;
