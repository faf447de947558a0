//! The conditions and loops of RS274/NGC.

use super::search::Goal;
use super::{Flow, Spot};
use crate::fault::{Fault, Result, refuse};
use crate::iso::machine::{Call, Machine, Outcome, Target};
use crate::iso::syntax::{Cursor, Keyword, Label};

/// An `if`, `do`, `while` or `repeat` that the program is inside of.
pub(super) struct Open {
    label: Label,
    keyword: Keyword,
    /// Where the next round starts.
    start: Spot,
    rounds_left: f64,
}

impl Open {
    /// The fault of leaving it without its closing O-word.
    pub fn unclosed(&self) -> Fault {
        Fault::new(format!("`{} {}` is still open", self.label, self.keyword))
    }
}

impl Flow {
    /// Carries out an O-word that the program has come to. Its values start at byte `rest`.
    pub(super) fn o_word(
        &mut self,
        label: Label,
        keyword: Keyword,
        rest: usize,
        machine: &mut Machine,
    ) -> Result<Outcome> {
        machine.note_ngc();
        if matches!(keyword, Keyword::ElseIf | Keyword::Else) {
            // The branch before this one has run.
            self.close(&label, Keyword::If, keyword)?;
            return self.start_search(Goal::Closing(label, Keyword::EndIf)).map(|()| Outcome::Next);
        }
        let values = Cursor::new(self.line(), rest).flow_values(keyword, machine)?;
        let value = values.first().copied();
        let holds = value.is_some_and(|value| value != 0.0);
        let closes_do =
            self.level.open.last().is_some_and(|open| open.label == label && open.keyword == Keyword::Do);
        match keyword {
            Keyword::Sub => self.define(label)?,
            Keyword::Call => {
                let arguments = (1..).zip(values).collect();
                self.call(Call { target: Target::Subroutine(label), arguments, rounds: 1 }, machine)?;
            }
            Keyword::EndSub | Keyword::Return => self.leave_subroutine(&label, keyword, value, machine)?,
            Keyword::If if holds => self.open(label, keyword, self.next_spot(), 0.0)?,
            Keyword::If => self.start_search(Goal::Branch(label))?,
            Keyword::EndIf | Keyword::ElseIf | Keyword::Else => {
                drop(self.close(&label, Keyword::If, keyword)?)
            }
            Keyword::Do => self.open(label, keyword, self.this_spot(), 0.0)?,
            Keyword::While if closes_do => {
                let open = self.close(&label, Keyword::Do, keyword)?;
                if holds {
                    self.go_to(open.start)?;
                }
            }
            Keyword::While if holds => self.open(label, keyword, self.this_spot(), 0.0)?,
            Keyword::While => self.start_search(Goal::Closing(label, Keyword::EndWhile))?,
            Keyword::EndWhile => {
                let open = self.close(&label, Keyword::While, keyword)?;
                self.go_to(open.start)?;
            }
            Keyword::Repeat => match value.unwrap_or(0.0).round_ties_even() {
                rounds if rounds >= 1.0 => self.open(label, keyword, self.next_spot(), rounds - 1.0)?,
                _ => self.start_search(Goal::Closing(label, Keyword::EndRepeat))?,
            },
            Keyword::EndRepeat => {
                let open = self.close(&label, Keyword::Repeat, keyword)?;
                if open.rounds_left >= 1.0 {
                    self.go_to(open.start)?;
                    self.level.open.push(Open { rounds_left: open.rounds_left - 1.0, ..open });
                }
            }
            Keyword::Break | Keyword::Continue => self.leave_round(label, keyword)?,
        }
        Ok(Outcome::Next)
    }

    /// Carries out an O-word that a search has ended at.
    pub(super) fn arrive_at_o_word(
        &mut self,
        label: Label,
        keyword: Keyword,
        rest: usize,
        machine: &mut Machine,
    ) -> Result<()> {
        let is_continuing = self.level.open.last().is_some_and(|open| open.label == label);
        match keyword {
            Keyword::ElseIf | Keyword::Else => {
                match Cursor::new(self.line(), rest).flow_values(keyword, machine)?[..] {
                    [0.0] => self.start_search(Goal::Branch(label)),
                    _ => self.open(label, Keyword::If, self.next_spot(), 0.0),
                }
            }
            Keyword::While if is_continuing => self.go_to(self.this_spot()),
            _ => Ok(()),
        }
    }

    fn define(&mut self, label: Label) -> Result<()> {
        if !self.callers.is_empty() {
            refuse!("a subroutine cannot be defined inside another");
        }
        let start = self.next_spot();
        if let Some(other) = self
            .subroutines
            .insert(label.clone(), start)
            .filter(|other| *other != start && other.file == start.file)
        {
            refuse!("the subroutine {label} is already defined in line {}", other.mark.line() - 1);
        }
        self.start_search(Goal::Closing(label, Keyword::EndSub))
    }

    fn open(&mut self, label: Label, keyword: Keyword, start: Spot, rounds_left: f64) -> Result<()> {
        if let Some(open) = self.level.open.iter().find(|open| open.label == label) {
            return Err(open.unclosed().help("give each condition and each loop a label of its own"));
        }
        self.level.open.push(Open { label, keyword, start, rounds_left });
        Ok(())
    }

    fn close(&mut self, label: &Label, opening: Keyword, closing: Keyword) -> Result<Open> {
        let is_it = |open: &Open| open.label == *label && open.keyword == opening;
        match self.level.open.pop() {
            Some(open) if is_it(&open) => Ok(open),
            Some(inner) if self.level.open.iter().any(is_it) => Err(inner.unclosed()),
            _ => refuse!("`{label} {closing}` has no `{label} {opening}` before it"),
        }
    }

    fn leave_round(&mut self, label: Label, keyword: Keyword) -> Result<()> {
        let is_loop =
            |open: &Open| open.label == label && matches!(open.keyword, Keyword::Do | Keyword::While);
        let Some(depth) = self.level.open.iter().position(is_loop) else {
            refuse!("`{label} {keyword}` is not inside a `while` or `do` of that label");
        };
        let Open { keyword: opening, start, .. } = self.level.open[depth];
        // A `do` that is continued stays open, so that its condition is tested.
        self.level.open.truncate(depth + usize::from((opening, keyword) == (Keyword::Do, Keyword::Continue)));
        match (opening, keyword) {
            (Keyword::Do, _) => self.start_search(Goal::Closing(label, Keyword::While)),
            (_, Keyword::Break) => self.start_search(Goal::Closing(label, Keyword::EndWhile)),
            _ => self.go_to(start),
        }
    }
}
