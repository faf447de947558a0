//! The words that call a subprogram, a cycle or a block sequence (4.8, 8, 12.24.1).

use std::collections::BTreeMap;

use tactus_model::memory::Value;

use super::Role;
use super::search::Label;
use crate::fault::{Fault, Result, refuse};
use crate::reader::Mark;
use crate::twincat_cnc::syntax::parser::Parser;

const MAX_LISTED_ARGUMENTS: u32 = 50;

#[derive(Clone, Debug)]
pub struct Callee {
    /// Its path.
    pub file: String,
    /// The name of a local subprogram in it.
    pub local: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Call {
    /// With arguments it is a cycle.
    Program(Callee, Option<BTreeMap<u32, Value>>),
    Sequence(Sequence),
}

#[derive(Clone, Debug)]
pub struct Sequence {
    /// `None` for the present program.
    pub callee: Option<Callee>,
    /// Its first block and its last, in either order. Without a last, something else ends it.
    pub labels: (Label, Option<Label>),
    pub passes: u32,
    /// Whether the call itself ends a pass.
    pub ends_at_call: bool,
    /// The file and the line of the call.
    pub call: (String, Mark),
}

/// A cycle that is called again after blocks.
#[derive(Debug)]
pub struct ModalCycle {
    pub call: Call,
    /// Otherwise only after those with a move.
    pub follows_any_block: bool,
}

impl Parser<'_> {
    /// A word that starts with `L`; `None` where a blind parser does not know what it calls.
    pub fn call(&mut self) -> Result<Option<Call>> {
        let is_local = matches!(self.text.rest(), [_, b'L' | b'l', b' ' | b'\t', ..]);
        self.text.advance(1 + usize::from(is_local));
        let mut ahead = self.text;
        match ["CYCLE", "SEQUENCE"].into_iter().find(|word| ahead.eat_word(word)).filter(|_| ahead.eat(b'['))
        {
            None => Ok(self.callee(is_local)?.map(|callee| Call::Program(callee, None))),
            Some(word) => {
                self.text = ahead;
                let call = if word == "CYCLE" { self.cycle(is_local)? } else { self.sequence()? };
                self.text.expect_end().map_err(|fault| fault.help("this call stands alone in its block"))?;
                Ok(call)
            }
        }
    }

    /// A name as it stands, in quotes, from a macro or from a variable (8.3).
    fn called_name(&mut self) -> Result<Option<String>> {
        let name = if self.text.peek() == Some(b'"') {
            let name = self.text.string()?;
            self.machine.macro_named(&name).map_or(name, |content| content.trim().into())
        } else if ["V.E.", "V.P.", "V.S.", "V.L.", "V.G.", "V.CYC.", "@P"]
            .iter()
            .any(|start| self.text.sees(start))
        {
            let name = self.text_expression()?;
            if self.is_blind {
                return Ok(None);
            }
            name
        } else {
            self.text.file_name()
        };
        if name.is_empty() { Err(self.text.expected("the name of a subprogram")) } else { Ok(Some(name)) }
    }

    fn callee(&mut self, is_local: bool) -> Result<Option<Callee>> {
        self.called_name()?
            .map(|name| if is_local { Ok(self.local_callee(name)) } else { self.file_callee(&name) })
            .transpose()
    }

    fn local_callee(&self, name: String) -> Callee {
        Callee { file: self.program.level.file().into(), local: Some(name) }
    }

    /// The file that a program means by a name, which may lack its `.nc`.
    pub fn file_callee(&self, name: &str) -> Result<Callee> {
        let path = name.replace('\\', "/");
        match self.machine.context.find(&[&path, &format!("{path}.nc")], self.program.level.file()) {
            Some(file) => Ok(Callee { file, local: None }),
            None => Err(Fault::new(format!("there is no file `{name}`"))
                .help("it is looked for beside the calling file, and then in the channel's `library`")),
        }
    }

    /// What follows `CYCLE [` (8.6).
    fn cycle(&mut self, is_local: bool) -> Result<Option<Call>> {
        let (mut callee, mut arguments, mut modal) = (None, BTreeMap::new(), None);
        while !self.text.eat(b']') {
            match self.text.key(&["NAME", "@P", "MODAL_MOVE", "MODAL_BLOCK", "MODAL"])? {
                "NAME" => {
                    self.text.eat(b'=');
                    callee = Some(self.callee(is_local)?);
                }
                "@P" => {
                    let number = self.argument_number()?;
                    self.text.eat(b'=');
                    if arguments.insert(number, self.any_value()?).is_some() && !self.is_blind {
                        refuse!("`@P{number}` stands twice");
                    }
                }
                key => modal = Some(key == "MODAL_BLOCK"),
            }
        }
        let Some(callee) = callee else { refuse!("the cycle's `NAME` is missing") };
        let call = callee.map(|callee| Call::Program(callee, Some(arguments)));
        if let (Some(call), Some(follows_any_block)) = (&call, modal) {
            self.program.modal_cycle = Some(ModalCycle { call: call.clone(), follows_any_block });
        }
        Ok(call)
    }

    /// What follows `SEQUENCE [` (8.7).
    fn sequence(&mut self) -> Result<Option<Call>> {
        let (mut name, mut labels, mut passes) = (None, Vec::new(), 1);
        let (mut is_open_ended, mut ends_at_call) = (false, false);
        while !self.text.eat(b']') {
            if let Some(label) = self.text.label() {
                labels.push(Some(Label::named(label)));
                continue;
            }
            match self.text.key(&["NAME", "N", "REPEAT", "ENDTAG", "BEGIN"])? {
                "NAME" => {
                    self.text.eat(b'=');
                    name = Some(self.called_name()?);
                }
                "N" => labels.push(self.whole_value("a block number", 0..=u32::MAX)?.map(Label::Number)),
                "REPEAT" => passes = self.whole_value("`REPEAT`", 1..=u32::MAX)?.unwrap_or(1),
                key => (is_open_ended, ends_at_call) = (true, ends_at_call || key == "ENDTAG"),
            }
        }
        let labels = match labels.as_slice() {
            [Some(first)] => (first.clone(), (!is_open_ended).then(|| first.clone())),
            [Some(first), Some(last)] => (first.clone(), Some(last.clone())),
            [_] | [_, _] => return Ok(None),
            _ => refuse!("a block sequence takes one or two block numbers or labels"),
        };
        let level = &self.program.level;
        let callee = match name {
            Some(None) => return Ok(None),
            Some(Some(name)) if self.program.local(level.file(), &name).is_ok() => {
                Some(self.local_callee(name))
            }
            Some(Some(name)) if !name.eq_ignore_ascii_case(&level.name) => Some(self.file_callee(&name)?),
            _ => None,
        };
        let call = (level.file().into(), self.program.line);
        Ok(Some(Call::Sequence(Sequence { callee, labels, passes, ends_at_call, call })))
    }

    /// What follows `#FILE NAME`.
    pub fn file_names(&mut self) -> Result<()> {
        self.text.expect(b'[')?;
        while !self.text.eat(b']') {
            let word =
                self.text.take_name("a word such as `G81`, or `]`")?.to_uppercase().replace("M06", "M6");
            self.text.eat(b'=');
            let name = self.text_expression()?;
            match (word.as_str(), word.strip_prefix('G').and_then(|number| number.parse().ok())) {
                ("MSG", _) => self.program.log.name = Some(name),
                ("M6" | "D", _) | (_, Some(80..=89 | 800..=839)) if name.is_empty() => {
                    drop(self.program.bindings.remove(&word))
                }
                ("M6" | "D", _) | (_, Some(80..=89 | 800..=839)) => {
                    drop(self.program.bindings.insert(word, name))
                }
                _ => refuse!(
                    "a file can be bound to MSG, M6, D, G80 to G89 and G800 to G839, but not to `{word}`"
                ),
            }
        }
        Ok(())
    }

    /// The call that is bound to `M6` or `D`. Within that program the word is a plain one.
    pub fn bound_call(&self, word: &str) -> Result<Option<Call>> {
        let Some(name) = self.program.bindings.get(word) else { return Ok(None) };
        let callee = self.file_callee(name)?;
        let is_running = self
            .program
            .levels()
            .any(|level| level.file() == callee.file && !matches!(level.role, Role::Main));
        Ok((!is_running).then_some(Call::Program(callee, None)))
    }

    /// What follows one of `G80` to `G89` and `G800` to `G839` (4.8).
    pub fn bound_g_call(&mut self, number: u32) -> Result<Option<Call>> {
        let arguments = self.text.eat(b'[').then(|| self.listed_arguments()).transpose()?;
        match self.program.bindings.get(&format!("G{number}")) {
            Some(name) => Ok(Some(Call::Program(self.file_callee(name)?, arguments))),
            None if self.is_blind => Ok(None),
            None => Err(Fault::new(format!("no file is bound to `G{number}`")).help(format!(
                "there are no built-in cycles: bind one with `#FILE NAME [G{number}=\"cycle.nc\"]`"
            ))),
        }
    }

    /// Each may read those before it as `@P`.
    fn listed_arguments(&mut self) -> Result<BTreeMap<u32, Value>> {
        let (mut arguments, mut visible) = (BTreeMap::new(), self.variables.arguments());
        for number in 1..=MAX_LISTED_ARGUMENTS {
            if !matches!(self.text.peek(), Some(b',' | b']')) {
                self.variables.enter(Some(&visible));
                let value = self.any_value();
                self.variables.leave();
                visible.insert(number, value.clone()?);
                arguments.insert(number, value?);
            }
            if !self.text.eat(b',') {
                break;
            }
        }
        self.text.expect(b']').map(|()| arguments)
    }
}
