//! Which line comes next: files, calls, loops and jumps.
//!
//! Nothing is read ahead. A jump forwards is a [`search`] that looks at one line in each step, and a
//! jump backwards goes to a mark that was noted in passing.

mod calls;
mod o_words;
mod search;

use std::collections::BTreeMap;
use std::sync::Arc;

use tactus_model::source::Diagnostic;

use self::calls::Level;
pub(super) use self::calls::{MAX_OPEN_FILES, program_file_names, program_numbers};
pub(super) use self::search::Goal;
use self::search::Search;
use super::machine::{Machine, Outcome};
use super::syntax::{Cursor, Label, Statement};
use crate::dialect::Context;
use crate::fault::{Fault, Result, refuse};
use crate::reader::{Mark, Reader};

/// The start of a line in one of the open files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Spot {
    file: usize,
    mark: Mark,
}

struct File {
    path: Arc<str>,
    reader: Reader,
}

/// Where a program is in its text.
pub(super) struct Flow {
    context: Context,
    files: Vec<File>,
    /// The file being read.
    file: usize,
    /// The main program or the call being run.
    level: Level,
    /// The levels that wait for a return, outermost first.
    callers: Vec<Level>,
    subroutines: BTreeMap<Label, Spot>,
    search: Option<Search>,
    /// Where earlier searches from a line have led, so that a loop pays for each only once.
    found: BTreeMap<(Spot, Goal), Spot>,
    /// Whether a `%` has opened the main program.
    is_framed: bool,
}

impl Flow {
    /// Stands before the first line of the main program.
    pub fn new(context: Context, program: &str) -> Result<Self, Diagnostic> {
        Ok(Self {
            files: vec![File { path: program.into(), reader: context.open(program)? }],
            context,
            file: 0,
            level: Level::default(),
            callers: Vec::new(),
            subroutines: BTreeMap::new(),
            search: None,
            found: BTreeMap::new(),
            is_framed: false,
        })
    }

    /// Goes to the next line and tells the machine its number; `false` at the end of the file.
    #[inline]
    pub fn next_line(&mut self, machine: &mut Machine) -> Result<bool> {
        let reader = &mut self.files[self.file].reader;
        let more = reader.advance();
        machine.set_line(reader.number());
        more
    }

    /// The present line.
    #[inline]
    pub fn line(&self) -> &[u8] {
        self.files[self.file].reader.line()
    }

    /// The files that it has been in.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| &*file.path)
    }

    fn this_spot(&self) -> Spot {
        Spot { file: self.file, mark: self.files[self.file].reader.this_line() }
    }

    fn next_spot(&self) -> Spot {
        Spot { file: self.file, mark: self.files[self.file].reader.next_line() }
    }

    /// Makes a line the next one.
    fn go_to(&mut self, spot: Spot) -> Result<()> {
        self.file = spot.file;
        self.files[spot.file].reader.seek(spot.mark)
    }

    /// Makes a line that has been read before the present one again.
    fn stand_at(&mut self, spot: Spot, machine: &mut Machine) -> Result<()> {
        self.go_to(spot)?;
        self.next_line(machine).map(drop)
    }

    /// Checks that the end of the file is a proper end of the program.
    pub fn check_may_end(&self) -> Result<()> {
        self.check_nothing_open()?;
        if self.next_spot().mark.line() == 1 {
            refuse!("the file is empty");
        }
        if self.is_framed {
            let fault = Fault::new("the file ends without the closing `%`, M2 or M30");
            return Err(fault.help("it may have been cut short"));
        }
        Ok(())
    }

    fn check_nothing_open(&self) -> Result<()> {
        if !self.callers.is_empty() {
            refuse!("the subprogram ends without returning to its caller");
        }
        self.level.open.last().map_or(Ok(()), |open| Err(open.unclosed()))
    }

    /// Carries out a statement other than a block or an `IF`. The rest of it starts at byte `rest`.
    pub fn steer(&mut self, statement: Statement, rest: usize, machine: &mut Machine) -> Result<Outcome> {
        if matches!(statement, Statement::Goto | Statement::While | Statement::Do(_) | Statement::Print) {
            machine.note_macro_b();
        }
        let mut cursor = Cursor::new(self.line(), rest);
        match statement {
            Statement::Block | Statement::If => {}
            Statement::Percent if !self.callers.is_empty() && !self.level.has_title => {}
            Statement::Percent if !machine.has_begun() && !self.is_framed && !self.level.has_title => {
                self.is_framed = true;
            }
            Statement::Percent => return self.check_nothing_open().map(|()| Outcome::End),
            Statement::Program(number)
                if self.level.has_title || machine.has_begun() && self.callers.is_empty() =>
            {
                let fault = Fault::new(format!("the program runs into the program O{number}"));
                return Err(fault.help("end it with M30, or with M99 if it is a subprogram"));
            }
            Statement::Program(_) => (self.level.has_title, self.level.start) = (true, self.next_spot()),
            Statement::Flow(label, keyword) => return self.o_word(label, keyword, rest, machine),
            Statement::Goto => return Ok(cursor.jump_target(machine)?.map_or(Outcome::Next, Outcome::Jump)),
            Statement::While => match cursor.while_loop(machine)? {
                (0.0, number) => self.start_search(Goal::End(number))?,
                (_, number) => drop(self.level.loops.insert(number, self.this_spot())),
            },
            Statement::Print => machine.print(cursor.printed_text(machine)?),
            Statement::Do(number) => drop(self.level.loops.insert(number, self.this_spot())),
            Statement::End(number) => match self.level.loops.remove(&number) {
                Some(start) => self.go_to(start)?,
                None => refuse!("END{number} has no DO{number} before it"),
            },
        }
        Ok(Outcome::Next)
    }

    /// Goes on at the block of this number.
    pub fn jump(&mut self, number: u32) -> Result<()> {
        self.start_search(Goal::Block(number))
    }
}
