//! Text for people: diagnostics with their source lines, and lines that are safe to print.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{BufReader, IsTerminal, Read, Write};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use tactus_interpreter::{DiskLibrary, Library};
use tactus_model::source::{Diagnostic, Excerpt, Place, Severity};

/// How many calls of a chain are shown.
const MAX_CALLS: usize = 8;
/// How many different warnings of one run are shown.
const MAX_WARNINGS: usize = 100;
/// How many bytes of a line are looked up.
const MAX_LINE: usize = 1024;

static STANDARD_OUTPUT_IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// From now on [`say`] prints on standard error, because standard output carries data.
pub fn leave_standard_output() {
    STANDARD_OUTPUT_IS_TAKEN.store(true, Ordering::Relaxed);
}

/// Prints a line on standard output. A closed pipe is no reason to stop a machine, or to panic.
pub fn say(line: impl Display) {
    let line = printable(&line.to_string());
    let _ = if STANDARD_OUTPUT_IS_TAKEN.load(Ordering::Relaxed) {
        writeln!(std::io::stderr(), "{line}")
    } else {
        writeln!(std::io::stdout(), "{line}")
    };
}

/// Shows a diagnostic on standard error, with its line and the calls that led there.
pub fn show(diagnostic: &Diagnostic) {
    let _ = writeln!(std::io::stderr(), "{}\n", render(diagnostic, &DiskLibrary, &renderer()));
}

/// Shows an error that belongs to no file.
pub fn show_error(message: &str) {
    let group = Group::with_title(Level::ERROR.primary_title(printable(message)));
    let _ = writeln!(std::io::stderr(), "{}", renderer().render(&[group]));
}

/// The warnings of a run. Each is shown once, however often a loop comes by it.
#[derive(Default)]
pub struct Warnings(BTreeSet<String>);

impl Warnings {
    /// Shows a warning if it is new and there have not been too many.
    pub fn show(&mut self, warning: &Diagnostic) {
        if self.0.len() < MAX_WARNINGS && self.0.insert(warning.to_string()) {
            show(warning);
            if self.0.len() == MAX_WARNINGS {
                show(&Diagnostic::warning(
                    Place::new(warning.place.file(), 0),
                    "further warnings are not shown",
                ));
            }
        }
    }
}

/// `text` without the characters by which a file could steer the terminal or reorder what it shows.
pub fn printable(text: &str) -> String {
    let replace = |character: char| match character {
        '\t' => ' ',
        // Unicode has a picture for each of these.
        '\0'..='\x1f' => char::from_u32(0x2400 + u32::from(character)).unwrap_or(char::REPLACEMENT_CHARACTER),
        '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => {
            char::REPLACEMENT_CHARACTER
        }
        other => other,
    };
    text.chars().map(replace).collect()
}

/// A count with its noun, such as `1 error` or `2 errors`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn renderer() -> Renderer {
    let wants_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if wants_colour && std::io::stderr().is_terminal() { Renderer::styled() } else { Renderer::plain() }
}

fn render(diagnostic: &Diagnostic, library: &dyn Library, renderer: &Renderer) -> String {
    let Diagnostic { severity, message, place, excerpt, help } = diagnostic;
    let level = match severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let excerpt = excerpt.as_deref().cloned().or_else(|| look_up(place, library));
    let fault = locate(Group::with_title(level.primary_title(printable(message))), place, excerpt);
    let mut groups = vec![fault.elements(help.iter().map(|help| Level::HELP.message(printable(help))))];
    for caller in place.callers().take(MAX_CALLS) {
        let title = Group::with_title(Level::NOTE.secondary_title("called from here"));
        groups.push(locate(title, caller, look_up(caller, library)));
    }
    if let further @ 1.. = place.callers().skip(MAX_CALLS).count() {
        let title = format!("and through {}", counted(further as u64, "more call"));
        groups.push(Group::with_title(Level::NOTE.secondary_title(title)));
    }
    renderer.render(&groups)
}

/// Adds the place to a group: its marked line if there is one, or else its name.
fn locate<'a>(group: Group<'a>, place: &Place, excerpt: Option<Excerpt>) -> Group<'a> {
    let Some(Excerpt { text, span }) = excerpt.filter(|_| place.line > 0) else {
        return group.element(Origin::path(printable(&place.to_string())));
    };
    let shifted = |offset: usize| printable(&text[..text.floor_char_boundary(offset)]).len();
    let mark = AnnotationKind::Primary.span(shifted(span.start)..shifted(span.end.max(span.start)));
    let snippet = Snippet::source(printable(&text)).line_start(place.line as usize);
    group.element(snippet.path(printable(place.file())).annotation(mark))
}

/// The line of a place, marked as a whole. Lines end with LF, CRLF or CR.
fn look_up(place: &Place, library: &dyn Library) -> Option<Excerpt> {
    let (mut number, mut previous, mut line) = (1, 0, Vec::new());
    for byte in BufReader::new(library.open(place.file()).ok()?).bytes().map_while(Result::ok) {
        match (std::mem::replace(&mut previous, byte), byte) {
            (b'\r', b'\n') => {}
            (_, b'\r' | b'\n') if number >= place.line => break,
            (_, b'\r' | b'\n') => number += 1,
            _ if number == place.line && line.len() < MAX_LINE => line.push(byte),
            _ => {}
        }
    }
    let latin1 = |bytes: Vec<u8>| bytes.into_iter().map(char::from).collect();
    let text = String::from_utf8(line).unwrap_or_else(|error| latin1(error.into_bytes()));
    let text = text.trim_start_matches('\u{feff}').trim_end().to_owned();
    let span: Range<usize> = text.len() - text.trim_start().len()..text.len();
    (!span.is_empty()).then_some(Excerpt { text, span })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use tactus_interpreter::MemoryLibrary;
    use tactus_model::source;

    use super::*;

    fn plain(diagnostic: &Diagnostic) -> String {
        let files = [("main.nc", &b"G0 X1\r\n\rM98 P7 (gr\xfcn)\n"[..]), ("sub.nc", b"G1 X900")];
        render(diagnostic, &MemoryLibrary::from_iter(files), &Renderer::plain())
    }

    #[test]
    fn lines_are_looked_up_for_the_fault_and_for_each_call() {
        let origin = source::Origin { file: "sub.nc".into(), caller: Some(Place::new("main.nc", 3)) };
        let text = plain(&Diagnostic::error(Place { origin: Arc::new(origin), line: 1 }, "too far"));
        for part in ["error: too far", "sub.nc:1", "1 | G1 X900\n  | ^^^^^^^", "3 | M98 P7 (grün)"] {
            assert!(text.contains(part), "{text}");
        }
    }

    #[test]
    fn control_characters_are_shown_as_pictures_and_the_mark_stays_in_place() {
        let diagnostic = Diagnostic::warning(Place::new("a\x1b.nc", 2), "bad \x1b[2J").with_help("\u{9b}");
        let text = plain(&diagnostic.with_excerpt("\x1b\tX?", 3..4));
        assert!(!text.contains(['\x1b', '\u{9b}']) && text.contains("2 | ␛ X?\n  |    ^"), "{text}");
    }

    #[test]
    fn a_mark_outside_its_line_or_a_missing_file_still_gives_the_place() {
        let diagnostic = Diagnostic::error(Place::new("gone.nc", 7), "lost");
        assert!(plain(&diagnostic).contains("gone.nc:7"));
        for span in [1..99, 50..60] {
            assert!(plain(&diagnostic.clone().with_excerpt("ä", span)).contains("gone.nc:7"));
        }
    }
}
