//! Envelopes as bytes of `tactus.link.v1`, and back.
//!
//! Decoding checks all that the cores take for granted: that an id is in the cell, that a layout has
//! not too many axes, that a figure which steers an axis is a number. Each file here holds both
//! directions for one module of the model.

mod board;
mod checks;
mod coupling;
mod geometry;
mod memory;
mod message;
mod op;
mod piece;
mod request;
mod source;
mod status;
#[cfg(test)]
mod tests;
mod variable;

use std::collections::HashMap;
use std::sync::Arc;

pub use checks::Malformed;
use checks::{Result, ensure, given};
pub(crate) use memory::{decode_memory, encode_memory};
use prost::Message as _;
use tactus_link::{Envelope, Epoch, Payload};
use tactus_model::cell::Cell;
use tactus_model::geometry::Layout;
use tactus_model::service::Address;
use tactus_model::source::Origin;
use tactus_proto::link::{self as wire, PROTOCOL_VERSION};

/// A larger envelope is dropped unread.
pub const MAX_ENVELOPE_BYTES: usize = 64 << 20;

const EMPTY: wire::Empty = wire::Empty {};

/// The tables of one envelope, while it is written. Entries are told apart by address, which is
/// sound because the message keeps all of them alive.
#[derive(Default)]
struct Encoder {
    origins: Vec<wire::Origin>,
    origin_numbers: HashMap<*const Origin, u32>,
    layouts: Vec<wire::Layout>,
    layout_numbers: HashMap<*const Layout, u32>,
}

/// The tables of one envelope, while it is read.
struct Decoder<'a> {
    cell: &'a Cell,
    origins: Vec<Arc<Origin>>,
    layouts: Vec<Arc<Layout>>,
}

/// An envelope that could not be read.
#[derive(Debug)]
pub struct Rejection {
    /// What is wrong with it.
    pub cause: Malformed,
    /// The same with [`Payload::Unreadable`], where only its message is at fault.
    pub remains: Option<Box<Envelope>>,
}

/// The bytes of an envelope.
pub fn encode(envelope: &Envelope) -> Vec<u8> {
    let mut encoder = Encoder::default();
    let (sequence, payload) = match &envelope.payload {
        Payload::Greeting => (0, Some(wire::envelope::Payload::Greeting(EMPTY))),
        Payload::Acknowledgement => (0, Some(wire::envelope::Payload::Acknowledgement(EMPTY))),
        Payload::Message(sequence, message) => (*sequence, Some(encoder.message(message))),
        Payload::Unreadable => (0, None),
    };
    let epoch = |Epoch { incarnation, generation }| Some(wire::Epoch { incarnation, generation });
    let envelope = wire::Envelope {
        protocol_version: PROTOCOL_VERSION,
        from: Some(encode_address(envelope.from)),
        to: Some(encode_address(envelope.to)),
        from_epoch: epoch(envelope.from_epoch),
        to_epoch: epoch(envelope.to_epoch),
        acknowledged: envelope.acknowledged,
        sequence,
        origins: encoder.origins,
        layouts: encoder.layouts,
        payload,
    };
    envelope.encode_to_vec()
}

/// The envelope in these bytes, if it is whole and fits the cell.
pub fn decode(cell: &Cell, bytes: &[u8]) -> Result<Envelope, Rejection> {
    let mut decoder = Decoder { cell, origins: Vec::new(), layouts: Vec::new() };
    let (envelope, contents) = decoder.open(bytes).map_err(|cause| Rejection { cause, remains: None })?;
    match decoder.payload(&envelope, contents) {
        Ok(payload) => Ok(Envelope { payload, ..envelope }),
        Err(cause) => Err(Rejection { cause, remains: Some(Box::new(envelope)) }),
    }
}

fn encode_address(address: Address) -> wire::Address {
    use wire::address::Actor;
    let actor = match address {
        Address::Orchestrator => Actor::Orchestrator(EMPTY),
        Address::Board => Actor::Board(EMPTY),
        Address::Channel(channel) => Actor::Channel(channel.0.into()),
        Address::Interpreter(channel) => Actor::Interpreter(channel.0.into()),
        Address::Group(channel) => Actor::Group(channel.0.into()),
        Address::Master(bus) => Actor::Master(bus.0.into()),
    };
    wire::Address { actor: Some(actor) }
}

impl Decoder<'_> {
    /// Reads all but the payload.
    fn open(&self, bytes: &[u8]) -> Result<(Envelope, wire::Envelope)> {
        ensure(bytes.len() <= MAX_ENVELOPE_BYTES, "the size")?;
        let contents = wire::Envelope::decode(bytes)?;
        if contents.protocol_version != PROTOCOL_VERSION {
            return Err(Malformed::Version(contents.protocol_version));
        }
        let epoch = |epoch| {
            given(epoch, "an epoch")
                .map(|wire::Epoch { incarnation, generation }| Epoch { incarnation, generation })
        };
        let envelope = Envelope {
            from: self.address(contents.from)?,
            to: self.address(contents.to)?,
            from_epoch: epoch(contents.from_epoch)?,
            to_epoch: epoch(contents.to_epoch)?,
            acknowledged: contents.acknowledged,
            payload: Payload::Unreadable,
        };
        Ok((envelope, contents))
    }

    fn address(&self, address: Option<wire::Address>) -> Result<Address> {
        use wire::address::Actor;
        Ok(match given(address.and_then(|address| address.actor), "an address")? {
            Actor::Orchestrator(_) => Address::Orchestrator,
            Actor::Board(_) => Address::Board,
            Actor::Channel(channel) => Address::Channel(self.channel_id(channel)?),
            Actor::Interpreter(channel) => Address::Interpreter(self.channel_id(channel)?),
            Actor::Group(channel) => Address::Group(self.channel_id(channel)?),
            Actor::Master(bus) => Address::Master(self.bus_id(bus)?),
        })
    }

    fn payload(&mut self, envelope: &Envelope, contents: wire::Envelope) -> Result<Payload> {
        use wire::envelope::Payload as Kind;
        self.read_origins(contents.origins)?;
        self.layouts = checks::each(contents.layouts, |layout| self.layout(layout).map(Arc::new))?;
        let message = match (given(contents.payload, "the payload")?, envelope.to) {
            (Kind::Greeting(_), _) => return Ok(Payload::Greeting),
            (Kind::Acknowledgement(_), _) => return Ok(Payload::Acknowledgement),
            (Kind::ToChannel(message), Address::Channel(_)) => self.for_channel(message)?.into(),
            (Kind::ToInterpreter(message), Address::Interpreter(_)) => self.for_interpreter(message)?.into(),
            (Kind::ToGroup(message), Address::Group(_)) => self.for_group(message)?.into(),
            (Kind::ToMaster(message), Address::Master(_)) => self.for_master(message)?.into(),
            (Kind::ToBoard(message), Address::Board) => self.for_board(message)?.into(),
            (Kind::ToOrchestrator(message), Address::Orchestrator) => self.for_orchestrator(message)?.into(),
            _ => return Err(Malformed::Invalid("the receiver")),
        };
        Ok(Payload::Message(contents.sequence, message))
    }
}
