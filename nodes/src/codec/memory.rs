//! Tools, offsets and variables. They need no cell, so the store uses them too.

use std::collections::BTreeMap;

use tactus_model::memory::{Memory, Offset, Setting, Tool, Value, Variables};
use tactus_proto::link as wire;

use super::checks::{Result, each, ensure, finite, given};

pub fn encode_memory(memory: &Memory) -> wire::Memory {
    wire::Memory {
        tools: memory.tools.values().map(encode_tool).collect(),
        offsets: memory.offsets.iter().map(|(name, offset)| encode_offset(name, offset)).collect(),
        variables: encode_variables(&memory.variables),
    }
}

pub fn decode_memory(memory: wire::Memory) -> Result<Memory> {
    Ok(Memory {
        tools: each(memory.tools, |tool| Ok((tool.number, decode_tool(tool)?)))?,
        offsets: each(memory.offsets, decode_offset)?,
        variables: each(memory.variables, decode_variable)?,
    })
}

pub fn encode_setting(setting: &Setting) -> wire::Setting {
    use wire::setting::Kind;
    let kind = match setting {
        Setting::Tool(tool) => Kind::Tool(encode_tool(tool)),
        Setting::Offset(name, offset) => Kind::Offset(encode_offset(name, offset)),
        Setting::Variable(name, Some(value)) => Kind::Variable(encode_variable(name, value)),
        Setting::Variable(name, None) => Kind::Variable(wire::Variable { name: name.clone(), value: None }),
    };
    wire::Setting { kind: Some(kind) }
}

pub fn decode_setting(setting: wire::Setting) -> Result<Setting> {
    use wire::setting::Kind;
    Ok(match given(setting.kind, "a setting")? {
        Kind::Tool(tool) => Setting::Tool(decode_tool(tool)?),
        Kind::Offset(offset) => decode_offset(offset).map(|(name, offset)| Setting::Offset(name, offset))?,
        Kind::Variable(variable) => Setting::Variable(variable.name, variable.value.map(decode_value)),
    })
}

pub fn encode_variables(variables: &Variables) -> Vec<wire::Variable> {
    variables.iter().map(|(name, value)| encode_variable(name, value)).collect()
}

pub fn encode_variable(name: &str, value: &Value) -> wire::Variable {
    let value = match value {
        Value::Number(number) => wire::variable::Value::Number(*number),
        Value::Text(text) => wire::variable::Value::Text(text.clone()),
    };
    wire::Variable { name: name.into(), value: Some(value) }
}

pub fn decode_variable(variable: wire::Variable) -> Result<(String, Value)> {
    Ok((variable.name, decode_value(given(variable.value, "a value")?)))
}

pub fn decode_value(value: wire::variable::Value) -> Value {
    match value {
        wire::variable::Value::Number(number) => Value::Number(number),
        wire::variable::Value::Text(text) => Value::Text(text),
    }
}

fn encode_tool(tool: &Tool) -> wire::Tool {
    let Tool { number, length, radius, tip, ref shift } = *tool;
    wire::Tool { number, length, radius, tip: tip.into(), shift: encode_shift(shift) }
}

fn decode_tool(tool: wire::Tool) -> Result<Tool> {
    Ok(Tool {
        number: tool.number,
        length: finite(tool.length, "a tool's length")?,
        radius: finite(tool.radius, "a tool's radius")?,
        tip: ensure(tool.tip <= 9, "a tool's tip").map(|()| tool.tip as u8)?,
        shift: decode_shift(tool.shift)?,
    })
}

fn encode_offset(name: &str, offset: &Offset) -> wire::Offset {
    wire::Offset { name: name.into(), shift: encode_shift(&offset.shift), rotation: offset.rotation }
}

fn decode_offset(offset: wire::Offset) -> Result<(String, Offset)> {
    let rotation = finite(offset.rotation, "a rotation")?;
    Ok((offset.name, Offset { shift: decode_shift(offset.shift)?, rotation }))
}

fn encode_shift(shift: &BTreeMap<String, f64>) -> Vec<wire::Shift> {
    shift.iter().map(|(axis, &distance)| wire::Shift { axis: axis.clone(), distance }).collect()
}

fn decode_shift(shift: Vec<wire::Shift>) -> Result<BTreeMap<String, f64>> {
    each(shift, |shift| Ok((shift.axis, finite(shift.distance, "a shift")?)))
}
