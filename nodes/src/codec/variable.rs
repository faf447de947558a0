//! Shared variables.

use tactus_model::variable::{Changes, Watch, Write};
use tactus_proto::link as wire;

use super::checks::{Result, each};
use super::memory::{decode_value, decode_variable, encode_variable, encode_variables};

pub fn encode_writes(writes: &[Write]) -> wire::posting::Writes {
    let write = |Write { name, value }: &Write| match value {
        Some(value) => encode_variable(name, value),
        None => wire::Variable { name: name.clone(), value: None },
    };
    wire::posting::Writes { variables: writes.iter().map(write).collect() }
}

pub fn decode_writes(writes: wire::posting::Writes) -> Vec<Write> {
    let write = |wire::Variable { name, value }| Write { name, value: value.map(decode_value) };
    writes.variables.into_iter().map(write).collect()
}

pub fn encode_changes(changes: &Changes) -> wire::Changes {
    wire::Changes { version: changes.version, values: encode_variables(&changes.values) }
}

pub fn decode_changes(changes: wire::Changes) -> Result<Changes> {
    Ok(Changes { version: changes.version, values: each(changes.values, decode_variable)? })
}

pub fn encode_watch(watch: &Watch) -> wire::Watch {
    let Watch { since, names, condition } = watch.clone();
    wire::Watch { since, names, condition }
}

pub fn decode_watch(wire::Watch { since, names, condition }: wire::Watch) -> Watch {
    Watch { since, names, condition }
}
