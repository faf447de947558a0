//! The `$` statements: branches and loops (10).
//!
//! Nothing is looked up ahead. Lines that do not run are read one by one all the same, for the
//! statements that open and close a construct, so memory does not grow with the program.

use tactus_model::memory::Value;

use crate::fault::{Fault, Result, refuse};
use crate::reader::{Mark, decode};
use crate::twincat_cnc::syntax::parser::Parser;
use crate::twincat_cnc::syntax::scanner::Scanner;
use crate::twincat_cnc::values::access::Reference;
use crate::twincat_cnc::values::functions::Operator;

const MAX_NESTING: usize = 256;
/// A `$CASE` this near to the value matches (10.1.2).
const CASE_TOLERANCE: f64 = 0.001;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Construct {
    If,
    Switch,
    For,
    While,
    Do,
    Repeat,
}

impl Construct {
    const ALL: [Self; 6] = [Self::If, Self::Switch, Self::For, Self::While, Self::Do, Self::Repeat];

    /// The words that open and close it.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::If => ("IF", "ENDIF"),
            Self::Switch => ("SWITCH", "ENDSWITCH"),
            Self::For => ("FOR", "ENDFOR"),
            Self::While => ("WHILE", "ENDWHILE"),
            Self::Do => ("DO", "ENDDO"),
            Self::Repeat => ("REPEAT", "UNTIL"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Course {
    /// Its blocks run.
    Running,
    /// Its blocks are passed over until a branch fits.
    Seeking,
    /// Its blocks are passed over until the end of this pass.
    Continuing,
    /// The rest of it is passed over.
    Leaving,
}

/// A construct that is open.
#[derive(Debug)]
struct Frame {
    construct: Construct,
    lines: Lines,
    course: Course,
    /// Whether a branch is known to have been taken, or none may be.
    is_decided: bool,
    has_last_branch: bool,
    /// What a `$SWITCH` compares.
    selector: f64,
    counter: Option<Counter>,
}

#[derive(Debug)]
struct Counter {
    variable: Reference,
    last: f64,
    step: f64,
}

impl Counter {
    fn is_past(&self, value: f64) -> bool {
        self.step > 0.0 && value > self.last || self.step < 0.0 && value < self.last
    }
}

/// Where a statement stands.
#[derive(Clone, Copy, Debug)]
pub struct Lines {
    pub this: Mark,
    pub next: Mark,
}

/// What the decoder does after a statement.
pub enum Sequel {
    NextLine,
    Jump(Mark),
    Warning(&'static str),
}

/// The constructs that a line stands in, as a search finds them.
#[derive(Clone, Debug, Default)]
pub struct Nest(Vec<(Construct, Lines)>);

impl Nest {
    /// Notes the block that `text` stands before.
    pub fn pass(&mut self, mut text: Scanner, lines: Lines) {
        if is_jump(text) || !text.eat(b'$') {
            return;
        }
        let word = text.span_of(|byte| byte.is_ascii_alphabetic());
        for construct in Construct::ALL {
            let (opener, closer) = construct.words();
            if word.eq_ignore_ascii_case(opener.as_bytes()) && self.0.len() < MAX_NESTING {
                self.0.push((construct, lines));
            } else if word.eq_ignore_ascii_case(closer.as_bytes()) {
                self.0.pop();
            }
        }
    }
}

#[derive(Debug, Default)]
pub struct Flow {
    frames: Vec<Frame>,
}

impl Flow {
    pub fn is_running(&self) -> bool {
        self.frames.last().is_none_or(|frame| frame.course == Course::Running)
    }

    pub fn is_nested(&self) -> bool {
        !self.frames.is_empty()
    }

    /// The innermost construct that is still open, with its line.
    pub fn take_unclosed(&mut self) -> Option<(u32, Fault)> {
        let frame = self.frames.pop()?;
        let (opener, closer) = frame.construct.words();
        Some((frame.lines.this.line(), Fault::new(format!("this `${opener}` has no `${closer}`"))))
    }

    /// Leaves and enters constructs for a jump to a line that stands in `nest` (10.1.3).
    pub fn jump(&mut self, nest: &Nest) -> Result<()> {
        let pairs = self.frames.iter().zip(&nest.0);
        let common = pairs.take_while(|(frame, (_, lines))| frame.lines.this == lines.this).count();
        self.frames.truncate(common);
        for &(construct, lines) in &nest.0[common..] {
            if !matches!(construct, Construct::If | Construct::Switch) {
                refuse!(
                    "the jump leads into the `${}` loop of line {}",
                    construct.words().0,
                    lines.this.line()
                );
            }
            self.frames.push(Frame::new(construct, lines));
        }
        for frame in &mut self.frames {
            frame.enter_if(Some(true));
            frame.has_last_branch = false;
        }
        Ok(())
    }

    /// Carries out the statement after a `$`. A blind parser takes every branch, and each loop once.
    pub fn statement(&mut self, parser: &mut Parser, lines: Lines) -> Result<Sequel> {
        let word = parser.text.span_of(|byte| byte.is_ascii_alphabetic());
        parser.text.advance(word.len());
        let is = |name: &str| word.eq_ignore_ascii_case(name.as_bytes());
        for construct in Construct::ALL {
            match construct.words() {
                (opener, _) if is(opener) => return self.open(construct, parser, lines),
                (_, closer) if is(closer) => return self.close(construct, parser),
                _ => {}
            }
        }
        match decode(word).to_uppercase().as_str() {
            word @ ("ELSEIF" | "ELSE") => self.branch(Construct::If, word, parser)?,
            word @ ("CASE" | "DEFAULT") => self.branch(Construct::Switch, word, parser)?,
            word @ ("BREAK" | "CONTINUE") => self.leave(word, parser)?,
            word => refuse!("there is no statement `${word}`"),
        }
        Ok(Sequel::NextLine)
    }

    fn open(&mut self, construct: Construct, parser: &mut Parser, lines: Lines) -> Result<Sequel> {
        if self.frames.len() == MAX_NESTING {
            refuse!("branches and loops are nested more than {MAX_NESTING} deep");
        }
        let runs = self.is_running();
        // It is open before its operands are read, so that `check` pairs it up after a mistake in them.
        let frame = self.frames.push_mut(Frame::new(construct, lines));
        if !runs {
            (frame.course, frame.is_decided) = (Course::Leaving, true);
        }
        match construct {
            // Only the syntax counts (10), unless a macro hides it, which may never have been defined.
            Construct::If | Construct::While if !runs && !parser.text.rest().contains(&b'"') => {
                parser.is_blind = true;
                condition(parser)?;
            }
            _ if !runs => {}
            Construct::If => frame.enter_if(condition(parser)?),
            Construct::Switch => {
                frame.course = Course::Seeking;
                frame.selector = selector(parser)?;
            }
            Construct::For => return frame.start_counting(parser),
            Construct::While if condition(parser)? == Some(false) => frame.course = Course::Leaving,
            Construct::While | Construct::Do | Construct::Repeat => parser.text.expect_end()?,
        }
        Ok(Sequel::NextLine)
    }

    fn branch(&mut self, construct: Construct, word: &str, parser: &mut Parser) -> Result<()> {
        let frame = self.innermost(construct, word)?;
        if std::mem::replace(&mut frame.has_last_branch, matches!(word, "ELSE" | "DEFAULT")) {
            refuse!("`${word}` follows the last branch of the `${}`", construct.words().0);
        }
        if frame.has_last_branch {
            parser.text.expect_end()?;
        }
        match word {
            // One case runs on into the next.
            "CASE" | "DEFAULT" if frame.is_decided => {}
            _ if frame.is_decided => frame.course = Course::Leaving,
            "ELSEIF" => frame.enter_if(condition(parser)?),
            "CASE" => {
                let gap = (last_operand(parser)? - frame.selector).abs();
                frame.enter_if((!gap.is_nan()).then_some(gap < CASE_TOLERANCE));
            }
            _ => frame.enter_if(Some(true)),
        }
        Ok(())
    }

    fn leave(&mut self, word: &str, parser: &mut Parser) -> Result<()> {
        parser.text.expect_end()?;
        let breaks = word == "BREAK";
        let is_left = |frame: &Frame| match frame.construct {
            Construct::If => false,
            Construct::Switch => breaks,
            _ => true,
        };
        let Some(target) = self.frames.iter().rposition(is_left) else {
            refuse!("`${word}` stands in no loop");
        };
        if self.is_running() && !parser.is_blind {
            for frame in &mut self.frames[target..] {
                frame.course = Course::Leaving;
            }
            if !breaks {
                self.frames[target].course = Course::Continuing;
            }
        }
        Ok(())
    }

    fn close(&mut self, construct: Construct, parser: &mut Parser) -> Result<Sequel> {
        self.innermost(construct, construct.words().1)?;
        let Some(mut frame) = self.frames.pop() else { return Ok(Sequel::NextLine) };
        let has_run = matches!(frame.course, Course::Running | Course::Continuing);
        let repeats = match construct {
            Construct::Do | Construct::Repeat => {
                has_run && condition(parser)? == Some(construct == Construct::Do)
            }
            _ => {
                parser.text.expect_end()?;
                has_run && (construct == Construct::While || frame.count(parser)?)
            }
        };
        if !repeats || parser.is_blind {
            return Ok(Sequel::NextLine);
        }
        if construct == Construct::While {
            return Ok(Sequel::Jump(frame.lines.this));
        }
        frame.course = Course::Running;
        Ok(Sequel::Jump(self.frames.push_mut(frame).lines.next))
    }

    fn innermost(&mut self, construct: Construct, word: &str) -> Result<&mut Frame> {
        match self.frames.last_mut() {
            Some(frame) if frame.construct == construct => Ok(frame),
            Some(frame) => {
                let ((opener, closer), line) = (frame.construct.words(), frame.lines.this.line());
                refuse!("`${word}` comes before the `${closer}` of the `${opener}` in line {line}")
            }
            None => refuse!("`${word}` has no `${}`", construct.words().0),
        }
    }
}

impl Frame {
    fn new(construct: Construct, lines: Lines) -> Self {
        let course = Course::Running;
        Self {
            construct,
            lines,
            course,
            is_decided: false,
            has_last_branch: false,
            selector: f64::NAN,
            counter: None,
        }
    }

    fn enter_if(&mut self, fits: Option<bool>) {
        self.course = if fits == Some(false) { Course::Seeking } else { Course::Running };
        self.is_decided = fits == Some(true);
    }

    /// Reads `P1 = first, last, step`. The last two are worked out once (10.2).
    fn start_counting(&mut self, parser: &mut Parser) -> Result<Sequel> {
        let variable = parser.assignment()?;
        parser.text.expect(b',')?;
        let last = parser.expression()?;
        parser.text.expect(b',')?;
        let step = last_operand(parser)?;
        if !parser.is_blind {
            let first = parser.read_number(&variable)?;
            if self.counter.insert(Counter { variable, last, step }).is_past(first) {
                self.course = Course::Leaving;
            }
        }
        Ok(if step == 0.0 {
            Sequel::Warning("a step of 0 makes this loop endless")
        } else {
            Sequel::NextLine
        })
    }

    /// Steps the counter, if there is one, and says whether another pass follows.
    fn count(&self, parser: &mut Parser) -> Result<bool> {
        let Some(counter) = &self.counter else { return Ok(false) };
        let value = Operator::Add.apply(parser.read_number(&counter.variable)?, counter.step)?;
        parser.write(&counter.variable, Value::Number(value))?;
        Ok(!counter.is_past(value))
    }
}

/// Whether a `$GOTO` comes next, or a `$IF` that ends with one and so has no `$ENDIF` (10.1.3).
pub fn is_jump(mut text: Scanner) -> bool {
    text.sees("$GOTO") || text.eat_key("$IF") && text.find(b'$') && text.sees("$GOTO")
}

/// What follows `$SWITCH`, which may also be given to a variable on the way.
fn selector(parser: &mut Parser) -> Result<f64> {
    let (text, name) = (parser.text, parser.sees_variable().then(|| parser.reference()));
    let assigns = name.is_some() && parser.text.assigns_after(0);
    parser.text = text;
    if !assigns {
        return last_operand(parser);
    }
    let variable = parser.assignment()?;
    parser.text.expect_end()?;
    parser.read_number(&variable)
}

fn last_operand(parser: &mut Parser) -> Result<f64> {
    let value = parser.expression()?;
    parser.text.expect_end()?;
    Ok(value)
}

/// The [`truth`] of the rest of the block.
pub fn condition(parser: &mut Parser) -> Result<Option<bool>> {
    last_operand(parser).map(truth)
}

/// True from a magnitude of 0.5 up; `None` where it is not known.
pub fn truth(value: f64) -> Option<bool> {
    (!value.is_nan()).then_some(value.abs() >= 0.5)
}
