//! The `[[meeting]]` entries of the cell file, and the `codes` of each channel.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::entries;
use crate::cell::{Acknowledger, Binding, Cell, Channel, Code, MeetingPoints, PartyWord, Synchronisation};
use crate::document::{Field, Table};
use crate::id::ChannelId;
use crate::port::{ANALOG_PORTS, DIGITAL_PORTS, Port};
use crate::signal::{Signal, Wait};
use crate::source::Diagnostic;

const KEYS: &[&str] = &["sync", "on", "off", "value", "strobe", "acknowledge", "send", "to", "await", "from"];
/// These end, call and return, and never reach the outside.
const FLOW_CODES: [u32; 4] = [2, 30, 98, 99];

/// Completes the channels of `cell`.
pub(super) fn read(root: Table, cell: &mut Cell) -> Result<(), Diagnostic> {
    let names: Vec<_> = cell.channels.iter().map(|channel| channel.name.clone()).collect();
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    for (table, channel) in entries(root, "channel")?.into_iter().zip(&mut cell.channels) {
        channel.codes = table.optional("codes", |field| codes(field, &names))?.unwrap_or_default();
    }
    for table in entries(root, "meeting")? {
        let points = Arc::new(meeting_points(table, &names)?);
        for member in &points.channels {
            let channel = &mut cell.channels[member.index()];
            if let Some(code) = first_taken(channel, &points) {
                let message = format!("M{code} has another meaning in channel `{}`", channel.name);
                return Err(table.require("first")?.error(message));
            }
            channel.meetings.push(Arc::clone(&points));
        }
    }
    Ok(())
}

fn meeting_points(table: Table, names: &[&str]) -> Result<MeetingPoints, Diagnostic> {
    table.allow(&["first", "last", "channels", "party"])?;
    let first = table.require("first")?.integer(10..=u32::MAX)?;
    let last = table.require("last")?.integer(first..=u32::MAX)?;
    let mut channels = channels(table, "channels", names)?;
    if table.get("channels").is_none() {
        channels = (0..names.len() as u16).map(ChannelId).collect();
    }
    channels.sort_unstable();
    channels.dedup();
    if channels.len() < 2 {
        return Err(table.error("a meeting needs at least two channels"));
    }
    let party_word = table.optional("party", |field| field.one_of("reading of `P`", &["digits", "bits"]))?;
    let party_word = [PartyWord::Digits, PartyWord::Bits][party_word.unwrap_or(0)];
    Ok(MeetingPoints { codes: first..=last, channels, party_word })
}

fn first_taken(channel: &Channel, points: &MeetingPoints) -> Option<u32> {
    let bound = channel.codes.keys().filter_map(|&(letter, number)| number.filter(|_| letter == 'M'));
    // Two ranges overlap where one holds the start of the other.
    let starts = channel.meetings.iter().map(|other| *other.codes.start()).chain([*points.codes.start()]);
    let overlaps = starts.filter(|&code| channel.meeting_points(code).is_some());
    let taken = FLOW_CODES.into_iter().chain(channel.handshake.iter().copied()).chain(bound).chain(overlaps);
    taken.filter(|code| points.codes.contains(code)).min()
}

fn codes(list: Field, names: &[&str]) -> Result<BTreeMap<Code, Binding>, Diagnostic> {
    let mut codes = BTreeMap::new();
    for field in list.table()?.fields() {
        if codes.insert(code(field)?, binding(field.table()?, names)?).is_some() {
            return Err(field.key_error(format!("`{}` is bound twice", field.key())));
        }
    }
    Ok(codes)
}

fn code(field: Field) -> Result<Code, Diagnostic> {
    let mut characters = field.key().chars();
    let (letter, digits) = (characters.next(), characters.as_str());
    match (letter, digits.parse::<u32>().ok()) {
        (Some('M'), Some(number)) if FLOW_CODES.contains(&number) => {
            Err(field.key_error(format!("M{number} steers the program and never reaches the outside")))
        }
        (Some(letter @ ('M' | 'H' | 'S' | 'T')), number) if number.is_some() || digits.is_empty() => {
            Ok((letter, number))
        }
        _ => Err(field
            .key_error(format!("`{}` is no M, H, S or T word", field.key()))
            .with_help("write a word such as `M50`, or a letter such as `T` for all of its words")),
    }
}

fn binding(table: Table, names: &[&str]) -> Result<Binding, Diagnostic> {
    table.allow(KEYS)?;
    for (key, partner) in [("to", "send"), ("from", "await")] {
        if let (Some(field), None) = (table.get(key), table.get(partner)) {
            return Err(field.key_error(format!("`{key}` needs `{partner}` beside it")));
        }
    }
    let mut outputs = Vec::new();
    for (key, level) in [("off", 0.0), ("on", 1.0)] {
        for field in one_or_more(table, key) {
            outputs.push((digital(field)?, level));
        }
    }
    let signal_id = |key| table.optional(key, |field| field.integer(1..=u32::MAX));
    let acknowledger = match (table.get("acknowledge"), signal_id("await")?) {
        (Some(field), Some(_)) => {
            return Err(field.key_error("`acknowledge` and `await` rule each other out"));
        }
        (Some(field), None) => Acknowledger::Input(digital(field)?),
        (None, Some(id)) => Acknowledger::Channels(Wait { id, senders: channels(table, "from", names)? }),
        (None, None) => Acknowledger::Operator,
    };
    let receivers = channels(table, "to", names)?;
    let signal = |id| Signal { id, receivers, count: None, parameters: Vec::new(), keep_at_reset: false };
    let analog = |field: Field| Ok(Port::Analog(field.integer(0..=u32::from(ANALOG_PORTS) - 1)? as u16));
    Ok(Binding {
        synchronisation: synchronisation(table)?,
        outputs,
        value_output: table.optional("value", analog)?,
        strobe: table.optional("strobe", digital)?,
        signal: signal_id("send")?.map(signal),
        acknowledger,
    })
}

fn synchronisation(table: Table) -> Result<Option<Synchronisation>, Diagnostic> {
    let kinds = Synchronisation::NAMED;
    let named =
        table.optional("sync", |field| field.one_of("synchronisation", &kinds.map(|(name, _)| name)))?;
    match (
        named.map(|index| kinds[index].1),
        ["acknowledge", "await", "strobe"].iter().find_map(|key| table.get(key)),
    ) {
        (Some(Synchronisation::Passing), Some(field)) => {
            Err(field.key_error(format!("`{}` needs a `sync` that waits, and `MOS` does not", field.key())))
        }
        (None, Some(_)) => Ok(Some(Synchronisation::BeforeMove)),
        (kind, _) => Ok(kind),
    }
}

fn digital(field: Field) -> Result<Port, Diagnostic> {
    Ok(Port::Digital(field.integer(0..=u32::from(DIGITAL_PORTS) - 1)? as u16))
}

fn channels(table: Table, key: &str, names: &[&str]) -> Result<Vec<ChannelId>, Diagnostic> {
    one_or_more(table, key)
        .into_iter()
        .map(|field| Ok(ChannelId(field.one_of("channel", names)? as u16)))
        .collect()
}

fn one_or_more<'a>(table: Table<'a>, key: &str) -> Vec<Field<'a>> {
    table.get(key).map(|field| field.items().unwrap_or_else(|_| vec![field])).unwrap_or_default()
}
