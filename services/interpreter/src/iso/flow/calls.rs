//! Calls and returns, within a file and between files.

use std::collections::BTreeMap;
use std::sync::Arc;

use tactus_model::cell::Family;

use super::o_words::Open;
use super::search::Goal;
use super::{File, Flow, Spot};
use crate::fault::{Fault, Result, refuse};
use crate::iso::machine::{Call, Machine, Outcome, Target};
use crate::iso::syntax::{Keyword, Label};
use crate::reader::{Mark, Reader};

const MAX_CALL_DEPTH: usize = 64;
/// How many files a program may call.
pub(in crate::iso) const MAX_OPEN_FILES: usize = 200;

/// The main program, or one call.
#[derive(Default)]
pub(super) struct Level {
    /// The call with the line that made it; `None` for the main program.
    call: Option<(Call, Spot)>,
    /// Where each round of the call starts.
    entry: Spot,
    /// Where the program starts whose block numbers count.
    pub start: Spot,
    /// Whether the program's `O` line lies behind.
    pub has_title: bool,
    /// The O-words that it is inside of, outermost first.
    pub open: Vec<Open>,
    /// The start of each Macro B loop that it is inside of.
    pub loops: BTreeMap<u32, Spot>,
}

/// The names that the file of a numbered program may have.
pub(in crate::iso) fn program_file_names(number: u32) -> Vec<String> {
    let stems = [
        format!("O{number:04}"),
        format!("O{number:05}"),
        format!("O{number}"),
        format!("{number}"),
        format!("{number:04}"),
    ];
    stems
        .iter()
        .flat_map(|stem| [".nc", "", ".ngc", ".tap", ".cnc", ".txt"].map(|suffix| format!("{stem}{suffix}")))
        .collect()
}

/// The programs that `M98 P` may mean, each with its rounds, in the order in which they are tried.
/// Fanuc writes the rounds before a program number of four digits.
pub(in crate::iso) fn program_numbers(word: u32, family: Option<Family>) -> Vec<(u32, u32)> {
    match family {
        _ if word < 10_000 => vec![(word, 1)],
        Some(Family::Fanuc) => vec![(word % 10_000, word / 10_000)],
        Some(Family::Haas) => vec![(word, 1)],
        _ => vec![(word, 1), (word % 10_000, word / 10_000)],
    }
}

impl Flow {
    /// Looks for what the present line calls, and goes there.
    pub fn call(&mut self, mut call: Call, machine: &mut Machine) -> Result<()> {
        let top = Spot { file: self.file, mark: Mark::default() };
        match call.target.clone() {
            _ if call.rounds == 0 => Ok(()),
            Target::Subroutine(label) | Target::Profile(label) => {
                if let Some(&start) = self.subroutines.get(&label) {
                    return self.enter(call, start, true, machine);
                }
                let file = self.open_file(label.file_name().as_slice())?;
                self.search_from(file.unwrap_or(top), Goal::Subroutine(label), Some(call))
            }
            Target::Block(number) => self.search_from(self.next_spot(), Goal::Block(number), Some(call)),
            Target::CountedProgram(word) => {
                let (number, rounds) = program_numbers(word, machine.settings().family)[0];
                call.rounds = rounds;
                self.search_from(top, Goal::Program(number), Some(call))
            }
            Target::Program(number) | Target::Macro(number) | Target::ModalMacro(number) => {
                self.search_from(top, Goal::Program(number), Some(call))
            }
        }
    }

    /// Goes on with a call whose numbered program is not in the caller's file.
    pub(super) fn call_file(
        &mut self,
        number: u32,
        call: Call,
        missing: Fault,
        machine: &mut Machine,
    ) -> Result<()> {
        if let Some(start) = self.open_file(&program_file_names(number))? {
            return self.enter(call, start, false, machine);
        }
        let Target::CountedProgram(word) = call.target else { return Err(missing) };
        match program_numbers(word, machine.settings().family)[..] {
            [_, (number, rounds)] => {
                self.call(Call { target: Target::Program(number), rounds, ..call }, machine)
            }
            _ => Err(missing),
        }
    }

    /// The start of the file that has one of these names.
    fn open_file(&mut self, names: &[String]) -> Result<Option<Spot>> {
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        let Some(path) = self.context.find(&names, &self.files[self.file].path) else { return Ok(None) };
        let file = self.files.iter().position(|file| *file.path == *path).unwrap_or(self.files.len());
        if file == MAX_OPEN_FILES {
            refuse!("the program calls more than {MAX_OPEN_FILES} files");
        }
        if file == self.files.len() {
            self.files.push(File { reader: Reader::open(&*self.context.library, &path)?, path: path.into() });
        }
        Ok(Some(Spot { file, mark: Mark::default() }))
    }

    /// Makes the call of the present line, whose first line is `entry`.
    pub(super) fn enter(
        &mut self,
        call: Call,
        entry: Spot,
        has_title: bool,
        machine: &mut Machine,
    ) -> Result<()> {
        if self.callers.len() == MAX_CALL_DEPTH {
            refuse!("calls are nested more than {MAX_CALL_DEPTH} deep");
        }
        if let Target::Subroutine(label) | Target::Profile(label) = &call.target {
            self.subroutines.insert(label.clone(), entry);
        }
        machine.enter(&call, Arc::clone(&self.files[entry.file].path));
        let start = if matches!(call.target, Target::Block(_)) { self.level.start } else { entry };
        let level =
            Level { call: Some((call, self.this_spot())), entry, start, has_title, ..Level::default() };
        self.callers.push(std::mem::replace(&mut self.level, level));
        self.go_to(entry)
    }

    /// Goes back to the line that made the present call, and makes it again if rounds are left.
    fn leave(&mut self, machine: &mut Machine) -> Result<bool> {
        let Some(caller) = self.callers.pop() else { return Ok(false) };
        let Level { call, entry, start, .. } = std::mem::replace(&mut self.level, caller);
        let Some((call, line)) = call else { return Ok(false) };
        machine.leave_text();
        self.stand_at(line, machine)?;
        machine.leave(&call.target)?;
        let again = call.rounds > 1;
        if again {
            let entry = if matches!(call.target, Target::Block(_)) { entry } else { start };
            self.enter(Call { rounds: call.rounds - 1, ..call }, entry, true, machine)?;
        }
        Ok(again)
    }

    fn target(&self) -> Option<&Target> {
        self.level.call.as_ref().map(|(call, _)| &call.target)
    }

    /// Carries out an `endsub` or a `return`.
    pub(super) fn leave_subroutine(
        &mut self,
        label: &Label,
        keyword: Keyword,
        value: Option<f64>,
        machine: &mut Machine,
    ) -> Result<()> {
        match self.target() {
            Some(Target::Subroutine(called) | Target::Profile(called))
                if called == label || keyword == Keyword::Return => {}
            _ => refuse!("`{label} {keyword}` is not inside a call of {label}"),
        }
        if let (Keyword::EndSub, Some(open)) = (keyword, self.level.open.last()) {
            return Err(open.unclosed());
        }
        machine.set_returned(value);
        self.leave(machine).map(drop)
    }

    /// Carries out an `M99`, which may name the block to go on at.
    pub fn leave_program(&mut self, block: Option<u32>, machine: &mut Machine) -> Result<Outcome> {
        match self.target() {
            Some(Target::Subroutine(label) | Target::Profile(label)) => {
                refuse!("M99 cannot end the subroutine {label}")
            }
            None if block.is_none() && !machine.main_program_repeats() => return Ok(Outcome::End),
            None if block.is_none() => self.go_to(self.level.start)?,
            _ => {}
        }
        let again = self.leave(machine)?;
        Ok(block.filter(|_| !again).map_or(Outcome::Next, Outcome::Jump))
    }
}
