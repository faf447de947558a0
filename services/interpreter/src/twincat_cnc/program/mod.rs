//! The way through a program: its files, the levels of its calls, and its branches and loops.

pub mod calls;
pub mod flow;
pub mod search;
pub mod section;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use tactus_model::source::{Origin, Place};

use self::calls::{Callee, ModalCycle, Sequence};
use self::flow::Flow;
use self::search::{Label, Spot};
use self::section::{Part, Section};
use super::commands::message::Log;
use super::machine::SavedModes;
use super::tasks::Task;
use crate::dialect::Context;
use crate::fault::{Fault, Result, refuse};
use crate::reader::{Mark, Reader};

const MAX_LEVELS: usize = 64;

/// Why a level runs.
#[derive(Debug)]
pub enum Role {
    Main,
    Subprogram,
    Cycle(SavedModes),
    Sequence(Box<Passes>),
}

/// A block sequence as it runs (8.7).
#[derive(Debug)]
pub struct Passes {
    pub sequence: Sequence,
    /// Its first block, once that has been found.
    pub first: Mark,
    /// Its last one, where it ends with a block.
    pub last: Option<Mark>,
    /// How many are to be begun yet.
    pub left: u32,
}

/// One call of a program.
pub struct Level {
    pub origin: Arc<Origin>,
    /// What follows its `%`.
    pub name: String,
    /// Where its lines start, and in which part of the file.
    pub start: (Mark, Part),
    pub section: Section,
    pub flow: Flow,
    /// What its last block has left to do.
    pub tasks: VecDeque<Task>,
    pub role: Role,
    /// Where it goes on after a call, and with which reader if the call is in another file.
    parked: (Mark, Option<Reader>),
}

impl Level {
    fn new(origin: Arc<Origin>, start: (Mark, Part), role: Role) -> Self {
        let (name, flow, tasks, parked) = Default::default();
        Self { origin, name, start, section: Section::new(start.1), flow, tasks, role, parked }
    }

    /// The path of its file.
    pub fn file(&self) -> &str {
        &self.origin.file
    }

    pub fn is_cycle(&self) -> bool {
        matches!(self.role, Role::Cycle(_))
    }
}

pub struct Program {
    /// That of the present level's file.
    pub reader: Reader,
    pub level: Level,
    /// The main program first.
    callers: Vec<Level>,
    /// The line after each `%L`, by file and by name in upper case.
    locals: BTreeMap<(Arc<str>, String), Mark>,
    /// What searches have found, by file and by the start of the program in it.
    found: BTreeMap<(Arc<str>, Mark, Label), Spot>,
    /// The files of `#FILE NAME`, by the word that calls them.
    bindings: BTreeMap<String, String>,
    pub modal_cycle: Option<ModalCycle>,
    pub log: Log,
    /// The first line of the present block.
    pub line: Mark,
    pub block_number: f64,
    /// Whether a command has been read that may bring axes of other names.
    pub exchanges_axes: bool,
    /// Whether the program has failed of its own will, with `#ERROR`.
    pub has_given_up: bool,
}

impl Program {
    pub fn new(reader: Reader, origin: Arc<Origin>) -> Self {
        Self {
            reader,
            level: Level::new(origin, (Mark::default(), Part::Head), Role::Main),
            callers: Vec::new(),
            locals: BTreeMap::new(),
            found: BTreeMap::new(),
            bindings: BTreeMap::new(),
            modal_cycle: None,
            log: Log::default(),
            line: Mark::default(),
            block_number: 0.0,
            exchanges_axes: false,
            has_given_up: false,
        }
    }

    pub fn main(&self) -> &Level {
        self.callers.first().unwrap_or(&self.level)
    }

    /// 1 in the main program.
    pub fn depth(&self) -> usize {
        self.callers.len() + 1
    }

    /// The main program first.
    pub fn levels(&self) -> impl Iterator<Item = &Level> {
        self.callers.iter().chain([&self.level])
    }

    /// The files that `#FILE NAME` has bound.
    pub fn bound_files(&self) -> impl Iterator<Item = &String> {
        self.bindings.values()
    }

    /// Notes the `%L` on the reader's line. Of two with one name, the first counts.
    pub fn add_local(&mut self, name: &str) {
        let key = (Arc::clone(&self.level.origin.file), name.to_uppercase());
        self.locals.entry(key).or_insert(self.reader.next_line());
    }

    /// Where a local subprogram of a file starts.
    pub fn local(&self, file: &str, name: &str) -> Result<Mark> {
        self.locals.get(&(file.into(), name.to_uppercase())).copied().ok_or_else(|| {
            Fault::new(format!("there is no local subprogram `{name}`"))
                .help(format!("`%L {name}` must stand in this file, before the main program"))
        })
    }

    /// Begins a level, for a call at `caller`. Without a callee it runs in the present program.
    pub fn enter(
        &mut self,
        callee: Option<&Callee>,
        role: Role,
        caller: Place,
        context: &Context,
    ) -> Result<()> {
        if self.depth() == MAX_LEVELS {
            refuse!("calls are nested more than {MAX_LEVELS} deep");
        }
        let (start, name) = match callee {
            None => (self.level.start, self.level.name.clone()),
            Some(Callee { file, local: Some(name) }) => {
                ((self.local(file, name)?, Part::Local), name.clone())
            }
            Some(_) => ((Mark::default(), Part::Head), String::new()),
        };
        let file = callee.map_or(self.level.file(), |callee| &callee.file);
        let other = (file != self.level.file()).then(|| Reader::open(&*context.library, file)).transpose()?;
        let origin = Arc::new(Origin { file: file.into(), caller: Some(caller) });
        self.level.parked =
            (self.reader.next_line(), other.map(|other| std::mem::replace(&mut self.reader, other)));
        self.callers
            .push(std::mem::replace(&mut self.level, Level { name, ..Level::new(origin, start, role) }));
        self.reader.seek(start.0)
    }

    /// Goes back to the caller, and gives the level that has ended.
    pub fn leave(&mut self) -> Result<Level> {
        let Some(mut caller) = self.callers.pop() else { refuse!("the main program has no caller") };
        if let Some(reader) = caller.parked.1.take() {
            self.reader = reader;
        }
        self.reader.seek(caller.parked.0)?;
        Ok(std::mem::replace(&mut self.level, caller))
    }
}
