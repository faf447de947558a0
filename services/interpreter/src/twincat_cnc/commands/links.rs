//! `#AX LINK` (12.11, 15.5) and `#GEAR LINK` (12.39).
//!
//! The channel keeps a coupling group as the text that a program would write for it, by axis numbers.

use tactus_model::cell::{AxisKind, Cell};
use tactus_model::coupling::{Coupling, CouplingKind, Engagement, MAX_LEADERS};
use tactus_model::id::AxisId;
use tactus_model::memory::Value;

use super::Command;
use crate::fault::{Fault, Result, refuse};
use crate::twincat_cnc::machine::links::{Pair, check_pairs};
use crate::twincat_cnc::syntax::parser::{Parser, whole_in};
use crate::twincat_cnc::syntax::words::MAX_FIGURE;
use crate::twincat_cnc::tasks::Task;

const LAST_GROUP: u32 = 255;
/// The limits of a gantry that gives none, in millimetres.
const GANTRY_LIMITS: [f64; 2] = [0.1, 1.0];
const SMALLEST_FIGURE: f64 = 1e-6;

fn group_key(group: u32) -> String {
    format!("#AX LINK {group}")
}

pub fn spell_pairs<'a>(pairs: impl Iterator<Item = &'a Pair>, cell: &Cell) -> String {
    let spell = |pair: &Pair| {
        let kind =
            pair.gantry.map_or(format!("{},1", pair.factor), |[first, second]| format!("G,{first},{second}"));
        format!("[{}={},{kind}]", cell[pair.slave].number, cell[pair.master].number)
    };
    pairs.map(spell).collect::<Vec<_>>().join(",")
}

/// The words of one source of a gear.
#[derive(Clone, Copy, Default)]
struct Source {
    axis: Option<AxisId>,
    numerator: Option<f64>,
    denominator: Option<f64>,
}

impl Parser<'_> {
    /// An axis or a spindle of the channel, or with `by_number` any of the cell; `None` where not known.
    fn coupled_axis(&mut self, by_number: bool) -> Result<Option<AxisId>> {
        if by_number {
            return self.numbered_axis();
        }
        self.text.eat(b'=');
        let name = self.text.take_name("the name of an axis")?;
        match self.spindle_named(&name) {
            None => Ok(self.slot_of(name.as_bytes())?.map(|slot| self.machine.layout.axes[slot].axis)),
            spindle => Ok(spindle),
        }
    }

    /// What follows `#AX LINK` or `#SET AX LINK`.
    pub fn define_group(&mut self) -> Result<Command> {
        let by_number = self.text.eat_word("NBR");
        self.text.expect(b'[')?;
        let group = self.whole_value("the number of a coupling group", 1..=LAST_GROUP)?.unwrap_or(1);
        self.text.expect(b',')?;
        let pairs = self.pairs(by_number, self.machine.modes.unit)?;
        self.text.expect(b']')?;
        self.carry_out(|Parser { machine, .. }| {
            machine.forbid_compensation("defining a coupling group")?;
            if machine.links.is_on(group) {
                refuse!("the coupling group {group} is on, and cannot be changed");
            }
            check_pairs(&pairs, machine)?;
            machine
                .keep(group_key(group), Some(Value::Text(spell_pairs(pairs.iter(), &machine.context.cell))));
            Ok(())
        })
    }

    fn pairs(&mut self, by_number: bool, unit: f64) -> Result<Vec<Pair>> {
        let mut pairs = Vec::new();
        loop {
            let is_extended = self.text.eat(b'[');
            let slave = self.coupled_axis(by_number)?;
            self.text.expect(b'=')?;
            let (master, mut factor, mut gantry) = (self.coupled_axis(by_number)?, 1.0, None);
            if is_extended && self.text.eat(b',') {
                match self.text.eat_word("G") {
                    true => gantry = Some(self.gantry_limits(unit)?),
                    false => factor = self.link_factor()?,
                }
            }
            if is_extended {
                self.text.expect(b']')?;
            }
            pairs.extend(slave.zip(master).map(|(slave, master)| Pair { slave, master, factor, gantry }));
            if !self.text.eat(b',') {
                return Ok(pairs);
            }
        }
    }

    fn gantry_limits(&mut self, unit: f64) -> Result<[f64; 2]> {
        if !self.text.eat(b',') {
            return Ok(GANTRY_LIMITS);
        }
        let first = self.value_in("a gantry's first limit", SMALLEST_FIGURE..=MAX_FIGURE)?;
        self.text.expect(b',')?;
        Ok([first * unit, self.value_in("a gantry's second limit", first..=MAX_FIGURE)? * unit])
    }

    fn link_factor(&mut self) -> Result<f64> {
        let numerator = self.expression()?;
        self.text.expect(b',')?;
        let denominator = self.expression()?;
        if numerator == 0.0 || denominator == 0.0 {
            refuse!("neither part of a coupling factor may be 0");
        }
        let factor = numerator / denominator;
        if factor.abs() != 1.0 && !factor.is_nan() {
            self.machine.output.warn(format!("a coupling factor is 1 or -1, so {factor} acts as 1"));
        }
        Ok(if factor == -1.0 { factor } else { 1.0 })
    }

    /// A group's number in brackets, if it comes next.
    fn group(&mut self) -> Result<Option<u32>> {
        if !self.text.eat(b'[') {
            return Ok(None);
        }
        let group = self.whole_value("the number of a coupling group", 0..=LAST_GROUP)?;
        self.text.expect(b']').map(|()| group)
    }

    pub fn switch_group_on(&mut self) -> Result<Command> {
        let group = self.group()?.unwrap_or(0);
        self.carry_out(|parser| parser.queue_link(group))
    }

    /// Makes the pairs of this text group 1, and switches that on (12.1.2).
    pub fn restore_group(&mut self, text: String) -> Result<()> {
        self.machine.keep(group_key(1), Some(Value::Text(text)));
        self.queue_link(1)
    }

    fn queue_link(&mut self, group: u32) -> Result<()> {
        let Some(text) = self.machine.kept_text(&group_key(group)).map(str::to_owned) else {
            return Err(Fault::new(format!("the coupling group {group} has not been defined"))
                .help("define one with `#AX LINK [1, B=A]`, and switch it on with `#AX LINK ON [1]`"));
        };
        let pairs = self.read_aside(&text, |parser| parser.pairs(true, 1.0))?;
        self.program.level.tasks.push_back(Task::Link(group, pairs));
        Ok(())
    }

    pub fn switch_group_off(&mut self) -> Result<Command> {
        let groups = match self.text.eat_word("ALL") {
            true => self.machine.links.groups().collect(),
            false => Vec::from_iter(self.group()?.or(self.machine.links.groups().last())),
        };
        self.carry_out(|parser| parser.unlink(groups))
    }

    pub fn unlink(&mut self, groups: Vec<u32>) -> Result<()> {
        let mut must_read = false;
        for group in groups {
            must_read |= self.machine.unlink(group)?;
        }
        self.program.level.tasks.extend(must_read.then_some(Task::CatchUp(None)));
        Ok(())
    }

    /// What follows `#GEAR LINK`.
    pub fn gear(&mut self) -> Result<Command> {
        const KEYS: [&str; 8] = ["TARGETNR", "TARGET", "AXNR", "AX", "NUM", "DENOM", "MODE", "ACC"];
        let switch = if self.text.peek() == Some(b'[') { None } else { Some(self.switch()?) };
        let (mut target, mut sources) = (None, [Source::default(); MAX_LEADERS]);
        let (mut is_soft, mut acceleration, mut is_defined) = (false, f64::INFINITY, false);
        self.text.expect(b'[')?;
        while !self.text.eat(b']') {
            let key = self.text.key(&KEYS)?;
            is_defined |= !key.starts_with("TARGET");
            match key {
                "TARGETNR" | "TARGET" => target = self.coupled_axis(key == "TARGETNR")?,
                "MODE" => {
                    self.text.eat(b'=');
                    is_soft = self.text.key(&["DIRECT", "SOFT"])? == "SOFT";
                }
                "ACC" => acceleration = self.value_in("the acceleration", SMALLEST_FIGURE..=MAX_FIGURE)?,
                _ => self.gear_source(key, &mut sources)?,
            }
        }
        self.carry_out(|Parser { machine, program, .. }| {
            let Some(follower) = target else { refuse!("the gear needs its `TARGET` or `TARGETNR`") };
            if is_defined && switch == Some(false) {
                refuse!("`#GEAR LINK OFF` takes only the target");
            }
            if is_defined || switch.is_none() {
                let is_linear = machine.context.cell[follower].kind == AxisKind::Linear;
                let acceleration = acceleration * if is_linear { machine.modes.unit } else { 1.0 };
                let engagement = if is_soft { Engagement::Soft(acceleration) } else { Engagement::AtRest };
                machine.define_gear(Coupling {
                    follower,
                    leaders: leaders(sources)?,
                    engagement,
                    kind: CouplingKind::Gear,
                })?;
            }
            let must_read = switch.map_or(Ok(false), |on| machine.switch_gear(follower, on))?;
            program.level.tasks.extend(must_read.then_some(Task::CatchUp(None)));
            Ok(())
        })
    }

    /// What follows a key that takes the number of a source.
    fn gear_source(&mut self, key: &str, sources: &mut [Source]) -> Result<()> {
        let number = whole_in(self.text.decimal()?, "the number of a source", 1..=MAX_LEADERS as u32)?;
        let source = &mut sources[number.unwrap_or(1) as usize - 1];
        match key {
            "NUM" => source.numerator = Some(self.value_in("a numerator", -MAX_FIGURE..=MAX_FIGURE)?),
            "DENOM" => source.denominator = Some(self.value_in("a denominator", -MAX_FIGURE..=MAX_FIGURE)?),
            _ => source.axis = self.coupled_axis(key == "AXNR")?,
        }
        Ok(())
    }
}

fn leaders(sources: [Source; MAX_LEADERS]) -> Result<Vec<(AxisId, f64)>> {
    let mut leaders = Vec::new();
    for (source, number) in sources.into_iter().zip(1..) {
        match (source.axis, source.numerator, source.denominator) {
            (None, None, None) => {}
            (_, _, Some(denominator)) if denominator.abs() < SMALLEST_FIGURE => {
                refuse!("`DENOM{number}` must not be 0")
            }
            (Some(axis), Some(numerator), Some(denominator)) => leaders.push((axis, numerator / denominator)),
            _ => refuse!("the source {number} needs its axis, `NUM{number}` and `DENOM{number}`"),
        }
    }
    if leaders.is_empty() {
        refuse!("the gear needs a source");
    }
    Ok(leaders)
}
