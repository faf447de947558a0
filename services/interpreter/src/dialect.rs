//! What a dialect must offer, and which one a program gets.

use std::sync::Arc;

use tactus_model::cell::{Cell, Channel, Dialect};
use tactus_model::id::ChannelId;
use tactus_model::memory::{Value, Variables};
use tactus_model::message::Start;
use tactus_model::op::{Answer, Op};
use tactus_model::source::{Diagnostic, Place};

use crate::interpreter::Step;
use crate::library::Library;
use crate::reader::Reader;

/// Detection looks no further, so that a long program starts at once.
const DETECTION_LINES: u32 = 2000;

/// A running program of one dialect.
pub(crate) trait Language: Send {
    /// Carries out one block, or a bounded share of a search. The opening `Axes` is not its job.
    ///
    /// It adds `End` before it returns `Done`. After an error the ops of this call are dropped.
    fn step(&mut self, ops: &mut Vec<Op>) -> Result<Step, Diagnostic>;

    /// Takes the answer to its `Ask`, before the next step.
    fn answer(&mut self, answer: Answer);

    /// The line that it has got to.
    fn place(&self) -> Place;

    /// Its variables, spelled as in the dialect, in upper case.
    fn variables(&self) -> Variables;

    /// Sets a variable, or says why not.
    fn set_variable(&mut self, name: &str, value: Value) -> Result<(), String>;
}

/// What can be told of a program without running it.
#[derive(Debug, Default)]
pub(crate) struct Survey {
    /// Its errors and warnings, and those of the files that it calls.
    pub diagnostics: Vec<Diagnostic>,
    /// The paths of the files that it may call, directly or not, each once.
    pub called_files: Vec<String>,
}

/// The two ways into a dialect.
struct Entry {
    start: fn(Context, Start) -> Result<Box<dyn Language>, Diagnostic>,
    survey: fn(&Context, &str) -> Survey,
}

fn entry(dialect: Dialect) -> Option<Entry> {
    match dialect {
        Dialect::Iso => Some(Entry { start: crate::iso::start, survey: crate::iso::survey }),
        Dialect::TwincatCnc => {
            Some(Entry { start: crate::twincat_cnc::start, survey: crate::twincat_cnc::survey })
        }
        Dialect::NciClassic | Dialect::NciGst | Dialect::Syntec | Dialect::Trio => None,
    }
}

/// The surroundings of a program.
#[derive(Clone)]
pub(crate) struct Context {
    /// The cell.
    pub cell: Arc<Cell>,
    /// The channel that runs it.
    pub channel: ChannelId,
    /// Its files.
    pub library: Arc<dyn Library>,
}

impl Context {
    /// The channel's settings.
    pub fn settings(&self) -> &Channel {
        &self.cell[self.channel]
    }

    /// The path of the file that `caller` means by one of `names`.
    pub fn find(&self, names: &[&str], caller: &str) -> Option<String> {
        self.library.find(names, caller, &self.settings().library)
    }

    /// Opens a main program.
    pub fn open(&self, program: &str) -> Result<Reader, Diagnostic> {
        Reader::open(&*self.library, program).map_err(|fault| fault.locate(Place::new(program, 0), b""))
    }

    /// Starts a program in its dialect.
    pub fn start(self, start: Start) -> Result<Box<dyn Language>, Diagnostic> {
        (self.choose(&start.program, start.dialect)?.start)(self, start)
    }

    fn survey(&self, program: &str, dialect: Option<Dialect>) -> Survey {
        match self.choose(program, dialect) {
            Ok(entry) => (entry.survey)(self, program),
            Err(diagnostic) => Survey { diagnostics: vec![diagnostic], called_files: Vec::new() },
        }
    }

    fn choose(&self, program: &str, asked: Option<Dialect>) -> Result<Entry, Diagnostic> {
        let (dialect, line) = match asked.or(self.settings().dialect) {
            Some(dialect) => (dialect, 0),
            None => detect(program, self.open(program)?),
        };
        entry(dialect).ok_or_else(|| {
            let built: Vec<_> =
                Dialect::ALL.into_iter().filter(|&other| entry(other).is_some()).map(Dialect::name).collect();
            let message =
                format!("the program is in the dialect `{}`, which is not supported", dialect.name());
            Diagnostic::error(Place::new(program, line), message)
                .with_help(format!("supported: {}", built.join(", ")))
        })
    }
}

/// Every error and warning that can be found without running the program.
pub fn check(
    cell: Arc<Cell>,
    channel: ChannelId,
    program: &str,
    dialect: Option<Dialect>,
    library: Arc<dyn Library>,
) -> Vec<Diagnostic> {
    Context { cell, channel, library }.survey(program, dialect).diagnostics
}

/// The paths of the files that the program may call, directly or not, as the library knows them.
pub fn called_files(
    cell: Arc<Cell>,
    channel: ChannelId,
    program: &str,
    dialect: Option<Dialect>,
    library: Arc<dyn Library>,
) -> Vec<String> {
    Context { cell, channel, library }.survey(program, dialect).called_files
}

/// The dialect that a file bears the mark of, and the line of that mark.
fn detect(program: &str, mut reader: Reader) -> (Dialect, u32) {
    if [".bas", ".bal"].iter().any(|suffix| program.to_ascii_lowercase().ends_with(suffix)) {
        return (Dialect::Trio, 0);
    }
    // A file that cannot be read is reported by the dialect, at its line.
    while reader.number() < DETECTION_LINES && reader.advance() == Ok(true) {
        if let Some(dialect) = mark_of(reader.line()) {
            return (dialect, reader.number());
        }
    }
    (Dialect::Iso, 0)
}

/// Only what no `iso` program can hold counts as a mark.
fn mark_of(line: &[u8]) -> Option<Dialect> {
    const TWINCAT_STATEMENTS: [&str; 18] = [
        "$FOR",
        "$IF",
        "$WHILE",
        "$SWITCH",
        "$DO",
        "$REPEAT",
        "$GOTO",
        "%L ",
        "LL ",
        "L CYCLE",
        "L SEQUENCE",
        "V.P.",
        "V.S.",
        "V.L.",
        "V.CYC.",
        "V.G.",
        "V.E.",
        "\"",
    ];
    const TWINCAT_WORDS: [&str; 6] = ["#ANG=", "#CHR=", "#CHF=", "#RND=", "$GOTO ", "V.E."];
    let upper = line.to_ascii_uppercase();
    let mut block = upper.trim_ascii();
    if let [b'N', rest @ ..] = block {
        block = rest[rest.iter().take_while(|byte| byte.is_ascii_digit()).count()..].trim_ascii_start();
        if block.starts_with(b":") {
            return Some(Dialect::TwincatCnc);
        }
    }
    let code = &block[..memchr::memchr3(b'(', b';', b'<', block).unwrap_or(block.len())];
    let holds = |word: &&str| code.windows(word.len()).any(|part| part == word.as_bytes());
    let starts_with = |marks: &[&str]| marks.iter().any(|mark| block.starts_with(mark.as_bytes()));
    let assigns =
        |rest: &[u8]| rest.iter().find(|byte| !byte.is_ascii_digit() && **byte != b' ') == Some(&b'=');
    match block {
        _ if starts_with(&["%@MACRO"]) => Some(Dialect::Syntec),
        _ if starts_with(&["{", "#INCLUDE", "#DEFINE"]) => Some(Dialect::NciGst),
        _ if starts_with(&["#SET ", "#GET "]) && block.ends_with(b"#") => Some(Dialect::NciClassic),
        _ if starts_with(&TWINCAT_STATEMENTS)
            || !code.starts_with(b"%") && TWINCAT_WORDS.iter().any(holds) =>
        {
            Some(Dialect::TwincatCnc)
        }
        [b'#', b'A'..=b'Z', b'A'..=b'Z', ..] => Some(Dialect::TwincatCnc),
        [b'P', rest @ ..] if assigns(rest) => Some(Dialect::TwincatCnc),
        [b'R', rest @ ..] if assigns(rest) => Some(Dialect::NciClassic),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_unmistakable_marks_lead_away_from_iso() {
        for (line, dialect) in [
            ("%@MACRO", Some(Dialect::Syntec)),
            ("N10 #SIGNAL [ID1 CH2]", Some(Dialect::TwincatCnc)),
            ("N20 P1 = 5", Some(Dialect::TwincatCnc)),
            ("$FOR P1=1,3,1", Some(Dialect::TwincatCnc)),
            ("N10 L CYCLE [NAME=a.cyc]", Some(Dialect::TwincatCnc)),
            ("G01 X5 #RND=2", Some(Dialect::TwincatCnc)),
            ("N10: X5", Some(Dialect::TwincatCnc)),
            ("X5 (see V.E. 3)", None),
            ("N10 R5=2", Some(Dialect::NciClassic)),
            ("#include \"a.nc\"", Some(Dialect::NciGst)),
            ("#<depth> = 2", None),
            ("#1=2", None),
            ("(#SIGNAL)", None),
            ("$H", None),
            ("@10 ^45", None),
        ] {
            assert_eq!(mark_of(line.as_bytes()), dialect, "{line}");
        }
    }
}
