//! Reading a TOML file so that every fault names its key, its line and what is allowed.

use std::ops::{Range, RangeInclusive};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::source::{Diagnostic, Excerpt, Place};

/// An error about the bytes `span` of `text`, with their line as its excerpt.
pub fn error_at(file: &str, text: &str, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
    Source::new(file, text).error(span, message)
}

/// A text with an index of its lines. Readers try one type after another, so an error must be cheap.
struct Source<'a> {
    file: &'a str,
    text: &'a str,
    /// The offset of each line end.
    line_ends: Vec<usize>,
}

impl<'a> Source<'a> {
    fn new(file: &'a str, text: &'a str) -> Self {
        Self { file, text, line_ends: text.match_indices('\n').map(|(at, _)| at).collect() }
    }

    fn place(&self, offset: usize) -> Place {
        let earlier = self.line_ends.partition_point(|&end| end < offset);
        Place::new(self.file, u32::try_from(earlier + 1).unwrap_or(u32::MAX))
    }

    /// An error about the bytes `span`, with their line as its excerpt.
    fn error(&self, span: Range<usize>, message: impl Into<String>) -> Diagnostic {
        let start = self.text.floor_char_boundary(span.start);
        let line_start = self.text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line = self.text[line_start..].lines().next().unwrap_or_default();
        let within = |offset: usize| line.floor_char_boundary(offset.max(start) - line_start);
        Diagnostic::error(self.place(start), message).with_excerpt(line, within(start)..within(span.end))
    }
}

/// What the TOML reader found wrong with a text.
fn toml_error(source: &Source, error: &toml::de::Error) -> Diagnostic {
    let Some(span) = error.span() else {
        return Diagnostic::error(Place::new(source.file, 0), error.message());
    };
    let mut diagnostic = source.error(span, error.message());
    diagnostic.help = diagnostic.excerpt.as_deref().and_then(usual_slip).map(Into::into);
    diagnostic
}

/// Help for what people type where TOML wants something else.
fn usual_slip(Excerpt { text, span }: &Excerpt) -> Option<&'static str> {
    let (before, after) = text.split_at(span.start);
    let value = text[before.rfind('=').map_or(text.len(), |at| at + 1)..].trim_start();
    let is_number = value.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first));
    if after.contains(['“', '”', '„', '‘', '’']) {
        Some("text stands in straight quotes: `\"`")
    } else if text.contains('\u{a0}') {
        Some("this line holds a no-break space; use a plain one")
    } else if text.contains('\r') {
        Some("lines must end with LF or CRLF, not with CR alone")
    } else if is_number {
        Some("a number has no unit, and digits on both sides of a decimal point, as in `0.5`")
    } else {
        None
    }
}

/// Help for a word that is none of `allowed`: the one that was probably meant, and the list.
pub fn suggestion(word: &str, allowed: &[&str]) -> String {
    const LONGEST_LIST: usize = 24;
    let mut list: Vec<_> = allowed.iter().take(LONGEST_LIST).map(|name| format!("`{name}`")).collect();
    if allowed.len() > LONGEST_LIST {
        list.push(format!("and {} more", allowed.len() - LONGEST_LIST));
    }
    let likeness = |name: &str| strsim::jaro(&word.to_lowercase(), &name.to_lowercase());
    match allowed.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        None => "there is none to choose from".into(),
        Some(name) if likeness(name) > 0.75 => format!("did you mean `{name}`? allowed: {}", list.join(", ")),
        Some(_) => format!("allowed: {}", list.join(", ")),
    }
}

/// A well-formed TOML file.
pub struct Document<'a> {
    source: Source<'a>,
    root: DeTable<'a>,
}

impl<'a> Document<'a> {
    /// Reads `text`, which diagnostics call `file`.
    pub fn parse(file: &'a str, text: &'a str) -> Result<Self, Diagnostic> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let source = Source::new(file, text);
        let root = DeTable::parse(text).map_err(|error| toml_error(&source, &error))?;
        Ok(Self { source, root: root.into_inner() })
    }

    /// The top level.
    pub fn root(&self) -> Table<'_> {
        Table { document: self, entries: &self.root, owner: None }
    }
}

/// A table of a [`Document`].
#[derive(Clone, Copy)]
pub struct Table<'a> {
    document: &'a Document<'a>,
    entries: &'a DeTable<'a>,
    /// `None` at the top level.
    owner: Option<Field<'a>>,
}

impl<'a> Table<'a> {
    /// Its entries, in the order of the file.
    pub fn fields(self) -> impl Iterator<Item = Field<'a>> {
        self.entries.iter().map(move |(key, value)| Field { document: self.document, key, value })
    }

    /// Refuses any key but these.
    pub fn allow(self, keys: &[&str]) -> Result<Self, Diagnostic> {
        match self.fields().find(|field| !keys.contains(&field.key())) {
            Some(field) => Err(field
                .key_error(format!("unknown key `{}` in {}", field.key(), self.title()))
                .with_help(suggestion(field.key(), keys))),
            None => Ok(self),
        }
    }

    /// The entry of this key.
    pub fn get(self, key: &str) -> Option<Field<'a>> {
        self.fields().find(|field| field.key() == key)
    }

    /// The entry of a key that must be there.
    pub fn require(self, key: &str) -> Result<Field<'a>, Diagnostic> {
        self.get(key).ok_or_else(|| self.error(format!("{} lacks the key `{key}`", self.title())))
    }

    /// What `read` makes of a key that may be left out.
    pub fn optional<T>(
        self,
        key: &str,
        read: impl FnOnce(Field<'a>) -> Result<T, Diagnostic>,
    ) -> Result<Option<T>, Diagnostic> {
        self.get(key).map(read).transpose()
    }

    /// The items of a list that may be left out.
    pub fn list(self, key: &str) -> Result<Vec<Field<'a>>, Diagnostic> {
        Ok(self.optional(key, Field::items)?.unwrap_or_default())
    }

    /// An error about the table as a whole.
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        match self.owner {
            Some(owner) => owner.error(message),
            None => Diagnostic::error(Place::new(self.document.source.file, 0), message),
        }
    }

    fn title(self) -> String {
        self.owner.map_or_else(|| "the file".into(), |owner| format!("`{}`", owner.key()))
    }
}

/// A value of a [`Document`], with its key. The items of a list share the list's key.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    document: &'a Document<'a>,
    key: &'a Spanned<toml::de::DeString<'a>>,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Field<'a> {
    /// Its key.
    pub fn key(self) -> &'a str {
        self.key.get_ref()
    }

    /// The line of its value.
    pub fn place(self) -> Place {
        self.document.source.place(self.value.span().start)
    }

    /// An error that marks the value.
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        self.document.source.error(self.value.span(), message)
    }

    /// An error that marks the key.
    pub fn key_error(self, message: impl Into<String>) -> Diagnostic {
        self.document.source.error(self.key.span(), message)
    }

    /// The error for a value that is not what `wanted` describes.
    pub fn must_be(self, wanted: &str) -> Diagnostic {
        self.error(format!("`{}` must be {wanted}", self.key()))
    }

    /// As a string.
    pub fn text(self) -> Result<&'a str, Diagnostic> {
        self.value.get_ref().as_str().ok_or_else(|| self.must_be("text in quotes"))
    }

    /// As a boolean.
    pub fn flag(self) -> Result<bool, Diagnostic> {
        self.value.get_ref().as_bool().ok_or_else(|| self.must_be("`true` or `false`"))
    }

    /// As a number that passes `test`, which `wanted` puts into words. It is never NaN.
    pub fn number(self, wanted: &str, test: impl FnOnce(f64) -> bool) -> Result<f64, Diagnostic> {
        let number = match self.value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::String(text) if text.trim().parse::<f64>().is_ok() => {
                return Err(self.must_be(wanted).with_help("write the number without quotes"));
            }
            _ => self.whole().map(|whole| whole as f64),
        };
        number.filter(|number| !number.is_nan() && test(*number)).ok_or_else(|| self.must_be(wanted))
    }

    /// As a finite number.
    pub fn finite(self) -> Result<f64, Diagnostic> {
        self.number("a finite number", f64::is_finite)
    }

    /// As a whole number within `range`.
    pub fn integer(self, range: RangeInclusive<u32>) -> Result<u32, Diagnostic> {
        let number = self.whole().and_then(|whole| u32::try_from(whole).ok());
        number
            .filter(|number| range.contains(number))
            .ok_or_else(|| self.must_be(&format!("a whole number from {} to {}", range.start(), range.end())))
    }

    /// As one of `names`, whose position it gives. `noun` says what they are the names of.
    pub fn one_of(self, noun: &str, names: &[&str]) -> Result<usize, Diagnostic> {
        let word = self.text()?;
        names.iter().position(|name| *name == word).ok_or_else(|| {
            self.error(format!("`{}` names the unknown {noun} `{word}`", self.key()))
                .with_help(suggestion(word, names))
        })
    }

    /// As a list.
    pub fn items(self) -> Result<Vec<Self>, Diagnostic> {
        match self.value.get_ref() {
            DeValue::Array(items) => Ok(items.iter().map(|value| Self { value, ..self }).collect()),
            DeValue::Table(_) => Err(self.must_be("a list").with_help(format!(
                "write `[[{}]]` above each entry, or put the entries in `[` and `]`",
                self.key()
            ))),
            _ => Err(self.must_be("a list in `[` and `]`")),
        }
    }

    /// As a table.
    pub fn table(self) -> Result<Table<'a>, Diagnostic> {
        let entries =
            self.value.get_ref().as_table().ok_or_else(|| self.must_be("a table in `{` and `}`"))?;
        Ok(Table { document: self.document, entries, owner: Some(self) })
    }

    fn whole(self) -> Option<i64> {
        let integer = self.value.get_ref().as_integer()?;
        i64::from_str_radix(integer.as_str(), integer.radix()).ok()
    }
}
