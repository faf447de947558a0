//! Places and diagnostics. A call chain is sent once per envelope, however many places share it.

use std::sync::Arc;

use tactus_model::source::{Diagnostic, Excerpt, Origin, Place, Severity};
use tactus_proto::link as wire;

use super::checks::{Result, ensure, given, narrow};
use super::{Decoder, Encoder};

/// Deeper than any dialect nests, and shallow enough to drop a chain by recursion.
const MAX_CALL_DEPTH: usize = 1024;

impl Encoder {
    pub(super) fn place(&mut self, place: &Place) -> Option<wire::Place> {
        let key = Arc::as_ptr(&place.origin);
        let origin = self.origin_numbers.get(&key).copied().unwrap_or_else(|| {
            let caller = place.origin.caller.as_ref().and_then(|caller| self.place(caller));
            let number = self.origins.len() as u32;
            self.origins.push(wire::Origin { file: place.file().into(), caller });
            self.origin_numbers.insert(key, number);
            number
        });
        Some(wire::Place { origin, line: place.line })
    }

    pub(super) fn diagnostic(&mut self, diagnostic: &Diagnostic) -> wire::Diagnostic {
        let excerpt = diagnostic.excerpt.as_ref().map(|excerpt| wire::diagnostic::Excerpt {
            text: excerpt.text.clone(),
            start: excerpt.span.start as u64,
            end: excerpt.span.end as u64,
        });
        wire::Diagnostic {
            is_warning: diagnostic.severity == Severity::Warning,
            message: diagnostic.message.clone(),
            place: self.place(&diagnostic.place),
            excerpt,
            help: diagnostic.help.clone(),
        }
    }
}

impl Decoder<'_> {
    pub(super) fn read_origins(&mut self, origins: Vec<wire::Origin>) -> Result<()> {
        let mut depths: Vec<usize> = Vec::new();
        for origin in origins {
            let caller = origin.caller.map(|caller| self.place(Some(caller))).transpose()?;
            let depth = origin.caller.map_or(0, |caller| depths[caller.origin as usize] + 1);
            ensure(depth <= MAX_CALL_DEPTH, "the depth of calls")?;
            depths.push(depth);
            self.origins.push(Arc::new(Origin { file: origin.file.into(), caller }));
        }
        Ok(())
    }

    pub(super) fn place(&self, place: Option<wire::Place>) -> Result<Place> {
        let place = given(place, "a place")?;
        let origin = given(self.origins.get(place.origin as usize), "the file of a place")?;
        Ok(Place { origin: Arc::clone(origin), line: place.line })
    }

    pub(super) fn diagnostic(&self, diagnostic: wire::Diagnostic) -> Result<Diagnostic> {
        Ok(Diagnostic {
            severity: if diagnostic.is_warning { Severity::Warning } else { Severity::Error },
            message: diagnostic.message,
            place: self.place(diagnostic.place)?,
            excerpt: diagnostic.excerpt.map(excerpt).transpose()?,
            help: diagnostic.help,
        })
    }
}

/// A mark that misses its text is moved into it: that is no reason to lose the error itself.
fn excerpt(excerpt: wire::diagnostic::Excerpt) -> Result<Box<Excerpt>> {
    let end = excerpt.text.floor_char_boundary(narrow(excerpt.end, "a mark")?);
    let start = excerpt.text.floor_char_boundary(narrow(excerpt.start, "a mark")?).min(end);
    Ok(Box::new(Excerpt { text: excerpt.text, span: start..end }))
}
