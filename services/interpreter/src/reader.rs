//! Reads a program line by line through a window, so that memory does not grow with its length.

use std::borrow::Cow;
use std::io::{ErrorKind, SeekFrom};
use std::ops::Range;

use crate::fault::{Fault, Result, refuse};
use crate::library::{Library, Stream};

/// The most bytes that a line may have.
pub(crate) const MAX_LINE_LENGTH: usize = 16 * 1024;
const WINDOW: usize = 4 * MAX_LINE_LENGTH;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The start of a line, to come back to. The default is the start of the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Mark {
    offset: u64,
    lines_before: u32,
}

impl Mark {
    /// The number of the line that starts here.
    pub fn line(self) -> u32 {
        self.lines_before.saturating_add(1)
    }
}

/// The lines of one file. They end with LF, CRLF, CR or the end of the file.
pub(crate) struct Reader {
    stream: Box<dyn Stream>,
    window: Vec<u8>,
    /// Where in the file `window` starts. The stream stands at its end.
    window_offset: u64,
    exhausted: bool,
    line: Range<usize>,
    next: usize,
    number: u32,
}

impl Reader {
    /// Opens a file. It stands before the first line.
    pub fn open(library: &dyn Library, path: &str) -> Result<Self> {
        let stream = library.open(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => Fault::new(format!("there is no file `{path}`")),
            _ => Fault::new(format!("cannot open `{path}`: {error}")),
        })?;
        let window = Vec::new();
        Ok(Self { stream, window, window_offset: 0, exhausted: false, line: 0..0, next: 0, number: 0 })
    }

    /// Goes to the next line; `false` at the end of the file. After a fault, seek or stop.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        self.line = self.next..self.next;
        self.number = self.number.saturating_add(1);
        let (length, line_end) = loop {
            let rest = &self.window[self.next..];
            match memchr::memchr3(b'\n', b'\r', 0, rest).map(|length| (length, &rest[length..])) {
                Some((length, [b'\n', ..])) => break (length, 1),
                Some((length, [b'\r', b'\n', ..])) => break (length, 2),
                Some((_, [0, ..])) => return Err(not_text()),
                // A CR at the window's end may be half of a CRLF.
                Some((length, tail)) if tail.len() > 1 || self.exhausted => break (length, 1),
                None if self.exhausted && rest.is_empty() => {
                    self.number -= 1;
                    return Ok(false);
                }
                _ if self.exhausted || rest.len() > MAX_LINE_LENGTH + 1 => break (rest.len(), 0),
                _ => self.refill()?,
            }
        };
        if length > MAX_LINE_LENGTH {
            refuse!("the line is longer than {MAX_LINE_LENGTH} bytes");
        }
        self.line = self.next..self.next + length;
        self.next = self.line.end + line_end;
        if self.number == 1 && self.line().starts_with(BYTE_ORDER_MARK) {
            self.line.start += BYTE_ORDER_MARK.len();
        }
        Ok(true)
    }

    fn refill(&mut self) -> Result<()> {
        use std::io::Read;
        self.window.drain(..self.next);
        self.window_offset += self.next as u64;
        (self.line, self.next) = (0..0, 0);
        let room = WINDOW - self.window.len();
        self.window.reserve_exact(room);
        let count =
            self.stream.by_ref().take(room as u64).read_to_end(&mut self.window).map_err(unreadable)?;
        self.exhausted = count < room;
        Ok(())
    }

    /// The bytes of the present line, without its end.
    #[inline]
    pub fn line(&self) -> &[u8] {
        &self.window[self.line.clone()]
    }

    /// The number of the present line, from 1.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// The start of the present line.
    pub fn this_line(&self) -> Mark {
        Mark {
            offset: self.window_offset + self.line.start as u64,
            lines_before: self.number.saturating_sub(1),
        }
    }

    /// The start of the next line.
    pub fn next_line(&self) -> Mark {
        Mark { offset: self.window_offset + self.next as u64, lines_before: self.number }
    }

    /// Makes the marked line the next one. Within the window that reads nothing.
    pub fn seek(&mut self, mark: Mark) -> Result<()> {
        match mark.offset.checked_sub(self.window_offset).filter(|&at| at <= self.window.len() as u64) {
            Some(at) => self.next = at as usize,
            None => {
                self.stream.seek(SeekFrom::Start(mark.offset)).map_err(unreadable)?;
                self.window.clear();
                (self.window_offset, self.exhausted, self.next) = (mark.offset, false, 0);
            }
        }
        self.line = self.next..self.next;
        self.number = mark.lines_before;
        Ok(())
    }
}

/// Bytes as text: UTF-8 where they are valid as that, and else Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed)
}

fn unreadable(error: std::io::Error) -> Fault {
    Fault::new(format!("cannot read the file: {error}"))
}

fn not_text() -> Fault {
    Fault::new("the file holds a NUL byte, so it is binary or UTF-16 and not program text")
        .help("save the program as plain text, in UTF-8 or Latin-1")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::MemoryLibrary;

    fn reader(bytes: impl AsRef<[u8]>) -> Reader {
        Reader::open(&MemoryLibrary::from_iter([("a", bytes)]), "a").unwrap()
    }

    fn lines(reader: &mut Reader) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        while reader.advance()? {
            lines.push(decode(reader.line()).into_owned());
        }
        Ok(lines)
    }

    #[test]
    fn every_line_end_and_encoding_gives_the_same_lines() {
        let mut reader = reader(b"\xef\xbb\xbfa\r\n\xc3\xa4\r\xe4\n\nz");
        assert_eq!(lines(&mut reader).unwrap(), ["a", "ä", "ä", "", "z"]);
        assert_eq!(reader.number(), 5);
    }

    #[test]
    fn a_crlf_across_the_edge_of_the_window_is_one_line_end() {
        for padding in 0..3 {
            let text = " ".repeat(padding) + &"x\r\n".repeat(WINDOW);
            assert_eq!(lines(&mut reader(text)).unwrap().len(), WINDOW);
        }
    }

    #[test]
    fn a_mark_leads_back_to_its_line_from_far_away_in_flat_memory() {
        let mut reader = reader((1..=100_000).map(|number| format!("N{number}\n")).collect::<String>());
        assert!(reader.advance().unwrap() && reader.advance().unwrap());
        let mark = reader.this_line();
        lines(&mut reader).unwrap();
        reader.seek(mark).unwrap();
        assert!(reader.advance().unwrap());
        assert_eq!((reader.number(), reader.line()), (2, &b"N2"[..]));
        assert!(reader.window.capacity() <= 2 * WINDOW);
    }

    #[test]
    fn binary_files_and_endless_lines_are_refused_at_their_line() {
        for bad in ["\0".into(), "x".repeat(MAX_LINE_LENGTH + 1), "x".repeat(10 * WINDOW)] {
            let mut reader = reader(format!("G0\n{bad}\n"));
            assert!(lines(&mut reader).is_err());
            assert_eq!(reader.number(), 2);
        }
    }
}
