//! Blocks of DIN words, in any order (2.4, 2.5.3, 3.1).

use smallvec::SmallVec;
use tactus_model::cell::AxisKind;
use tactus_model::id::AxisId;
use tactus_model::op::Aux;

use super::codes::{AxisUse, Codes, select};
use super::parser::{Parser, whole_in};
use super::unsupported;
use crate::fault::{Fault, Result, refuse};
use crate::reader::decode;
use crate::twincat_cnc::machine::corners::Insert;
use crate::twincat_cnc::machine::offsets::{Kinds, LAST_ZERO_OFFSET};
use crate::twincat_cnc::program::calls::Call;
use crate::twincat_cnc::program::search::Label;
use crate::twincat_cnc::values::functions;

/// The largest coordinate of the manual (3.2).
pub const MAX_COORDINATE: f64 = 214_000.0;
/// The largest radius of the manual, and a bound for feeds, speeds and times.
pub const MAX_FIGURE: f64 = 1e9;

/// The words of one block, with their values worked out but not yet converted.
#[derive(Debug, Default)]
pub struct Block {
    pub codes: Codes,
    pub axes: SmallVec<[AxisWord; 6]>,
    /// I, J and K.
    pub center: [Option<f64>; 3],
    /// `@I`, `@J` and `@K`, which go by the plane (8.6).
    pub neutral_center: [Option<f64>; 3],
    pub has_neutral_words: bool,
    pub radius: Option<f64>,
    pub feed: Option<f64>,
    /// M, H, S and T, in the order written.
    pub functions: Vec<Aux>,
    /// Apart, so that a plain block is quick to make and to drop.
    pub rare: Option<Box<RareWords>>,
}

/// The words that most blocks lack.
#[derive(Debug, Default)]
pub struct RareWords {
    pub dwell: Option<Dwell>,
    /// `D`.
    pub tool: Option<f64>,
    /// `E`.
    pub end_feed: Option<f64>,
    /// `#ANG`.
    pub angle: Option<f64>,
    /// What to put into the corner, and its size unless `I` gives that.
    pub insert: Option<(Insert, Option<f64>)>,
    /// `#FRC`.
    pub insert_feed: Option<f64>,
    /// `#SUPPRESS OFFSETS`.
    pub suppressed: Option<Kinds>,
    /// `#ADD`.
    pub note: Option<String>,
    /// Each spindle of `S[CALLAX]` (true) or `S[PUTAX]`.
    pub spindles: Vec<(AxisId, bool)>,
    pub calls: Vec<Call>,
    pub jump: Option<Label>,
    /// `M17` or `M29`.
    pub returns: bool,
    /// `M02` or `M30`.
    pub ends: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct AxisWord {
    /// The axis's place in the layout, or for `@X`, `@Y` and `@Z` among the main axes of the plane.
    pub slot: usize,
    pub is_neutral: bool,
    /// Where a later `G90` or `G91` in the block does not reach back to it, whether it is an increment.
    pub is_increment: Option<bool>,
    pub value: f64,
    /// On a modulo axis, 1 or -1 for a sign straight after the name. It is no part of `value` (18).
    pub direction: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub enum Dwell {
    Seconds(f64),
    Turns(f64),
}

impl Block {
    pub fn has_m(&self, numbers: &[u32]) -> bool {
        self.functions.iter().any(|aux| aux.letter == 'M' && numbers.contains(&(aux.value as u32)))
    }

    pub fn rare(&mut self) -> &mut RareWords {
        self.rare.get_or_insert_default()
    }
}

impl Parser<'_> {
    /// Reads the rest of the block.
    pub fn words(&mut self, block: &mut Block) -> Result<()> {
        let mut count = 0;
        while let Some(address) = self.text.peek() {
            let start = self.text.start();
            if let Err(fault) = self.word(address, block) {
                return Err(fault.at(self.text.since(start)));
            }
            count += 1;
            if count > 1
                && let Some(rare) = &block.rare
                && rare.dwell.is_some()
            {
                return Err(Fault::new("`G04` must stand alone in its block").at(self.text.since(start)));
            }
        }
        if matches!(block.codes.axis_use, Some(AxisUse::Mirror))
            && count > 1 + block.axes.len()
            && !self.is_blind
        {
            refuse!("`G351` and its axes must stand alone in their block");
        }
        Ok(())
    }

    fn word(&mut self, address: u8, block: &mut Block) -> Result<()> {
        match address {
            b'X' | b'Y' | b'Z' | b'A' | b'B' | b'C' | b'U' | b'W' | b'Q' => self.axis_word(&mut block.axes),
            b'P' | b'p' | b'V' | b'v' | b'@' if self.sees_variable() => self.assignment().map(drop),
            b'V' => self.axis_word(&mut block.axes),
            b'S' | b's' => self.spindle_word(block),
            b'L' | b'l' => self.call().map(|call| block.rare().calls.extend(call)),
            b'A'..=b'Z' | b'a'..=b'z' => {
                self.text.advance(1);
                self.lettered_word(address & !0x20, block)
            }
            b'@' => self.neutral_word(block),
            b'#' => self.hash_word(block.rare()),
            b'$' => self.jump_word(block.rare()),
            // A program that ran before may have defined it, and it may stand for anything.
            b'"' if self.is_blind => {
                self.text.finish();
                Ok(())
            }
            b'"' => refuse!("no macro \"{}\" has been defined", self.text.string()?),
            b',' => Err(self.text.expected("a word").help("a decimal number has a point, not a comma")),
            _ => Err(self.text.expected("a word")),
        }
    }

    fn lettered_word(&mut self, address: u8, block: &mut Block) -> Result<()> {
        match address {
            b'G' => self.g_word(block),
            b'F' => once(&mut block.feed, self.value_in("the feed", 0.0..=MAX_FIGURE)?, "F"),
            b'E' => once(&mut block.rare().end_feed, self.value_in("the feed", 0.0..=MAX_FIGURE)?, "E"),
            b'I' | b'J' | b'K' => self.center_word(&mut block.center, usize::from(address - b'I')),
            b'R' => {
                // `R1=5` is a radius of 5, and `R1` one of 1 (4.15).
                let index = self.text.name();
                if !index.is_empty() && self.text.assigns_after(index.len()) {
                    whole_in(self.operand()?, "the index of `R`", 1..=1)?;
                }
                self.radius(block)
            }
            b'M' | b'H' | b'T' => self.function(char::from(address), block),
            b'D' => {
                let number = self.whole_value("the number after `D`", 0..=u32::MAX)?;
                once(&mut block.rare().tool, number.unwrap_or(0).into(), "D")
            }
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

    fn center_word(&mut self, center: &mut [Option<f64>; 3], index: usize) -> Result<()> {
        once(&mut center[index], self.value_in("a centre", -MAX_FIGURE..=MAX_FIGURE)?, ["I", "J", "K"][index])
    }

    fn radius(&mut self, block: &mut Block) -> Result<()> {
        once(&mut block.radius, self.value_in("the radius", -MAX_FIGURE..=MAX_FIGURE)?, "R")?;
        if !self.is_blind && block.codes.axis_use.is_none() {
            self.machine.radius_word = block.radius;
        }
        Ok(())
    }

    fn g_word(&mut self, block: &mut Block) -> Result<()> {
        // `G04 -1` is a dwell, and not `G03`.
        let is_dwell = matches!(self.text.rest(), [b'4', b' ', ..] | [b'0', b'4', b' ', ..]);
        let value = if is_dwell { self.operand()? } else { self.expression()? };
        let Some(number) = whole_in(value, "a G code", 0..=999)? else {
            // Any code may be meant, and with it any value.
            self.text.finish();
            return Ok(());
        };
        match number {
            4 => block.rare().dwell = Some(self.dwell()?),
            80..=89 | 800..=839 => block.rare().calls.extend(self.bound_g_call(number)?),
            90 | 91 if self.machine.settings().mixed_dimensions => {
                let before = block.codes.incremental.take().unwrap_or(self.machine.modes.incremental);
                block.axes.iter_mut().for_each(|word| _ = word.is_increment.get_or_insert(before));
                block.codes.add(number)?;
            }
            159 | 160 => {
                self.text.expect(b'=')?;
                let index =
                    self.whole_value("the index of a zero offset", 0..=LAST_ZERO_OFFSET)?.unwrap_or(0);
                block.codes.selects = true;
                match number {
                    159 => select(&mut block.codes.zero_offset, index, number)?,
                    _ => block.codes.use_axes(AxisUse::Exclude(index), number)?,
                }
            }
            163 => {
                self.text.expect(b'=')?;
                self.radius(block)?;
            }
            301 | 302 => {
                let is_sized = self.text.peek() == Some(b'=');
                self.insert(
                    if number == 301 { Insert::Chamfer } else { Insert::Round },
                    is_sized,
                    block.rare(),
                )?;
            }
            _ => block.codes.add(number)?,
        }
        Ok(())
    }

    fn insert(&mut self, insert: Insert, is_sized: bool, rare: &mut RareWords) -> Result<()> {
        let size = is_sized.then(|| self.value_in("the size of a chamfer or rounding", 0.0..=MAX_FIGURE));
        if rare.insert.replace((insert, size.transpose()?)).is_some() {
            refuse!("a block takes one chamfer or rounding");
        }
        Ok(())
    }

    /// What follows `G04` (4.1.7).
    fn dwell(&mut self) -> Result<Dwell> {
        let (name, first_axis) = (self.text.name(), self.machine.first_main_axis().to_owned());
        let is_function = functions::named(name).is_some();
        if !is_function && (self.text.eat_key("S") || self.text.eat_key("@S")) {
            return Ok(Dwell::Turns(self.value_in("the number of turns", 0.0..=MAX_FIGURE)?));
        }
        let is_axis = |letter: &u8| b"XYZ".contains(letter) && self.is_blind;
        if name.first().is_some_and(is_axis) && !name.starts_with(first_axis.as_bytes()) {
            self.text.advance(1);
        } else if !self.text.eat_key("@X") && !is_function && !self.sees_variable() {
            self.text.eat_key(&first_axis);
        }
        let help =
            || format!("write the time as `G04 2.5` or `G04 {first_axis}2.5`; `G04 P1` reads parameter 1");
        self.seconds().map(Dwell::Seconds).map_err(|fault| fault.help(help()))
    }

    pub fn seconds(&mut self) -> Result<f64> {
        self.value_in("the dwell time", 0.0..=MAX_FIGURE)
    }

    /// An axis with its value.
    pub fn axis_word(&mut self, words: &mut SmallVec<[AxisWord; 6]>) -> Result<()> {
        // A longer name is one only before `=`: `X1=5` moves the axis X1 (3.1).
        let name = self.text.leading_name();
        self.text.advance(name.len());
        let Some(slot) = self.slot_of(name)? else { return self.value().map(drop) };
        let mut direction = None;
        if let AxisKind::Modulo = self.machine.layout.axes[slot].kind {
            self.text.eat(b'=');
            direction = [(b'+', 1.0), (b'-', -1.0)]
                .into_iter()
                .find_map(|(sign, way)| self.text.eat(sign).then_some(way));
        }
        let value = self.value_in("a coordinate", -MAX_COORDINATE..=MAX_COORDINATE)?;
        if words.iter().any(|word| word.slot == slot && !word.is_neutral) {
            refuse!("`{}` stands twice in the block", decode(name));
        }
        words.push(AxisWord { slot, is_neutral: false, is_increment: None, value, direction });
        Ok(())
    }

    /// The place of an axis in the layout; `None` for one that the program may yet get.
    pub fn slot_of(&self, name: &[u8]) -> Result<Option<usize>> {
        let axes = &self.machine.layout.axes;
        let slot = axes.iter().position(|axis| axis.name.as_bytes() == name);
        let slot = slot.filter(|&slot| self.machine.is_present(slot));
        if slot.is_none() && !(self.is_blind && self.program.exchanges_axes) {
            let present = (0..axes.len()).filter(|&slot| self.machine.is_present(slot));
            let names: Vec<&str> = present.map(|slot| axes[slot].name.as_str()).collect();
            let message = format!("the channel has no axis `{}`", decode(name));
            return Err(Fault::new(message).help(format!("its axes: {}", names.join(", "))));
        }
        Ok(slot)
    }

    /// `@X`, `@I`, `@S` and their like (8.6).
    fn neutral_word(&mut self, block: &mut Block) -> Result<()> {
        self.text.advance(1);
        let letter = self.text.rest().first().map_or(0, u8::to_ascii_uppercase);
        if !b"XYZIJKS".contains(&letter) {
            return Err(self.text.expected("one of `P`, `X`, `Y`, `Z`, `I`, `J`, `K` and `S` after `@`"));
        }
        self.text.advance(1);
        block.has_neutral_words = true;
        match letter {
            b'S' => self.speed(block),
            b'I'..=b'K' => self.center_word(&mut block.neutral_center, usize::from(letter - b'I')),
            _ => {
                let value = self.value_in("a coordinate", -MAX_COORDINATE..=MAX_COORDINATE)?;
                let slot = usize::from(letter - b'X');
                block.axes.push(AxisWord {
                    slot,
                    is_neutral: true,
                    is_increment: None,
                    value,
                    direction: None,
                });
                Ok(())
            }
        }
    }

    fn spindle_word(&mut self, block: &mut Block) -> Result<()> {
        if let Some(request) = self.spindle_exchange()? {
            block.rare().spindles.push(request);
            return Ok(());
        }
        let name = self.text.leading_name();
        self.text.advance(name.len());
        if name.len() > 1 && self.machine.main_spindle().is_none_or(|(main, _)| main.as_bytes() != name) {
            return Err(unsupported::feature(&format!("`{}`, a spindle beside the main one,", decode(name))));
        }
        if let [b'.', letter, ..] = self.text.rest()
            && letter.is_ascii_alphabetic()
        {
            self.text.advance(1);
            return Err(unsupported::feature(&format!("`S.{}`", decode(self.text.name()))));
        }
        self.speed(block)
    }

    fn speed(&mut self, block: &mut Block) -> Result<()> {
        let value = self.value_in("the spindle speed", 0.0..=MAX_FIGURE)?;
        if self.text.peek() == Some(b'[') {
            return Err(unsupported::feature("a command in brackets after a spindle beside the main one"));
        }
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
        if letter == 'T' && !self.is_blind {
            // The rest of the block reads it as `V.G.T_AKT` already (12.12.5).
            self.machine.tools.selected = value;
        }
        match (letter, number) {
            ('M', 2 | 30) => block.rare().ends = true,
            ('M', 3..=5) if block.has_m(&[3, 4, 5]) => refuse!("a block takes one of `M03`, `M04` and `M05`"),
            ('M', 6) if let Some(call) = self.bound_call("M6")? => block.rare().calls.push(call),
            ('M', 17 | 29) => block.rare().returns = true,
            ('M', 19) => return Err(unsupported::feature("`M19` (spindle positioning)")),
            ('M', 40..=45) => return Err(unsupported::feature(&format!("`M{number}` (gear ranges)"))),
            _ => block.functions.push(Aux { letter, value: number.into() }),
        }
        Ok(())
    }

    /// Whether the `#` that comes next starts a word, and not a command with a block of its own.
    pub fn sees_hash_word(&self) -> bool {
        ["ANG", "CHR", "CHF", "RND", "FRC", "ADD", "SUPPRESS"].iter().any(|word| {
            let mut ahead = self.text;
            ahead.eat(b'#') && ahead.eat_key(word)
        })
    }

    fn hash_word(&mut self, rare: &mut RareWords) -> Result<()> {
        self.text.advance(1);
        let word = self.text.span_of(|byte| byte.is_ascii_alphabetic());
        self.text.advance(word.len());
        match decode(word).to_uppercase().as_str() {
            "ANG" => once(&mut rare.angle, self.value()?, "#ANG"),
            "CHR" => self.insert(Insert::Chamfer, true, rare),
            "CHF" => self.insert(Insert::ChamferOfLength, true, rare),
            "RND" => self.insert(Insert::Round, true, rare),
            "FRC" => once(&mut rare.insert_feed, self.value_in("the feed", 0.0..=MAX_FIGURE)?, "#FRC"),
            "ADD" => {
                rare.note = Some(self.addressed_text()?);
                self.text.expect_end().map_err(|fault| fault.help("`#ADD` comes last in its block"))
            }
            "SUPPRESS" if self.text.eat_word("OFFSETS") => {
                rare.suppressed = Some(self.suppressed_offsets()?);
                Ok(())
            }
            "SUPPRESS" => Err(self.text.expected("`OFFSETS`")),
            word => refuse!("`#{word}` must stand alone in its block"),
        }
    }

    fn jump_word(&mut self, rare: &mut RareWords) -> Result<()> {
        if !self.text.eat_key("$GOTO") {
            self.text.advance(1);
            refuse!(
                "`${}` must stand alone in its block",
                self.text.take_name("a statement")?.to_uppercase()
            );
        }
        if rare.jump.is_some() {
            refuse!("`$GOTO` stands twice in the block");
        }
        rare.jump = self.jump_target()?;
        Ok(())
    }
}

fn once(word: &mut Option<f64>, value: f64, name: &str) -> Result<()> {
    if word.replace(value).is_some() {
        refuse!("`{name}` stands twice in the block");
    }
    Ok(())
}
