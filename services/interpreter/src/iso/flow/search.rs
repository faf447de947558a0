//! Looking for a line, one line in each step, so that a long file never blocks the channel.

use super::calls::program_file_names;
use super::{Flow, Spot};
use crate::fault::{Fault, Result};
use crate::iso::machine::{Call, Machine};
use crate::iso::syntax::{Cursor, Keyword, Label, Statement, Unknown};

/// The cache of searches starts afresh beyond this size.
const MOST_FOUND: usize = 4096;

/// A line to look for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::iso) enum Goal {
    /// The O-word further on that has this label and keyword.
    Closing(Label, Keyword),
    /// The next `elseif`, `else` or `endif` of this label.
    Branch(Label),
    /// Macro B's `END` of this number.
    End(u32),
    /// The block of this number: further on in the program, or else from its start.
    Block(u32),
    /// The `O` line of a numbered program, anywhere in the file.
    Program(u32),
    /// The definition of a subroutine, anywhere in the file.
    Subroutine(Label),
}

impl Goal {
    fn is_met_by(&self, number: Option<f64>, statement: &Statement) -> bool {
        match (self, statement) {
            (Self::Closing(label, keyword), Statement::Flow(other, found)) => {
                label == other && keyword == found
            }
            (
                Self::Branch(label),
                Statement::Flow(other, Keyword::ElseIf | Keyword::Else | Keyword::EndIf),
            )
            | (Self::Subroutine(label), Statement::Flow(other, Keyword::Sub)) => label == other,
            (Self::End(wanted), Statement::End(found))
            | (Self::Program(wanted), Statement::Program(found)) => wanted == found,
            (Self::Block(wanted), _) => number == Some(f64::from(*wanted)),
            _ => false,
        }
    }

    /// Whether a statement ends the stretch of text in which the goal may lie.
    fn is_fenced_by(&self, statement: &Statement) -> bool {
        match self {
            Self::Program(_) | Self::Subroutine(_) => false,
            Self::Closing(_, Keyword::EndSub) => matches!(statement, Statement::Flow(_, Keyword::Sub)),
            _ => matches!(statement, Statement::Program(_)),
        }
    }

    /// The fault of not finding it.
    pub fn missing(&self) -> Fault {
        match self {
            Self::Closing(label, keyword) => Fault::new(format!("`{label} {keyword}` is missing")),
            Self::Branch(label) => Fault::new(format!("`{label} endif` is missing")),
            Self::End(number) => Fault::new(format!("END{number} is missing")),
            Self::Block(number) => Fault::new(format!("the program has no block N{number}")),
            Self::Program(number) => Fault::new(format!("there is no program O{number}")).help(format!(
                "put it in this file, or as {} beside this file or in the channel's library",
                program_file_names(*number)[0]
            )),
            Self::Subroutine(label) => Fault::new(format!("there is no subroutine {label}")).help(format!(
                "define it in this file, or in {} beside this file or in the channel's library",
                label.file_name().unwrap_or_default()
            )),
        }
    }
}

/// A search under way.
pub(super) struct Search {
    goal: Goal,
    /// The line that started it.
    from: Spot,
    /// Where to look once more after reaching the end.
    second_start: Option<Spot>,
    /// The call that needs the line.
    call: Option<Call>,
}

impl Flow {
    /// Whether the next step belongs to a search.
    #[inline]
    pub fn is_searching(&self) -> bool {
        self.search.is_some()
    }

    /// Starts looking from the next line on.
    pub(super) fn start_search(&mut self, goal: Goal) -> Result<()> {
        self.search_from(self.next_spot(), goal, None)
    }

    /// Starts looking from `start` on.
    pub(super) fn search_from(&mut self, start: Spot, goal: Goal, call: Option<Call>) -> Result<()> {
        let from = self.this_spot();
        let start = self.found.get(&(from, goal.clone())).copied().unwrap_or(start);
        let second_start = matches!(goal, Goal::Block(_)).then_some(self.level.start);
        self.search = Some(Search { goal, from, second_start, call });
        self.go_to(start)
    }

    /// Looks at one line.
    pub fn search(&mut self, machine: &mut Machine) -> Result<()> {
        let Some(mut search) = self.search.take() else { return Ok(()) };
        if self.next_line(machine)? {
            // Lines that are passed over may be faulty: only a line that is reached fails the run.
            let mut cursor = Cursor::new(self.line(), 0);
            let number = cursor.head().ok().and_then(|head| head.number);
            let statement = cursor.statement(&Unknown).unwrap_or(Statement::Block);
            if search.goal.is_met_by(number, &statement) {
                let rest = cursor.offset();
                return self.arrive(search, statement, rest, machine);
            }
            if !search.goal.is_fenced_by(&statement) {
                self.search = Some(search);
                return Ok(());
            }
        }
        if let Some(start) = search.second_start.take() {
            self.search = Some(search);
            return self.go_to(start);
        }
        // Coming by again, the search ends at once.
        self.remember(&search, self.next_spot());
        self.stand_at(search.from, machine)?;
        match (&search.goal, search.call) {
            (&Goal::Program(number), Some(call)) => {
                self.call_file(number, call, search.goal.missing(), machine)
            }
            _ => Err(search.goal.missing()),
        }
    }

    fn remember(&mut self, search: &Search, end: Spot) {
        if self.found.len() == MOST_FOUND {
            self.found.clear();
        }
        self.found.insert((search.from, search.goal.clone()), end);
    }

    fn arrive(
        &mut self,
        search: Search,
        statement: Statement,
        rest: usize,
        machine: &mut Machine,
    ) -> Result<()> {
        let (this, next) = (self.this_spot(), self.next_spot());
        self.remember(&search, this);
        if let Some(call) = search.call {
            self.stand_at(search.from, machine)?;
            let start = if matches!(search.goal, Goal::Block(_)) { this } else { next };
            return self.enter(call, start, true, machine);
        }
        match (search.goal, statement) {
            (Goal::Block(_), _) => self.go_to(this),
            (_, Statement::Flow(label, keyword)) => self.arrive_at_o_word(label, keyword, rest, machine),
            _ => Ok(()),
        }
    }
}
