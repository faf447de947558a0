//! The words of one block.

use std::cell::Cell;
use std::ops::Range;

use super::{Cursor, G, Group, Parameter, Scope};
use crate::fault::{Fault, Result, refuse};
use crate::number::whole;

/// The axes that a program can name. Positions are kept in this order.
pub(crate) const AXIS_LETTERS: [u8; 9] = *b"XYZABCUVW";

// Words that have no letter get the bytes round the alphabet, so that all words share one table.
/// `@`.
pub(crate) const POLAR_RADIUS: u8 = b'@';
/// `$`.
pub(crate) const SPINDLE: u8 = b'Z' + 1;
/// `,C`.
pub(crate) const CORNER_CHAMFER: u8 = b'Z' + 2;
/// `,R`.
pub(crate) const CORNER_RADIUS: u8 = b'Z' + 3;
/// `^`.
pub(crate) const POLAR_ANGLE: u8 = b'^';

/// No machine has a use for more, and sums and squares of such words stay finite.
const LARGEST_WORD: f64 = 1e12;
const MAX_M_CODES: usize = 8;

const fn slot(letter: u8) -> usize {
    (letter & 31) as usize
}

#[inline]
const fn bits(mut letters: &[u8]) -> u32 {
    let mut bits = 0;
    while let [first, rest @ ..] = letters {
        (bits, letters) = (bits | 1 << slot(*first), rest);
    }
    bits
}

const AXES: u32 = bits(&AXIS_LETTERS);
const POLAR: u32 = bits(&[POLAR_RADIUS, POLAR_ANGLE]);

/// A block as read. It notes which words are asked for, so that none is passed over in silence.
#[derive(Default)]
pub(crate) struct Block {
    given: u32,
    used: Cell<u32>,
    /// The words that are plain numbers without a decimal point.
    pointless: u32,
    values: [f64; 32],
    spans: [(u16, u16); 32],
    codes: [Option<G>; Group::COUNT],
    /// A bit for each group that has a code.
    groups: u32,
    /// Its M codes, as written.
    pub m_codes: Vec<u32>,
    /// The parameters that it sets.
    pub assignments: Vec<(Parameter, Option<f64>)>,
    /// The arguments of a macro call, each with its letter and the number of its local parameter.
    pub arguments: Vec<(u8, u32, f64)>,
    /// The text of its last comment.
    pub comment: Option<Range<usize>>,
}

impl Block {
    /// Replaces the block by the one that the rest of a line holds.
    #[inline]
    pub fn read(&mut self, mut cursor: Cursor, scope: &dyn Scope) -> Result<()> {
        (self.given, self.pointless, self.groups, self.comment) = (0, 0, 0, None);
        self.used.set(0);
        self.codes = [None; Group::COUNT];
        self.m_codes.clear();
        self.assignments.clear();
        self.arguments.clear();
        while let Some(first) = cursor.peek() {
            let start = cursor.offset();
            let item = match first {
                b'N' | b'O' => Err(cursor.expected("a word")),
                b'@'..=b'Z' | POLAR_ANGLE => self.read_word(first, start, &mut cursor, scope),
                _ => self.read_other(first, &mut cursor, scope),
            };
            item.map_err(|fault| fault.at(cursor.since(start)))?;
        }
        if self.groups != 0 {
            self.settle_look_ahead();
        }
        Ok(())
    }

    fn read_other(&mut self, first: u8, cursor: &mut Cursor, scope: &dyn Scope) -> Result<()> {
        let start = cursor.offset();
        match first {
            // The `;` that ends a Fanuc block must not hide the comment before it.
            b'(' | b';' => {
                self.comment = cursor.comment()?.filter(|text| !text.is_empty()).or(self.comment.take())
            }
            b'$' => self.read_word(SPINDLE, start, cursor, scope)?,
            b'#' => {
                cursor.bump();
                let parameter = cursor.parameter(scope)?;
                cursor.expect(b'=')?;
                let value = cursor.expression(scope)?;
                self.assignments.extend(parameter.map(|parameter| (parameter, value)));
            }
            _ => {
                let corner = { *cursor }.eat_any(&[(",C", CORNER_CHAMFER), (",R", CORNER_RADIUS)]);
                let corner = corner.ok_or_else(|| cursor.expected("a word"))?;
                cursor.bump();
                cursor.peek();
                self.read_word(corner, start, cursor, scope)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn read_word(&mut self, letter: u8, start: usize, cursor: &mut Cursor, scope: &dyn Scope) -> Result<()> {
        cursor.bump();
        let mut plain = *cursor;
        let is_negative = plain.eat(b'-');
        if !is_negative {
            plain.eat(b'+');
        }
        let value = if let Some(number) = plain.number()? {
            *cursor = plain;
            self.pointless |= u32::from(!number.has_point) << slot(letter);
            if is_negative { -number.value } else { number.value }
        } else {
            // A word whose value is vacant counts as not written.
            let Some(value) = calculated(letter, start, cursor, scope)? else { return Ok(()) };
            value
        };
        if value.abs() > LARGEST_WORD {
            refuse!("the value of {} is too large", spelling(letter));
        }
        match letter {
            b'G' => return self.add_g_code(value),
            _ if self.calls_macro() && !matches!(letter, b'L' | b'P') => {
                return self.add_argument(letter, value);
            }
            b'M' => return self.add_m_code(value),
            _ if self.has(letter) => refuse!("the block has two {} words", spelling(letter)),
            _ => {}
        }
        self.given |= 1 << slot(letter);
        self.values[slot(letter)] = value;
        self.spans[slot(letter)] = (start as u16, cursor.since(start).end as u16);
        Ok(())
    }

    fn add_g_code(&mut self, number: f64) -> Result<()> {
        if number.is_nan() {
            return Ok(());
        }
        let code = G::numbered(number)?;
        if let Some(other) = self.code(code.group()).filter(|&other| other != code) {
            refuse!("{other} and {code} cannot share a block");
        }
        if matches!(code, G::Call | G::ModalCall) && self.given & !bits(b"LP") != 0 {
            refuse!("{code} must stand before its arguments");
        }
        self.codes[code.group() as usize] = Some(code);
        self.groups |= 1 << code.group() as u32;
        Ok(())
    }

    fn add_m_code(&mut self, number: f64) -> Result<()> {
        const GROUPS: [&[u32]; 7] = [
            &[0, 1, 2, 30, 60, 97, 98, 99],
            &[3, 4, 5, 19],
            &[6, 61],
            &[7, 9],
            &[8, 9],
            &[48, 49, 50, 51, 52, 53],
            &[62, 63, 64, 65, 66, 67, 68],
        ];
        let code = match whole(number) {
            Some(code) => code,
            None if number.is_nan() => return Ok(()),
            None => refuse!("there is no M code M{number}"),
        };
        let clashes = |other: &&u32| {
            **other == code || GROUPS.iter().any(|group| group.contains(other) && group.contains(&code))
        };
        if let Some(other) = self.m_codes.iter().find(clashes) {
            refuse!("M{other} and M{code} cannot share a block");
        }
        if self.m_codes.len() == MAX_M_CODES {
            refuse!("a block can have at most {MAX_M_CODES} M codes");
        }
        self.m_codes.push(code);
        Ok(())
    }

    fn add_argument(&mut self, letter: u8, value: f64) -> Result<()> {
        const LOCALS: &[u8] = b"ABCIJKDEF-H-M---QRSTUVWXYZ";
        let Some(first) = LOCALS.iter().position(|&local| local == letter) else {
            refuse!("{} cannot be the argument of a macro", spelling(letter));
        };
        let mut number = first as u32 + 1;
        // I, J and K may come up to ten times, and each set takes the next three parameters.
        while matches!(letter, b'I'..=b'K') && self.arguments.iter().any(|(_, taken, _)| *taken == number) {
            number += 3;
        }
        if number > 33 || self.arguments.iter().any(|(_, taken, _)| *taken == number) {
            refuse!("the call has too many {} words", spelling(letter));
        }
        self.arguments.push((letter, number, value));
        Ok(())
    }

    /// Drops Fanuc's `G08 P`, `G05 P` and `G05.1 Q`, which switch a look-ahead that is always on here.
    /// Their words tell them from the LinuxCNC codes of the same numbers.
    fn settle_look_ahead(&mut self) {
        let only = |letters: &[u8]| self.given & !bits(letters) == 0;
        let group = match self.code(Group::Motion) {
            Some(G::Cubic) if self.has(b'P') && only(b"PR") => Group::Motion,
            Some(G::Quadratic) if self.has(b'Q') && (only(b"QR") || self.values[slot(b'Q')] > 1.0) => {
                Group::Motion
            }
            _ if self.has(b'P')
                && only(b"P")
                && self.groups == 1 << Group::Diameter as u32
                && self.is(G::Radii) =>
            {
                Group::Diameter
            }
            _ => return,
        };
        self.codes[group as usize] = None;
        self.given = 0;
    }

    /// Whether it is a `G65` or a `G66`.
    #[inline]
    pub fn calls_macro(&self) -> bool {
        matches!(self.code(Group::Macro), Some(G::Call | G::ModalCall))
    }

    /// Whether it holds nothing but a motion code and words that only a move or the feed can use.
    #[inline]
    pub fn is_bare_motion(&self) -> bool {
        self.groups & !(1 << Group::Motion as u32) == 0
            && !self.code(Group::Motion).is_some_and(G::is_turning_cycle)
            && self.given & !const { AXES | bits(b"FIJKR") } == 0
            && self.m_codes.is_empty()
            && self.assignments.is_empty()
            && self.comment.is_none()
    }

    /// Whether it holds at most comments.
    pub fn is_empty(&self) -> bool {
        self.given | self.groups == 0 && self.m_codes.is_empty() && self.assignments.is_empty()
    }

    /// Whether it holds a G code of another group than these.
    pub fn has_codes_beside(&self, groups: &[Group]) -> bool {
        groups.iter().fold(self.groups, |others, &group| others & !(1 << group as u32)) != 0
    }

    /// Its code of a group.
    #[inline]
    pub fn code(&self, group: Group) -> Option<G> {
        self.codes[group as usize]
    }

    /// Whether it holds a G code.
    pub fn is(&self, code: G) -> bool {
        self.code(code.group()) == Some(code)
    }

    /// The first of its M codes that is one of `codes`.
    pub fn m_code(&self, codes: &[u32]) -> Option<u32> {
        self.m_codes.iter().copied().find(|code| codes.contains(code))
    }

    /// Whether it holds a word. That does not use the word.
    #[inline]
    pub fn has(&self, letter: u8) -> bool {
        self.given & 1 << slot(letter) != 0
    }

    /// Whether it holds one of some words.
    pub fn has_any(&self, letters: &[u8]) -> bool {
        self.given & bits(letters) != 0
    }

    /// Whether it holds one of some words that nothing has used yet.
    #[inline]
    pub fn has_unused(&self, letters: &[u8]) -> bool {
        self.given & !self.used.get() & bits(letters) != 0
    }

    /// Whether it holds axis words or polar coordinates that nothing has used yet.
    #[inline]
    pub fn has_axes(&self) -> bool {
        self.given & !self.used.get() & (AXES | POLAR) != 0
    }

    /// Whether a word is a plain number without a decimal point.
    #[inline]
    pub fn is_pointless(&self, letter: u8) -> bool {
        self.pointless & 1 << slot(letter) != 0
    }

    /// Uses a word.
    #[inline]
    pub fn get(&self, letter: u8) -> Option<f64> {
        self.used.set(self.used.get() | 1 << slot(letter));
        self.has(letter).then(|| self.values[slot(letter)])
    }

    /// Uses a word that must not be negative.
    #[inline]
    pub fn size(&self, letter: u8) -> Result<Option<f64>> {
        match self.get(letter) {
            Some(value) if value < 0.0 => Err(self.fault(letter, "must not be negative")),
            value => Ok(value),
        }
    }

    /// Uses a word that must be a whole number from 0 on.
    pub fn count(&self, letter: u8) -> Result<Option<u32>> {
        let count =
            |value| whole(value).ok_or_else(|| self.fault(letter, "must be a whole number from 0 on"));
        self.get(letter).map(count).transpose()
    }

    /// The fault of a word, in a sentence that starts with its letter.
    pub fn fault(&self, letter: u8, predicate: &str) -> Fault {
        self.mark(letter, Fault::new(format!("{} {predicate}", spelling(letter))))
    }

    /// Puts the mark of a fault under a word.
    pub fn mark(&self, letter: u8, fault: Fault) -> Fault {
        let (start, end) = self.spans[slot(letter)];
        if self.has(letter) { fault.at(start.into()..end.into()) } else { fault }
    }

    /// Checks that every word has been used.
    #[inline]
    pub fn check_used(&self) -> Result<()> {
        match self.given & !self.used.get() {
            0 => Ok(()),
            unused => Err(self
                .fault(b'@' + unused.trailing_zeros() as u8, "has no meaning for the codes of this block")),
        }
    }
}

/// The value of a word that is no plain number.
#[cold]
fn calculated(letter: u8, start: usize, cursor: &mut Cursor, scope: &dyn Scope) -> Result<Option<f64>> {
    let mut ahead = *cursor;
    let mut name_length = 0;
    while matches!(ahead.peek(), Some(b'A'..=b'Z')) {
        ahead.bump();
        name_length += 1;
    }
    let has_value = match ahead.peek() {
        Some(b'[') => name_length != 1,
        Some(b'#' | b'+' | b'-') => name_length == 0,
        _ => false,
    };
    if !has_value {
        let fault = Fault::new(format!("{} has no value", spelling(letter))).at(cursor.since(start));
        return Err(if cursor.peek() == Some(b'O') {
            fault.help("the letter O follows, not a zero")
        } else {
            fault
        });
    }
    cursor.value(scope)
}

fn spelling(letter: u8) -> String {
    match letter {
        SPINDLE => "$".into(),
        CORNER_CHAMFER => ",C".into(),
        CORNER_RADIUS => ",R".into(),
        _ => char::from(letter).into(),
    }
}
