//! Macros (16). The channel keeps them beyond the program's end, under their names in quotes.
//!
//! One that stands for words is replaced before the block is read. One that follows an operator, or
//! stands in brackets, could as well be a string, so it is left to the expression.

use tactus_model::memory::Value;

use super::scanner::Scanner;
use crate::fault::{Result, refuse};
use crate::twincat_cnc::machine::Machine;

const MAX_NESTING: usize = 16;
const MAX_EXPANDED_LENGTH: usize = 64 * 1024;

fn key(name: &str) -> String {
    format!("\"{}\"", name.trim())
}

impl Machine {
    pub fn macro_named(&self, name: &str) -> Option<&str> {
        self.kept_text(&key(name))
    }

    /// `#INIT MACRO TAB`.
    pub fn clear_macros(&mut self) {
        self.forget(|name| name.starts_with('"'));
    }

    /// Adds `text` to `block` with its macros replaced, and carries out the definitions in it.
    pub fn expand(&mut self, text: &[u8], block: &mut Vec<u8>) -> Result<()> {
        self.expand_within(text, block, &mut Vec::new())
    }

    fn expand_within(&mut self, text: &[u8], block: &mut Vec<u8>, open: &mut Vec<String>) -> Result<()> {
        let (mut scanner, mut copied, mut brackets, mut previous) = (Scanner::new(text), 0, 0, b' ');
        while let Some(byte) = scanner.peek() {
            let start = scanner.start();
            if byte != b'"' {
                brackets += i32::from(byte == b'[') - i32::from(byte == b']');
                previous = byte;
                scanner.advance(1);
                continue;
            }
            let name = scanner.string()?;
            let end = text.len() - scanner.rest().len();
            if brackets > 0 || b"=+-*/<>,&|^".contains(&std::mem::replace(&mut previous, byte)) {
                continue;
            }
            let mut ahead = scanner;
            if ahead.eat(b'=') && ahead.peek() == Some(b'"') {
                self.define(&name, ahead.string()?)?;
                block.extend_from_slice(&text[copied..start]);
                (scanner, copied) = (ahead, ahead.start());
            } else if let Some(content) = self.macro_named(&name).map(str::to_owned) {
                block.extend_from_slice(&text[copied..start]);
                copied = end;
                if open.contains(&key(&name)) {
                    refuse!("the macro {} uses itself", key(&name));
                }
                if open.len() == MAX_NESTING || block.len() > MAX_EXPANDED_LENGTH {
                    refuse!(
                        "macros may nest {MAX_NESTING} deep and make a block of {MAX_EXPANDED_LENGTH} bytes"
                    );
                }
                open.push(key(&name));
                // The blank keeps what an empty macro adds in step with the work that it takes.
                self.expand_within(if content.is_empty() { b" " } else { content.as_bytes() }, block, open)?;
                open.pop();
            }
        }
        block.extend_from_slice(&text[copied..]);
        Ok(())
    }

    fn define(&mut self, name: &str, content: String) -> Result<()> {
        if Scanner::new(content.as_bytes()).find(b'$') {
            refuse!("a macro cannot hold a `$` statement");
        }
        self.keep(key(name), Some(Value::Text(content)));
        Ok(())
    }

    /// Whether `text`, or a macro in it, passes a test.
    pub fn any_with_macros(&self, text: &[u8], test: &impl Fn(&[u8]) -> bool) -> bool {
        let (mut seen, mut unread) = (Vec::new(), vec![text]);
        while let Some(text) = unread.pop() {
            if test(text) {
                return true;
            }
            let mut scanner = Scanner::new(text);
            while scanner.find(b'"')
                && let Ok(name) = scanner.string()
            {
                if !seen.contains(&name) {
                    unread.extend(self.macro_named(&name).map(str::as_bytes));
                    seen.push(name);
                }
            }
        }
        false
    }
}
