//! How a line starts, which tells a block from a statement that steers the program.

use std::fmt;

use super::{Cursor, Scope};
use crate::fault::{Fault, Result, refuse};
use crate::number::whole;

/// What follows the `o` of an O-word.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Label {
    /// `o100`.
    Number(u32),
    /// `o<name>`, in lower case.
    Name(String),
    /// `o[#1]`, in a program that is not running.
    Unknown,
}

impl Label {
    /// The name of the file that holds the subroutine of this label.
    pub fn file_name(&self) -> Option<String> {
        match self {
            Self::Number(number) => Some(format!("{number}.ngc")),
            Self::Name(name) if !name.contains(['/', '\\']) => Some(format!("{name}.ngc")),
            _ => None,
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "o{number}"),
            Self::Name(name) => write!(f, "o<{name}>"),
            Self::Unknown => f.write_str("o[...]"),
        }
    }
}

/// What an O-word does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Keyword {
    Sub,
    EndSub,
    Call,
    Return,
    If,
    ElseIf,
    Else,
    EndIf,
    Do,
    While,
    EndWhile,
    Repeat,
    EndRepeat,
    Break,
    Continue,
}

const KEYWORDS: [(&str, Keyword); 15] = [
    ("SUB", Keyword::Sub),
    ("ENDSUB", Keyword::EndSub),
    ("CALL", Keyword::Call),
    ("RETURN", Keyword::Return),
    ("IF", Keyword::If),
    ("ELSEIF", Keyword::ElseIf),
    ("ELSE", Keyword::Else),
    ("ENDIF", Keyword::EndIf),
    ("DO", Keyword::Do),
    ("WHILE", Keyword::While),
    ("ENDWHILE", Keyword::EndWhile),
    ("REPEAT", Keyword::Repeat),
    ("ENDREPEAT", Keyword::EndRepeat),
    ("BREAK", Keyword::Break),
    ("CONTINUE", Keyword::Continue),
];

impl fmt::Display for Keyword {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_ascii_lowercase())
    }
}

/// What a line is. Conditions, targets and arguments are still to be read.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Statement {
    /// Words, assignments and comments, or nothing.
    Block,
    /// `%`.
    Percent,
    /// `O1234`, which opens a numbered program.
    Program(u32),
    /// An O-word.
    Flow(Label, Keyword),
    /// Macro B's `IF`.
    If,
    /// Macro B's `GOTO`.
    Goto,
    /// Macro B's `WHILE`.
    While,
    /// Macro B's `DO` without a condition.
    Do(u32),
    /// Macro B's `END`.
    End(u32),
    /// Macro B's `DPRNT`.
    Print,
}

/// What may stand before a statement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Head {
    /// Whether a `/` marks the line.
    pub is_skippable: bool,
    /// Its `N` number.
    pub number: Option<f64>,
}

impl Cursor<'_> {
    /// Reads the start of a line.
    #[inline]
    pub fn head(&mut self) -> Result<Head> {
        let is_skippable = self.eat(b'/');
        if is_skippable && matches!(self.peek(), Some(b'1'..=b'9')) {
            self.bump();
        }
        if !self.eat(b'N') {
            return Ok(Head { is_skippable, number: None });
        }
        let number = self.number()?.ok_or_else(|| self.expected("a block number"))?;
        Ok(Head { is_skippable: self.eat(b'/') || is_skippable, number: Some(number.value) })
    }

    /// Reads what follows the head, as far as is needed to tell what it is.
    #[inline]
    pub fn statement(&mut self, scope: &dyn Scope) -> Result<Statement> {
        let mut ahead = *self;
        let Some(first) = ahead.peek() else { return Ok(Statement::Block) };
        ahead.bump();
        match (first, ahead.peek()) {
            (b'O' | b':' | b'%' | b'$' | b'(', _) | (b'A'..=b'Z', Some(b'A'..=b'Z')) => {
                self.keyword_statement(scope)
            }
            _ => Ok(Statement::Block),
        }
    }

    fn keyword_statement(&mut self, scope: &dyn Scope) -> Result<Statement> {
        const REFUSED: [&str; 2] = ["BPRNT", "SETVN"];
        let before = *self;
        while self.comment()?.is_some() {}
        if self.eat(b'%') {
            return Ok(Statement::Percent);
        }
        if self.eat(b'O') || self.eat(b':') {
            return self.o_word(scope);
        }
        if let Some(name) = REFUSED.iter().find(|name| self.eat_word(name)) {
            refuse!("the statement {name} is not supported");
        }
        let mut command = *self;
        if command.eat(b'$')
            && (matches!(command.peek(), None | Some(b'$' | b'A'..=b'Z'))
                || command.number()?.is_some() && command.eat(b'='))
        {
            return Err(
                Fault::new("GRBL's `$` commands are not supported").help("settings belong in the cell file")
            );
        }
        Ok(match () {
            () if self.eat_word("GOTO") => Statement::Goto,
            () if self.eat_word("DPRNT") => Statement::Print,
            // Printing needs no port here, so these leave an empty block.
            () if self.eat_word("POPEN") || self.eat_word("PCLOS") => {
                self.finish().map(|()| Statement::Block)?
            }
            () if self.eat_word("WHILE") || self.eat_word("WH") => Statement::While,
            () if self.eat_word("DO") => Statement::Do(self.loop_number()?),
            () if self.eat_word("END") => Statement::End(self.loop_number()?),
            // `I FIX[#1]` is a word.
            () if !{ *self }.eat_word("IFIX") && !{ *self }.eat_word("IFUP") && self.eat_word("IF") => {
                Statement::If
            }
            () => {
                *self = before;
                Statement::Block
            }
        })
    }

    fn o_word(&mut self, scope: &dyn Scope) -> Result<Statement> {
        let label = if self.eat(b'<') {
            Label::Name(self.name()?)
        } else {
            let number = self.value(scope)?.unwrap_or(0.0);
            match whole(number) {
                Some(number) => Label::Number(number),
                None if number.is_nan() => Label::Unknown,
                None => refuse!("the number of an O-word must be whole, but is {number}"),
            }
        };
        match (self.eat_any(&KEYWORDS), label) {
            (Some(keyword), label) => Ok(Statement::Flow(label, keyword)),
            (None, Label::Number(number)) => self.finish().map(|()| Statement::Program(number)),
            (None, _) => Err(self.expected("a keyword such as `sub`, `call` or `if`")),
        }
    }

    /// The number after `DO` or `END`, which ends its line.
    fn loop_number(&mut self) -> Result<u32> {
        let number =
            self.number()?.and_then(|number| whole(number.value)).filter(|number| (1..=30).contains(number));
        let number = number.ok_or_else(|| Fault::new("DO and END need a number from 1 to 30"))?;
        self.finish().map(|()| number)
    }

    /// The rest of a `WHILE`: its condition and the number of its `DO`.
    pub fn while_loop(&mut self, scope: &dyn Scope) -> Result<(f64, u32)> {
        let condition = self.bracketed(scope)?;
        if !self.eat_word("DO") {
            return Err(self.expected("`DO`"));
        }
        Ok((condition, self.loop_number()?))
    }

    /// The rest of a `GOTO`: the number of a block, or `None` where that is not known.
    pub fn jump_target(&mut self, scope: &dyn Scope) -> Result<Option<u32>> {
        let target = self.expression(scope)?.ok_or_else(|| Fault::new("the target of GOTO is vacant"))?;
        self.finish()?;
        match whole(target.round()) {
            None if !target.is_nan() => refuse!("there is no block N{target}"),
            number => Ok(number),
        }
    }

    /// What follows the condition of an `IF`: `true` for a `GOTO`, and `false` for a block.
    pub fn consequence_jumps(&mut self) -> Result<bool> {
        let has_then = self.eat_word("THEN");
        match self.peek() {
            _ if self.eat_word("GOTO") => Ok(true),
            None | Some(b'(' | b';') => {
                Err(self.expected(if has_then { "an assignment" } else { "`GOTO` or `THEN`" }))
            }
            Some(_) => Ok(false),
        }
    }

    /// The rest of a `DPRNT`: its text, with a blank for each `*`, and `#1[53]` as a value with three decimals.
    pub fn printed_text(&mut self, scope: &dyn Scope) -> Result<String> {
        self.expect(b'[')?;
        let mut text = String::new();
        while !self.eat(b']') {
            let byte = self.peek().filter(u8::is_ascii).ok_or_else(|| self.expected("plain text or `]`"))?;
            if byte != b'#' {
                text.push(if byte == b'*' { ' ' } else { char::from(byte) });
                self.bump();
                continue;
            }
            let value = self.value(scope)?.unwrap_or(0.0) + 0.0;
            let Some(format @ 0..=99) = whole(self.bracketed(scope)?) else {
                refuse!("the format of a value is two digits: those before its point, and those after");
            };
            text += &format!("{value:.*}", format as usize % 10);
        }
        self.finish().map(|()| text)
    }

    /// The values in brackets that end the line of an O-word: as many as its keyword takes.
    pub fn flow_values(&mut self, keyword: Keyword, scope: &dyn Scope) -> Result<Vec<f64>> {
        let (least, most) = match keyword {
            Keyword::Call => (0, 30),
            Keyword::EndSub | Keyword::Return => (0, 1),
            Keyword::If | Keyword::ElseIf | Keyword::While | Keyword::Repeat => (1, 1),
            _ => (0, 0),
        };
        let mut values = Vec::new();
        while values.len() < least || values.len() < most && self.peek() == Some(b'[') {
            values.push(self.bracketed(scope)?);
        }
        self.finish().map(|()| values)
    }
}
