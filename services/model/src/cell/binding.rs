//! What the cell file ties to M, H, S and T words, in every dialect alike.

use std::ops::RangeInclusive;

use crate::id::ChannelId;
use crate::port::Port;
use crate::signal::{Signal, Wait};

/// A word such as `M50`, or with `None` every word of that letter that has no binding of its own.
pub type Code = (char, Option<u32>);

/// What a word does as the path reaches it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Binding {
    /// `None` leaves the word where and as its dialect has it, and waits for nothing.
    pub synchronisation: Option<Synchronisation>,
    /// Outputs that take these values and keep them.
    pub outputs: Vec<(Port, f64)>,
    /// An output that takes the word's number.
    pub value_output: Option<Port>,
    /// An output that is on from the word until its acknowledgement.
    pub strobe: Option<Port>,
    /// A signal that is sent with the word.
    pub signal: Option<Signal>,
    /// Who answers, if the synchronisation waits.
    pub acknowledger: Acknowledger,
}

/// When a word goes out, and when the path needs its acknowledgement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Synchronisation {
    /// Out before the move of its block, at speed. Nothing waits.
    Passing,
    /// Out and acknowledged before the move.
    BeforeMove,
    /// Out before the move, and acknowledged before the next block.
    DuringMove,
    /// Out and acknowledged after the move.
    AfterMove,
    /// Out before the move, and acknowledged before the next move at feed.
    BeforeCut,
}

impl Synchronisation {
    /// Each kind as TwinCAT CNC names it, and so the cell file.
    pub const NAMED: [(&str, Self); 5] = [
        ("MOS", Self::Passing),
        ("MVS_SVS", Self::BeforeMove),
        ("MVS_SNS", Self::DuringMove),
        ("MNS_SNS", Self::AfterMove),
        ("MVS_SLM", Self::BeforeCut),
    ];
}

/// Who acknowledges a word.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Acknowledger {
    /// The operator or line software, by a command.
    #[default]
    Operator,
    /// An input, by being on.
    Input(Port),
    /// Other channels, by a signal.
    Channels(Wait),
}

/// M codes at which channels wait for each other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MeetingPoints {
    /// Their numbers.
    pub codes: RangeInclusive<u32>,
    /// The channels that know them, in order. All of them meet unless a `P` word picks some.
    pub channels: Vec<ChannelId>,
    /// How that word is read.
    pub party_word: PartyWord,
}

/// How a `P` word names channels by their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartyWord {
    /// `P13` is 1 and 3. A 0 stands for 10.
    Digits,
    /// `P5` is 1 and 3.
    Bits,
}

impl PartyWord {
    /// The numbers of the channels in a word.
    pub fn numbers(self, word: u64) -> Vec<u32> {
        match self {
            Self::Digits => word
                .to_string()
                .bytes()
                .map(|digit| if digit == b'0' { 10 } else { u32::from(digit - b'0') })
                .collect(),
            Self::Bits => (0..u64::BITS).filter(|bit| word >> bit & 1 == 1).map(|bit| bit + 1).collect(),
        }
    }
}
