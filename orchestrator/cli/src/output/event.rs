//! An event as a JSON object. Written by hand, as it takes most of the time of `tactus path`.

use std::sync::Arc;

use tactus_model::event::{Event, EventKind, MoveKind};
use tactus_model::geometry::{self, Layout};

use super::json::{self, Column, Row};

/// Writes the events of one channel, and keeps the text that one shares with the next.
pub struct EventWriter {
    has_time: bool,
    file: Option<Arc<str>>,
    /// The `file` field, up to the number of the line.
    file_text: Vec<u8>,
    layout: Arc<Layout>,
    /// The `to` field under `layout`, without its closing brace.
    target: Row,
    feed: Column,
}

impl EventWriter {
    /// For reports.
    pub fn with_time() -> Self {
        Self { has_time: true, ..Self::without_time() }
    }

    /// For `tactus path`.
    pub fn without_time() -> Self {
        Self {
            has_time: false,
            file: None,
            file_text: Vec::new(),
            layout: Arc::default(),
            target: Row::default(),
            feed: Column::new(r#","feed":"#),
        }
    }

    /// Appends one object, without a line end.
    pub fn write(&mut self, out: &mut Vec<u8>, event: &Event) {
        out.extend_from_slice(match event.kind {
            EventKind::Move { kind: MoveKind::Rapid, .. } => br#"{"kind":"rapid""#,
            EventKind::Move { kind: MoveKind::Line, .. } => br#"{"kind":"line""#,
            EventKind::Move { kind: MoveKind::Arc(_), .. } => br#"{"kind":"arc""#,
            EventKind::Move { kind: MoveKind::Spline, .. } => br#"{"kind":"spline""#,
            EventKind::Dwell(_) => br#"{"kind":"dwell""#,
            EventKind::Aux(_) => br#"{"kind":"aux""#,
            EventKind::Message(_) => br#"{"kind":"message""#,
        });
        if self.has_time {
            out.extend_from_slice(br#","t":"#);
            json::number(out, json::seconds(event.time));
        }
        self.write_place(out, &event.place.origin.file, event.place.line);
        match &event.kind {
            EventKind::Move { kind, layout, to, feed_per_minute } => {
                self.write_target(out, layout, to);
                if let Some(feed) = feed_per_minute {
                    self.feed.write(out, *feed);
                }
                if let MoveKind::Arc(arc) = kind {
                    write_arc(out, layout, arc);
                }
            }
            EventKind::Dwell(seconds) => {
                out.extend_from_slice(br#","seconds":"#);
                json::number(out, *seconds);
            }
            EventKind::Aux(aux) => {
                out.extend_from_slice(br#","code":"#);
                json::string(out, &aux.to_string());
            }
            EventKind::Message(text) => {
                out.extend_from_slice(br#","text":"#);
                json::string(out, text);
            }
        }
        out.push(b'}');
    }

    fn write_place(&mut self, out: &mut Vec<u8>, file: &Arc<str>, line: u32) {
        if !self.file.as_ref().is_some_and(|known| Arc::ptr_eq(known, file)) {
            self.file = Some(Arc::clone(file));
            self.file_text = br#","file":"#.into();
            json::string(&mut self.file_text, file);
            self.file_text.extend_from_slice(br#","line":"#);
        }
        out.extend_from_slice(&self.file_text);
        out.extend_from_slice(itoa::Buffer::new().format(line).as_bytes());
    }

    fn write_target(&mut self, out: &mut Vec<u8>, layout: &Arc<Layout>, to: &[f64]) {
        if !Arc::ptr_eq(&self.layout, layout) {
            self.layout = Arc::clone(layout);
            let label = |(slot, axis): (usize, &geometry::PathAxis)| {
                let mut label = if slot == 0 { br#","to":{"#.into() } else { Vec::new() };
                write_key(&mut label, slot, &axis.name);
                label
            };
            self.target = Row::new(layout.axes.iter().enumerate().map(label));
        }
        self.target.write(out, to);
        out.push(b'}');
    }
}

fn write_arc(out: &mut Vec<u8>, layout: &Layout, arc: &geometry::Arc) {
    out.extend_from_slice(br#","center":{"#);
    let parts = layout.space.iter().zip(arc.center).filter_map(|(slot, value)| Some(((*slot)?, value)));
    for (index, (slot, value)) in parts.enumerate() {
        write_key(out, index, &layout.axes[slot].name);
        json::number(out, value);
    }
    for (label, value) in [&br#"},"normal":["#[..], b",", b","].into_iter().zip(arc.normal) {
        out.extend_from_slice(label);
        json::number(out, value);
    }
    out.extend_from_slice(br#"],"sweep":"#);
    json::number(out, arc.sweep);
}

/// The key of an object's member with this index.
fn write_key(out: &mut Vec<u8>, index: usize, key: &str) {
    if index > 0 {
        out.push(b',');
    }
    json::string(out, key);
    out.push(b':');
}
