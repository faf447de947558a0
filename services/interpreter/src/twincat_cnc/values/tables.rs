//! The `V.G.` variables that can be written: zero offsets (4.13), tools and kinematic data (14.3).

use tactus_model::memory::{Setting, Tool, Value};

use super::access::{Path, Reference};
use super::functions::Operator;
use crate::fault::{Result, refuse};
use crate::number::whole;
use crate::twincat_cnc::machine::offsets::{DEFAULT_ZERO_OFFSET, LAST_ZERO_OFFSET};
use crate::twincat_cnc::syntax::parser::{Parser, whole_in};
use crate::twincat_cnc::syntax::words::MAX_COORDINATE;

/// Data of a tool that only programs give a meaning, or functions that are refused.
const TOOL_DATA: [&str; 8] =
    ["P[]", "KIN_PARAM[]", "KIN_ID", "TOOL_FIXED", "SISTER", "SISTER_VALID", "VARIANT", "VARIANT_VALID"];
/// The highest index of such data.
const LAST_DATUM: u32 = 69;

/// What a variable stands for. An entry of `None` is the active one, which is a copy.
enum Field {
    /// With the axis's place in the layout.
    Offset(Option<u32>, usize),
    OffsetWrites(u32),
    DefaultOffset,
    Tool(Option<u32>, ToolField),
    /// A number that the channel keeps under this name.
    Datum(String),
}

enum ToolField {
    Radius,
    Length,
    Shift(usize),
    Tip,
    IsValid,
    /// `ME` and `TYPE`.
    Zero,
    Datum(String),
}

impl Parser<'_> {
    fn field_of(&self, path: &Path) -> Result<Option<Field>> {
        let first = path.indices.first().copied();
        let (table, rest) = path.pattern["V.G.".len()..].split_once('.').unwrap_or((&path.pattern[4..], ""));
        let is_of_axis = rest == "V[]" || rest.starts_with("V.");
        Ok(Some(match (table, rest) {
            ("NP[]", _) if is_of_axis => Field::Offset(Some(offset_index(path)?), self.slot_in(path)?),
            ("NP_AKT", _) if is_of_axis => Field::Offset(None, self.slot_in(path)?),
            ("NP[]", "INVOKE_COUNT") => Field::OffsetWrites(offset_index(path)?),
            ("NP_AKT", "INVOKE_COUNT") => Field::OffsetWrites(self.machine.modes.zero_offset),
            ("NP[]" | "NP_AKT", "ALL") => {
                refuse!("`{}` goes only with other `.ALL` variables", path.spelled())
            }
            ("NP_DEFAULT", "") => Field::DefaultOffset,
            ("WZR", "") => Field::Tool(None, ToolField::Radius),
            ("WZL", "") => Field::Tool(None, ToolField::Length),
            ("WZ[]" | "WZ_AKT", _) => {
                let field = match rest {
                    "R" => ToolField::Radius,
                    "L" => ToolField::Length,
                    "SRK_ID" => ToolField::Tip,
                    "OK" => ToolField::IsValid,
                    "ME" | "TYPE" => ToolField::Zero,
                    _ if is_of_axis => ToolField::Shift(self.slot_in(path)?),
                    _ if TOOL_DATA.contains(&rest) => {
                        let name = datum_name(path, rest.ends_with(']'))?;
                        ToolField::Datum(name.rsplit('.').next().unwrap_or_default().into())
                    }
                    _ => return Ok(None),
                };
                Field::Tool(first.filter(|_| table == "WZ[]"), field)
            }
            ("KIN[]", "PARAM[]") | ("KIN_STEP[]", "ID[].PARAM[]") => Field::Datum(datum_name(path, true)?),
            _ => return Ok(None),
        }))
    }

    pub fn table_value(&self, path: &Path) -> Result<Option<f64>> {
        let machine = &*self.machine;
        let Some(field) = self.field_of(path)? else { return Ok(None) };
        Ok(Some(match field {
            Field::Offset(entry, slot) => machine.zero_offset(entry, slot) / machine.unit_of(slot),
            Field::OffsetWrites(index) => machine.zero_offsets.writes(index).into(),
            Field::DefaultOffset => machine.kept_number(DEFAULT_ZERO_OFFSET),
            Field::Datum(name) => machine.kept_number(&name),
            Field::Tool(Some(number), ToolField::IsValid) => {
                machine.memory.tools.contains_key(&number).into()
            }
            Field::Tool(entry, field) => {
                let tool = self.tool(entry)?;
                match field {
                    ToolField::Radius => tool.radius / machine.modes.unit,
                    ToolField::Length => tool.length / machine.modes.unit,
                    ToolField::Shift(slot) => {
                        tool.shift.get(&machine.layout.axes[slot].name).unwrap_or(&0.0)
                            / machine.unit_of(slot)
                    }
                    ToolField::Tip => tool.tip.into(),
                    ToolField::IsValid => 1.0,
                    ToolField::Zero => 0.0,
                    ToolField::Datum(name) => {
                        (machine.tools.data.get(&name).filter(|_| entry.is_none()).copied())
                            .unwrap_or_else(|| machine.kept_number(&tool_datum(tool.number, &name)))
                    }
                }
            }
        }))
    }

    fn tool(&self, entry: Option<u32>) -> Result<Tool> {
        entry.map_or_else(|| Ok(self.machine.tools.active.clone()), |number| self.machine.listed_tool(number))
    }

    /// Says whether the variable is one that can be written.
    pub fn write_table(&mut self, path: &Path, value: f64) -> Result<bool> {
        if !path.pattern.starts_with("V.G.") {
            return Ok(false);
        }
        match self.field_of(path)? {
            Some(Field::Offset(entry, slot)) => {
                let value = bounded(value)? * self.machine.unit_of(slot);
                self.machine.set_zero_offset(entry, [(slot, value)]);
            }
            Some(Field::DefaultOffset) => {
                whole_in(value, "the index of a zero offset", 0..=LAST_ZERO_OFFSET)?;
                self.machine.keep(DEFAULT_ZERO_OFFSET.into(), Some(Value::Number(value.round())));
            }
            Some(Field::Datum(name)) => self.machine.keep(name, Some(Value::Number(value))),
            Some(Field::Tool(None, ToolField::Datum(name))) => {
                self.machine.tools.data.insert(name, value);
            }
            Some(Field::Tool(Some(number), ToolField::Datum(name))) => {
                self.machine.keep(tool_datum(number, &name), Some(Value::Number(value)));
            }
            Some(Field::Tool(entry, field)) => return self.write_tool(entry, field, value),
            Some(Field::OffsetWrites(_)) | None => return Ok(false),
        }
        Ok(true)
    }

    fn write_tool(&mut self, entry: Option<u32>, field: ToolField, value: f64) -> Result<bool> {
        let mut tool =
            self.tool(entry).unwrap_or_else(|_| Tool { number: entry.unwrap_or(0), ..Tool::default() });
        let machine = &mut *self.machine;
        match field {
            ToolField::Radius => tool.radius = bounded(value)? * machine.modes.unit,
            ToolField::Length => tool.length = bounded(value)? * machine.modes.unit,
            ToolField::Shift(slot) => {
                tool.shift
                    .insert(machine.layout.axes[slot].name.clone(), bounded(value)? * machine.unit_of(slot));
            }
            ToolField::Tip => tool.tip = whole_in(value, "a cutter's orientation", 0..=9)?.unwrap_or(0) as u8,
            ToolField::IsValid if whole(value) == Some(1) => {}
            ToolField::IsValid => refuse!("a tool cannot be made invalid: take it out of the tool table"),
            ToolField::Zero | ToolField::Datum(_) => return Ok(false),
        }
        match entry {
            Some(_) => machine.store(Setting::Tool(tool)),
            None => machine.set_active_tool(tool),
        }
        Ok(true)
    }

    /// Reads a sum of whole zero offsets, and gives it to `target` (4.13.2).
    pub fn assign_whole_offset(&mut self, target: &Path, operator: Option<Operator>) -> Result<()> {
        let entry = whole_offset(&Reference::System(target.clone()))?;
        let outer_sign = match operator {
            None | Some(Operator::Add) => 1.0,
            Some(Operator::Subtract) => -1.0,
            Some(_) => refuse!("zero offsets can only be added and subtracted"),
        };
        let mut terms = Vec::from_iter(operator.map(|_| (1.0, entry)));
        let mut sign = Some(if self.text.eat(b'-') { -1.0 } else { 1.0 });
        while let Some(factor) = sign {
            terms.push((outer_sign * factor, whole_offset(&self.reference()?)?));
            sign = [(b'+', 1.0), (b'-', -1.0)]
                .into_iter()
                .find_map(|(byte, sign)| self.text.eat(byte).then_some(sign));
        }
        if !self.is_blind {
            let sum =
                |slot| terms.iter().map(|&(sign, term)| sign * self.machine.zero_offset(term, slot)).sum();
            let values = (0..self.machine.axes.len()).map(|slot| Ok((slot, bounded(sum(slot))?)));
            let values: Vec<_> = values.collect::<Result<_>>()?;
            self.machine.set_zero_offset(entry, values);
        }
        Ok(())
    }
}

fn whole_offset(reference: &Reference) -> Result<Option<u32>> {
    match reference {
        Reference::System(path) if path.pattern == "V.G.NP[].ALL" => offset_index(path).map(Some),
        Reference::System(path) if path.pattern == "V.G.NP_AKT.ALL" => Ok(None),
        _ => refuse!("only `V.G.NP[].ALL` and `V.G.NP_AKT.ALL` can stand in a sum of zero offsets"),
    }
}

fn offset_index(path: &Path) -> Result<u32> {
    Ok(whole_in(path.indices[0].into(), "the index of a zero offset", 0..=LAST_ZERO_OFFSET)?.unwrap_or(0))
}

fn datum_name(path: &Path, is_indexed: bool) -> Result<String> {
    if is_indexed && path.indices.last().is_some_and(|&index| index > LAST_DATUM) {
        refuse!("the last index of `{}` may be {LAST_DATUM} at most", path.spelled());
    }
    Ok(path.spelled())
}

fn tool_datum(number: u32, name: &str) -> String {
    format!("V.G.WZ[{number}].{name}")
}

fn bounded(length: f64) -> Result<f64> {
    if length.abs() > MAX_COORDINATE {
        refuse!(
            "an offset or a tool's size must be from -{MAX_COORDINATE} to {MAX_COORDINATE}, not {length}"
        );
    }
    Ok(length)
}
