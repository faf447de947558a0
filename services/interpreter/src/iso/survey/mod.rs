//! Checks a program without moving anything.
//!
//! Every line of every file is read for its syntax and its [`structure`], whether it is ever reached or
//! not. A rehearsal then finds what depends on modes and values, up to where the machine must answer.

mod structure;

use std::collections::BTreeSet;

use tactus_model::geometry::Point;
use tactus_model::message::Start;
use tactus_model::op::Action;
use tactus_model::source::Diagnostic;

use self::structure::Outline;
use super::Iso;
use super::syntax::{G, Group, Label};
use crate::dialect::{Context, Survey};
use crate::interpreter::Step;

/// How many steps a rehearsal may take beyond two for each line, since a program may loop for ever.
const SPARE_STEPS: u64 = 1_000_000;
/// More would only hide the first.
const MAX_DIAGNOSTICS: usize = 200;

/// Finds the faults of a program and the files that it calls.
pub(crate) fn survey(context: &Context, program: &str) -> Survey {
    let mut findings = Findings { files: vec![program.into()], ..Findings::default() };
    findings.read_new_files(context);
    findings.rehearse(context, program);
    findings.read_new_files(context);
    findings.resolve_subroutines();
    let Findings { files, mut diagnostics, .. } = findings;
    diagnostics
        .sort_by_key(|found| (files.iter().position(|file| file == found.place.file()), found.place.line));
    Survey { diagnostics, called_files: files[1..].to_vec() }
}

#[derive(Default)]
struct Findings {
    /// The program, and then the files that it calls.
    files: Vec<String>,
    files_read: usize,
    lines: u64,
    diagnostics: Vec<Diagnostic>,
    subroutines: BTreeSet<Label>,
    /// Calls of subroutines that have no file, each with its fault in case no other file defines it.
    open_calls: Vec<(Label, Diagnostic)>,
}

impl Findings {
    /// Keeps one error and one warning for each line.
    fn report(&mut self, new: Diagnostic) {
        let is_same = |old: &Diagnostic| {
            (old.place.line, old.place.file(), old.severity)
                == (new.place.line, new.place.file(), new.severity)
        };
        if self.diagnostics.len() < MAX_DIAGNOSTICS && !self.diagnostics.iter().any(is_same) {
            self.diagnostics.push(new);
        }
    }

    fn add_file(&mut self, path: &str) {
        if !self.files.iter().any(|file| file == path) && self.files.len() <= super::flow::MAX_OPEN_FILES {
            self.files.push(path.into());
        }
    }

    fn read_new_files(&mut self, context: &Context) {
        while let Some(path) = self.files.get(self.files_read).cloned() {
            self.files_read += 1;
            Outline::new(context, &path, self).read();
        }
    }

    fn resolve_subroutines(&mut self) {
        for (label, missing) in std::mem::take(&mut self.open_calls) {
            if !self.subroutines.contains(&label) {
                self.report(missing);
            }
        }
    }

    fn rehearse(&mut self, context: &Context, program: &str) {
        let settings = context.settings();
        let position = Point::from_elem(0.0, settings.layout.axes.len());
        let start =
            Start { program: program.into(), dialect: None, memory: settings.memory.clone(), position };
        let Ok(mut iso) = Iso::new(context.clone(), start) else { return };
        // After a line that could not be read the position is in doubt, and so is the next arc.
        let (mut ops, mut is_lost, mut faults) = (Vec::new(), false, 0);
        for _ in 0..2 * self.lines + SPARE_STEPS {
            iso.has_block = false;
            let step = iso.try_step(&mut ops);
            for op in ops.drain(..) {
                if let Action::Warn(warning) = op.action {
                    self.report(*warning);
                }
            }
            let was_lost = is_lost;
            is_lost &= !(iso.has_block && iso.block.has(b'X') && iso.block.has(b'Y'));
            match step {
                Ok(Step::More) => {}
                Ok(_) => break,
                // An alarm is the program's own word on values that may be set before it runs.
                Err(_) if iso.machine.has_raised_alarm() => break,
                Err(error) => {
                    let is_arc = iso.has_block
                        && iso.block.has_any(b"IJKR")
                        && iso.block.code(Group::OneBlock) != Some(G::SetData);
                    if !(was_lost && is_arc) {
                        self.report(error);
                    }
                    is_lost |= !iso.has_block;
                    faults += 1;
                    if !iso.recover() || faults == 10 * MAX_DIAGNOSTICS {
                        break;
                    }
                }
            }
        }
        iso.flow.paths().for_each(|path| self.add_file(path));
    }
}
