//! Promise 1, for every message: a core hears what its peer has said, once and in order, with gaps
//! only where it has been told that a session has ended or begun.

use std::collections::BTreeMap;

use tactus_model::message::Message;
use tactus_model::service::{Address, Input};

use crate::log::{gist, name};

#[derive(Default)]
pub struct Delivery {
    /// By sender and receiver, over all of their lives.
    streams: BTreeMap<(Address, Address), Stream>,
}

struct Stream {
    said: Vec<Message>,
    /// Where the next one to be heard may be. Equal messages leave several places after a gap.
    next: Vec<usize>,
    may_skip: bool,
}

impl Delivery {
    pub fn say(&mut self, from: Address, to: Address, message: Message) {
        self.stream(from, to).said.push(message);
    }

    pub fn hear(&mut self, to: Address, input: &Input) -> Result<(), String> {
        let (from, message) = match input {
            Input::Message(from, message) => (*from, message),
            Input::Joined(peer) | Input::Lost(peer) => {
                self.stream(*peer, to).may_skip = true;
                return Ok(());
            }
        };
        let Stream { said, next, may_skip } = self.stream(from, to);
        if std::mem::take(may_skip) {
            *next = (next[0]..said.len()).collect();
        }
        next.retain(|&place| said.get(place) == Some(message));
        next.iter_mut().for_each(|place| *place += 1);
        if next.is_empty() {
            return Err(format!("{} hears {} twice or out of turn: {}", name(to), name(from), gist(message)));
        }
        Ok(())
    }

    fn stream(&mut self, from: Address, to: Address) -> &mut Stream {
        self.streams.entry((from, to)).or_insert_with(|| Stream {
            said: Vec::new(),
            next: vec![0],
            may_skip: false,
        })
    }
}
