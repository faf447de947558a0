//! Axis exchange (12.2, 15.3.6) and saved configurations (12.1).
//!
//! The channel keeps a saved configuration as the text that a program would write for it.

use tactus_model::geometry::MAX_PATH_AXES;
use tactus_model::id::AxisId;
use tactus_model::memory::Value;

use super::Command;
use super::links::spell_pairs;
use crate::fault::{Fault, Result, refuse};
use crate::twincat_cnc::machine::axes::{Configuration, FIRST_TRACKING_INDEX, Holding};
use crate::twincat_cnc::machine::offsets::Kinds;
use crate::twincat_cnc::syntax::parser::Parser;
use crate::twincat_cnc::tasks::Task;

const SAVED_AXES: &str = "#SAVE CONFIG AX";
const SAVED_LINKS: &str = "#SAVE CONFIG AXLINK";
const LAST_INDEX: u32 = MAX_PATH_AXES as u32 - 1;
/// No axis has offsets of the kinds that choose none, and a tool's are those of the tool in force.
const OPTIONS: [(&str, Kinds); 8] = [
    ("ALL", Kinds::ALL),
    ("BPV", Kinds::SHIFT),
    ("NPV", Kinds::ZERO),
    ("PSET", Kinds::PRESET),
    ("WZV", Kinds::NONE),
    ("PZV", Kinds::NONE),
    ("MOFFS", Kinds::NONE),
    ("SOFFS", Kinds::NONE),
];

/// An axis in brackets, which may lack its index.
struct Wish {
    name: String,
    axis: AxisId,
    index: Option<u32>,
    adopts: Kinds,
}

/// Which conflicts are settled in silence (12.2.2).
#[derive(Clone, Copy, Default)]
struct Switches {
    names: bool,
    numbers: bool,
    indices: bool,
}

impl Parser<'_> {
    /// The axis with the number that comes next; `None` where that is not known.
    pub fn numbered_axis(&mut self) -> Result<Option<AxisId>> {
        let start = self.text.start();
        let Some(number) = self.whole_value("the number of an axis", 0..=u32::MAX)? else { return Ok(None) };
        let cell = &self.machine.context.cell;
        let unknown = || {
            Fault::new(format!("the cell has no axis with the number {number}")).at(self.text.since(start))
        };
        cell.axis_ids().find(|&axis| cell[axis].number == number).map(Some).ok_or_else(unknown)
    }

    /// `#CALL AX` and `#AX REQUEST`, or where the list `replaces` all axes, `#SET AX` and `#AX DEF`.
    pub fn request_axes(&mut self, replaces: bool) -> Result<Command> {
        self.program.exchanges_axes = true;
        let is_default = replaces && self.text.eat_word("DEFAULT");
        let mut switches = Switches::default();
        loop {
            match ["NAM", "NBR", "IDX", "FAST"].into_iter().find(|word| self.text.eat_word(word)) {
                Some("NAM") => switches.names = true,
                Some("NBR") => switches.numbers = true,
                Some("IDX") => switches.indices = true,
                // The true positions come with the axes in any case.
                Some(_) => {}
                None if self.text.eat(b',') => {}
                None => break,
            }
        }
        let wishes = match self.text.peek() {
            None if is_default => Vec::new(),
            Some(b'[') | None => self.wishes()?,
            Some(_) => {
                let text = self.text_expression()?;
                if self.is_blind { Vec::new() } else { self.read_aside(&text, |parser| parser.wishes())? }
            }
        };
        self.carry_out(|parser| {
            let mut new = parser.machine.configuration();
            if replaces {
                new.axes = if is_default { parser.machine.default_axes() } else { Vec::new() };
            }
            parser.add_wishes(&mut new, wishes, switches)?;
            parser.exchange(new)
        })
    }

    fn wishes(&mut self) -> Result<Vec<Wish>> {
        let mut wishes = Vec::new();
        self.text.expect(b'[')?;
        loop {
            let name = self.text.take_name("the name of an axis")?;
            if !name.starts_with(['A', 'B', 'C', 'Q', 'U', 'V', 'W', 'X', 'Y', 'Z']) {
                refuse!(
                    "the name of an axis starts with one of A, B, C, Q, U, V, W, X, Y and Z, unlike `{name}`"
                );
            }
            self.text.expect(b',')?;
            let (axis, mut index, mut adopts) = (self.numbered_axis()?, None, Kinds::NONE);
            if self.text.eat(b',') && !matches!(self.text.peek(), Some(b',' | b']')) {
                index = self.whole_value("the index of an axis", 0..=LAST_INDEX)?;
            }
            while !self.text.eat(b']') {
                self.text.eat(b',');
                let key = self.text.key(&OPTIONS.map(|(key, _)| key))?;
                adopts = OPTIONS
                    .iter()
                    .filter(|(listed, _)| *listed == key)
                    .fold(adopts, |all, (_, kind)| all.with(*kind));
            }
            wishes.extend(axis.map(|axis| Wish { name, axis, index, adopts }));
            if !self.text.eat(b'[') {
                return Ok(wishes);
            }
        }
    }

    fn add_wishes(&mut self, new: &mut Configuration, wishes: Vec<Wish>, switches: Switches) -> Result<()> {
        let (cell, earlier) = (self.machine.context.cell.clone(), new.axes.len());
        let named_indices: Vec<u32> = wishes.iter().filter_map(|wish| wish.index).collect();
        for Wish { mut name, axis, index, adopts } in wishes {
            let number = cell[axis].number;
            match new.axes.iter().position(|held| held.axis == axis) {
                Some(at) if at >= earlier && !switches.numbers => {
                    refuse!("the axis {number} is asked for twice")
                }
                None if !new.spindles.contains(&axis) => {}
                _ if switches.numbers => continue,
                _ => {
                    self.machine
                        .output
                        .warn(format!("the channel holds the axis {number} already, and leaves it as it is"));
                    continue;
                }
            }
            let is_named = |name: &str| new.axes.iter().any(|held| held.name == name);
            if is_named(&name) && switches.names {
                name.clone_from(&cell[axis].name);
            }
            if is_named(&name) {
                refuse!("the name `{name}` belongs to another axis of the channel");
            }
            let holder = |index: u32| new.axes.iter().find(|held| held.index == index);
            let index = match index.map(|index| (index, holder(index))) {
                Some((index, None)) => index,
                Some((index, Some(held))) if !switches.indices => {
                    refuse!("the index {index} belongs to the axis `{}`", held.name)
                }
                _ => (FIRST_TRACKING_INDEX..=LAST_INDEX)
                    .find(|&free| {
                        holder(free).is_none() && (index.is_some() || !named_indices.contains(&free))
                    })
                    .ok_or_else(|| Fault::new("the channel has no free index for another axis"))?,
            };
            new.axes.push(Holding { name, axis, index, adopts });
        }
        Ok(())
    }

    /// `#PUT AX` and `#AX RELEASE`. An axis that is not there is passed over.
    pub fn release_axes(&mut self) -> Result<Command> {
        let mut new = self.machine.configuration();
        if self.text.eat_word("ALL") {
            new.axes.clear();
        } else {
            let by_number = self.text.eat_word("NBR");
            self.text.expect(b'[')?;
            loop {
                if by_number {
                    let number = self.whole_value("the number of an axis", 0..=u32::MAX)?;
                    new.axes.retain(|held| Some(self.machine.context.cell[held.axis].number) != number);
                } else {
                    let name = self.text.take_name("the name of an axis")?;
                    new.axes.retain(|held| held.name != name);
                }
                if !self.text.eat(b',') {
                    break self.text.expect(b']')?;
                }
            }
        }
        self.carry_out(
            |parser| if parser.machine.put_off_release(&new) { Ok(()) } else { parser.exchange(new) },
        )
    }

    pub fn exchange(&mut self, new: Configuration) -> Result<()> {
        if new != self.machine.configuration() {
            self.machine.prepare_exchange(&new)?;
            self.program.level.tasks.push_back(Task::CatchUp(Some(new)));
        }
        Ok(())
    }

    /// Takes `S[CALLAX]` or `S[PUTAX]` of any spindle, if it comes next. The first gives `true`.
    pub fn spindle_exchange(&mut self) -> Result<Option<(AxisId, bool)>> {
        let mut ahead = self.text;
        let name = ahead.take_name("a spindle")?;
        let (is_listed, calls) = (ahead.eat(b'['), ahead.eat_word("CALLAX"));
        if !is_listed || !calls && !ahead.eat_word("PUTAX") {
            return Ok(None);
        }
        self.text = ahead;
        self.text
            .expect(b']')
            .map_err(|fault| fault.help("`CALLAX` and `PUTAX` stand alone in their brackets"))?;
        match self.spindle_named(&name) {
            Some(spindle) => Ok(Some((spindle, calls))),
            None => refuse!("the channel has no spindle `{name}`"),
        }
    }

    /// `S` is the main spindle, whatever its name.
    pub fn spindle_named(&self, name: &str) -> Option<AxisId> {
        let named = self.machine.settings().spindles.iter().find(|(listed, _)| listed == name);
        named.or(self.machine.main_spindle().filter(|_| name == "S")).map(|(_, spindle)| *spindle)
    }

    /// Fetches and releases the axes of spindles.
    pub fn exchange_spindles(&mut self, spindles: &[(AxisId, bool)]) -> Result<()> {
        let mut new = self.machine.configuration();
        for &(spindle, calls) in spindles {
            if let Some(held) = new.axes.iter().find(|held| calls && held.axis == spindle) {
                refuse!(
                    "the spindle's axis is the path axis `{0}`: release it with `#PUT AX [{0}]`",
                    held.name
                );
            }
            if calls != new.spindles.contains(&spindle) {
                new.spindles.retain(|&held| held != spindle);
                new.spindles.extend(calls.then_some(spindle));
            }
        }
        self.exchange(new)
    }

    /// Whether `AX` and whether `AXLINK` is meant. Without a list, both are.
    fn configuration_parts(&mut self) -> Result<[bool; 2]> {
        let mut parts = [false; 2];
        let is_listed = self.text.eat(b'[');
        while is_listed && !self.text.eat(b']') {
            parts[usize::from(self.text.key(&["AXLINK", "AX"])? == "AXLINK")] = true;
        }
        Ok(if parts == [false; 2] { [true; 2] } else { parts })
    }

    pub fn save_configuration(&mut self) -> Result<Command> {
        let [axes, links] = self.configuration_parts()?;
        self.carry_out(|Parser { machine, .. }| {
            let cell = machine.context.cell.clone();
            let spell = |held: &Holding| format!("[{},{},{}]", held.name, cell[held.axis].number, held.index);
            if axes {
                let text = machine.configuration().axes.iter().map(spell).collect();
                machine.keep(SAVED_AXES.into(), Some(Value::Text(text)));
            }
            if links {
                let text = spell_pairs(machine.links.pairs(), &cell);
                machine.keep(SAVED_LINKS.into(), (!text.is_empty()).then_some(Value::Text(text)));
            }
            Ok(())
        })
    }

    pub fn load_configuration(&mut self) -> Result<Command> {
        self.program.exchanges_axes = true;
        let [axes, links] = self.configuration_parts()?;
        self.carry_out(|parser| {
            let saved = |is_wanted: bool, key, what| match parser.machine.kept_text(key) {
                None if is_wanted => refuse!("no {what} has been saved with `#SAVE CONFIG`"),
                text => Ok(text.filter(|_| is_wanted).map(str::to_owned)),
            };
            let (axes, links) =
                (saved(axes, SAVED_AXES, "axis configuration")?, saved(links, SAVED_LINKS, "coupling")?);
            if links.is_some() {
                parser.unlink(parser.machine.links.groups().collect())?;
            }
            if let Some(text) = axes {
                let wishes = if text.is_empty() {
                    Vec::new()
                } else {
                    parser.read_aside(&text, |parser| parser.wishes())?
                };
                let mut new = Configuration { axes: Vec::new(), spindles: parser.machine.spindles.clone() };
                parser.add_wishes(&mut new, wishes, Switches::default())?;
                parser.exchange(new)?;
            }
            links.map_or(Ok(()), |text| parser.restore_group(text))
        })
    }

    pub fn clear_configuration(&mut self) -> Result<Command> {
        self.carry_out(|Parser { machine, .. }| {
            machine.forget(|name| name.starts_with(SAVED_AXES));
            machine.forbid_compensation("`#CLEAR CONFIG`")
        })
    }
}
