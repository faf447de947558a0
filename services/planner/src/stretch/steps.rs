//! Writes a stretch's pieces as steps for the servo, with the cues at their places between them.

use std::collections::VecDeque;

use smallvec::SmallVec;
use tactus_model::piece::{Cubic, Cue, Piece, Step};

use super::Terms;
use super::caps::Capped;
use super::overlap::{self, Side, Tip};
use crate::fit::Polynomial;
use crate::outlet::Outlet;

/// A piece with more cues is cut, as the servo must hold all of them before the piece itself.
const MAX_CUES: usize = 256;

pub struct Steps {
    terms: Terms,
    corner: Option<Tip>,
    has_begun: bool,
    /// Each by the programmed length before it.
    cues: VecDeque<(f64, Cue)>,
    /// The programmed length that has gone out.
    source: f64,
    /// The axes that have moved.
    slots: SmallVec<[usize; 9]>,
}

impl Steps {
    pub fn new(terms: Terms, corner: Option<Tip>) -> Self {
        Self { terms, corner, has_begun: false, cues: VecDeque::new(), source: 0.0, slots: SmallVec::new() }
    }

    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    pub fn add_cue(&mut self, source: f64, cue: Cue) {
        self.cues.push_back((source, cue));
    }

    pub fn write(&mut self, capped: &mut Vec<Capped>, filter_time: f64, closes: bool, outlet: &mut Outlet) {
        let Some(last) = capped.last() else { return };
        self.slots = last.span.axes.iter().map(|polynomial| polynomial.slot).collect();
        if !std::mem::replace(&mut self.has_begun, true) {
            let Terms { machine, pace, .. } = &self.terms;
            let overlap = self.corner.take().filter(|_| filter_time > 0.0).and_then(|ending| {
                let starting = Tip::new(Side::Start, capped.iter(), closes, filter_time, &self.terms)?;
                Some(overlap::longest(&ending, &starting, machine))
            });
            outlet.push(Step::Begin { filter_time, overlap: overlap.unwrap_or(0.0), pace: *pace });
        }
        for capped in capped.drain(..) {
            self.write_piece(capped, outlet);
        }
    }

    fn write_piece(&mut self, Capped { mut span, mut piece }: Capped, outlet: &mut Outlet) {
        let (source, per_source) = (self.source, span.length / (span.source_end - self.source));
        // Marks closer than half a cycle's travel would be reported together anyway.
        let crowded = piece.speed.min(piece.feed) * self.terms.machine.cycle / 2.0;
        let (mut cut, mut count, mut last_mark) = (0.0, 0, None);
        while let Some((at, cue)) = self.cues.pop_front_if(|(at, _)| *at < span.source_end || *at <= source) {
            let place = if at > source { ((at - source) * per_source).min(span.length) } else { 0.0 };
            if count >= MAX_CUES && place > cut && place < span.length {
                self.push_piece(Piece { length: place - cut, ..piece }, &span.axes, outlet);
                span.axes.iter_mut().for_each(|polynomial| shift(polynomial, place - cut));
                (piece.length, cut, count, last_mark) = (span.length - place, place, 0, None);
            }
            let (step, is_mark) = (Step::Cue { offset: place - cut, cue }, matches!(cue, Cue::Mark(_)));
            if is_mark
                && last_mark
                    .is_some_and(|first: f64| first > 0.0 && place - first < crowded || place == first)
            {
                outlet.replace_last(step);
            } else {
                outlet.push(step);
                (count, last_mark) = (count + 1, is_mark.then_some(place));
            }
        }
        self.push_piece(piece, &span.axes, outlet);
        self.source = span.source_end.max(source);
    }

    fn push_piece(&self, piece: Piece, axes: &[Polynomial], outlet: &mut Outlet) {
        let machine = &self.terms.machine;
        let cubics =
            axes.iter().map(|it| Cubic { axis: machine.axes[it.slot].axis, coefficients: it.powers });
        outlet.push_with(Step::Piece(piece), cubics);
    }

    /// Closes the stretch exactly on `end`.
    pub fn finish(self, end: &[f64], outlet: &mut Outlet) {
        let machine = &self.terms.machine;
        let cubics = self
            .slots
            .iter()
            .map(|&slot| Cubic { axis: machine.axes[slot].axis, coefficients: [end[slot], 0.0, 0.0, 0.0] });
        outlet.push_with(Step::End { axes: self.slots.len() as u8 }, cubics);
        for (_, cue) in self.cues {
            outlet.push(Step::Cue { offset: 0.0, cue });
        }
    }
}

/// Makes a polynomial start `offset` later.
fn shift(polynomial: &mut Polynomial, offset: f64) {
    let [c0, c1, c2, c3] = polynomial.powers;
    let value = c0 + offset * (c1 + offset * (c2 + offset * c3));
    polynomial.powers = [value, c1 + offset * (2.0 * c2 + 3.0 * c3 * offset), c2 + 3.0 * c3 * offset, c3];
}
