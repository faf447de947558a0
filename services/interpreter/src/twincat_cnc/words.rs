//! Blocks of DIN words, in any order (2.4, 2.5.3, 3.1).

use smallvec::SmallVec;
use tactus_model::cell::AxisKind;
use tactus_model::op::Aux;

use super::codes::{Codes, select};
use super::parser::{Parser, whole_in};
use super::unsupported;
use crate::fault::{Fault, Result, refuse};
use crate::reader::decode;

/// The largest coordinate of the manual (3.2).
const MAX_COORDINATE: f64 = 214_000.0;
/// The largest radius of the manual, and a bound for feeds, speeds and times.
pub(super) const MAX_FIGURE: f64 = 1e9;
/// The zero offsets that have a G code of their own.
const LAST_ZERO_OFFSET: u32 = 6;

/// The words of one block, with their values worked out but not yet converted.
#[derive(Debug, Default)]
pub(super) struct Block {
    pub codes: Codes,
    pub axes: SmallVec<[AxisWord; 6]>,
    /// I, J and K.
    pub center: [Option<f64>; 3],
    pub radius: Option<f64>,
    pub feed: Option<f64>,
    /// M, H, S and T, in the order written.
    pub functions: Vec<Aux>,
    pub dwell: Option<Dwell>,
    pub words: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct AxisWord {
    /// The axis's place in the layout.
    pub slot: usize,
    pub value: f64,
    /// On a modulo axis, 1 or -1 for a sign straight after the name. It is no part of `value` (18).
    pub direction: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Dwell {
    Seconds(f64),
    Turns(f64),
}

impl Block {
    pub fn has_m(&self, numbers: &[u32]) -> bool {
        self.functions.iter().any(|aux| aux.letter == 'M' && numbers.contains(&(aux.value as u32)))
    }

    pub fn ends_program(&self) -> bool {
        self.has_m(&[2, 30])
    }
}

impl Parser<'_> {
    /// Adds the words of this line. Returns whether a `\` continues the block on the next (2.4.3).
    pub fn words(&mut self, block: &mut Block) -> Result<bool> {
        while let Some(address) = self.text.peek() {
            let start = self.text.start();
            if address == b'\\' {
                self.text.advance(1);
                return self.text.expect_end().map(|()| true);
            }
            self.word(address, block).map_err(|fault| fault.at(self.text.since(start)))?;
            block.words += 1;
            if block.dwell.is_some() && block.words > 1 {
                return Err(Fault::new("`G04` must stand alone in its block").at(self.text.since(start)));
            }
        }
        Ok(false)
    }

    fn word(&mut self, address: u8, block: &mut Block) -> Result<()> {
        match address {
            b'X' | b'Y' | b'Z' | b'A' | b'B' | b'C' | b'U' | b'W' | b'Q' => self.axis_word(block),
            b'P' | b'p' | b'V' | b'v' if self.sees_variable() => self.assignment().map(drop),
            b'V' => self.axis_word(block),
            b'S' | b's' => self.spindle_word(block),
            _ if address.is_ascii_alphabetic() => {
                self.text.advance(1);
                self.lettered_word(address.to_ascii_uppercase(), block)
            }
            b'"' => Err(unsupported::macros()),
            b'#' | b'$' => Err(self.misplaced_statement(address)),
            b',' => Err(self.text.expected("a word").help("a decimal number has a point, not a comma")),
            _ => Err(self.text.expected("a word")),
        }
    }

    fn lettered_word(&mut self, address: u8, block: &mut Block) -> Result<()> {
        match address {
            b'G' => self.g_word(block),
            b'F' => once(&mut block.feed, self.value_in("the feed", 0.0..=MAX_FIGURE)?, address),
            b'I' | b'J' | b'K' => {
                let value = self.value_in("a centre", -MAX_FIGURE..=MAX_FIGURE)?;
                once(&mut block.center[usize::from(address - b'I')], value, address)
            }
            b'R' => {
                // `R1=5` is a radius of 5, and `R1` one of 1 (4.15).
                if self.text.rest().starts_with(b"1") && self.text.assigns_after(1) {
                    self.text.advance(1);
                }
                self.radius(block)
            }
            b'M' | b'H' | b'T' => self.function(char::from(address), block),
            b'D' if self.value()? == 0.0 => Ok(()),
            b'D' => Err(unsupported::feature("`D` (tool compensation)")),
            b'E' => Err(unsupported::feature("`E` (feed at the block's end)")),
            b'L' if self.text.rest().starts_with(b"L") => {
                Err(unsupported::feature("`LL` (a subprogram call)"))
            }
            b'L' => Err(unsupported::feature("`L` (a subprogram call)")),
            b'N' => refuse!("the block number must come first in its block"),
            b'P' => refuse!("the number of a parameter must follow `P` without a blank"),
            b'O' => refuse!("the letter `O` is no address in `twincat-cnc`"),
            _ => Err(Fault::new(format!(
                "the channel has no axis `{}`",
                char::from(address.to_ascii_lowercase())
            ))
            .help("names of axes are case-sensitive")),
        }
    }

    fn radius(&mut self, block: &mut Block) -> Result<()> {
        once(&mut block.radius, self.value_in("the radius", -MAX_FIGURE..=MAX_FIGURE)?, b'R')
    }

    fn g_word(&mut self, block: &mut Block) -> Result<()> {
        // An operand and no more, or `G04 -1` would be `G03`.
        let Some(number) = whole_in(self.operand()?, "a G code", 0..=999)? else {
            // Any code may be meant, and with it any value.
            self.text.advance(self.text.rest().len());
            return Ok(());
        };
        match number {
            4 => block.dwell = Some(self.dwell()?),
            159 => {
                self.text.expect(b'=')?;
                let index = self.whole_value("the index of a zero offset", 0..=LAST_ZERO_OFFSET)?;
                select(&mut block.codes.zero_offset, index.unwrap_or(0), number)?;
            }
            163 => {
                self.text.expect(b'=')?;
                self.radius(block)?;
            }
            _ => block.codes.add(number)?,
        }
        Ok(())
    }

    /// What follows `G04` (4.1.7).
    fn dwell(&mut self) -> Result<Dwell> {
        let (name, first_axis) = (self.text.name(), self.machine.first_main_axis());
        let is_function = super::functions::named(name).is_some();
        if !is_function && self.text.eat_key("S") {
            return Ok(Dwell::Turns(self.value_in("the number of turns", 0.0..=MAX_FIGURE)?));
        }
        if !is_function && !self.sees_variable() && name.starts_with(first_axis.as_bytes()) {
            self.text.advance(first_axis.len());
        }
        let help =
            || format!("write the time as `G04 2.5` or `G04 {first_axis}2.5`; `G04 P1` reads parameter 1");
        self.seconds().map(Dwell::Seconds).map_err(|fault| fault.help(help()))
    }

    pub fn seconds(&mut self) -> Result<f64> {
        self.value_in("the dwell time", 0.0..=MAX_FIGURE)
    }

    fn axis_word(&mut self, block: &mut Block) -> Result<()> {
        // A longer name is one only before `=`: `X1=5` moves the axis X1 (3.1).
        let name = self.text.name();
        let name = if name.len() > 1 && self.text.assigns_after(name.len()) { name } else { &name[..1] };
        self.text.advance(name.len());
        let layout = self.machine.layout();
        let Some(slot) = layout.axes.iter().position(|axis| axis.name.as_bytes() == name) else {
            let names: Vec<&str> = layout.axes.iter().map(|axis| axis.name.as_str()).collect();
            let message = format!("the channel has no axis `{}`", decode(name));
            return Err(Fault::new(message).help(format!("its axes: {}", names.join(", "))));
        };
        let mut direction = None;
        if layout.axes[slot].kind == AxisKind::Modulo {
            self.text.eat(b'=');
            direction = [(b'+', 1.0), (b'-', -1.0)]
                .into_iter()
                .find_map(|(sign, way)| self.text.eat(sign).then_some(way));
        }
        let value = self.value_in("a coordinate", -MAX_COORDINATE..=MAX_COORDINATE)?;
        if block.axes.iter().any(|word| word.slot == slot) {
            refuse!("`{}` stands twice in the block", decode(name));
        }
        block.axes.push(AxisWord { slot, value, direction });
        Ok(())
    }

    fn spindle_word(&mut self, block: &mut Block) -> Result<()> {
        let name = self.text.name();
        let is_named = name.len() > 1 && self.text.assigns_after(name.len());
        self.text.advance(if is_named { name.len() } else { 1 });
        if is_named && self.machine.main_spindle().is_none_or(|(main, _)| main.as_bytes() != name) {
            return Err(unsupported::feature(&format!("`{}`, a spindle beside the main one,", decode(name))));
        }
        if let [b'.', letter, ..] = self.text.rest()
            && letter.is_ascii_alphabetic()
        {
            self.text.advance(1);
            return Err(unsupported::feature(&format!("`S.{}`", decode(self.text.name()))));
        }
        let value = self.value_in("the spindle speed", 0.0..=MAX_FIGURE)?;
        if block.functions.iter().any(|aux| aux.letter == 'S') {
            refuse!("`S` stands twice in the block");
        }
        block.functions.push(Aux { letter: 'S', value });
        Ok(())
    }

    /// An M, H or T word, whose number is rounded (5.1, 5.4).
    fn function(&mut self, letter: char, block: &mut Block) -> Result<()> {
        let value = self.value()?.round();
        if self.text.peek() == Some(b'=') {
            return Err(unsupported::feature(&format!("a value after an {letter} function")));
        }
        let Some(number) = whole_in(value, &format!("the number after `{letter}`"), 0..=u32::MAX)? else {
            return Ok(());
        };
        match (letter, number) {
            ('M', 3..=5) if block.has_m(&[3, 4, 5]) => refuse!("a block takes one of `M03`, `M04` and `M05`"),
            ('M', 17 | 29) => refuse!("`M{number}` ends a subprogram, but this is the main program"),
            ('M', 19) => return Err(unsupported::feature("`M19` (spindle positioning)")),
            ('M', 40..=45) => return Err(unsupported::feature(&format!("`M{number}` (gear ranges)"))),
            _ => block.functions.push(Aux { letter, value: number.into() }),
        }
        Ok(())
    }

    fn misplaced_statement(&mut self, sign: u8) -> Fault {
        self.text.advance(1);
        let name = self.text.name();
        self.text.advance(name.len());
        match (char::from(sign), decode(name).to_uppercase()) {
            ('$', name) if name == "GOTO" => unsupported::feature("`$GOTO`"),
            ('#', name) if unsupported::is_command(&name) => unsupported::command(&name),
            (sign, name) => Fault::new(format!("`{sign}{name}` must stand alone in its block")),
        }
    }
}

fn once(word: &mut Option<f64>, value: f64, address: u8) -> Result<()> {
    if word.replace(value).is_some() {
        refuse!("`{}` stands twice in the block", char::from(address));
    }
    Ok(())
}
