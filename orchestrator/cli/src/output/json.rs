//! Numbers and strings as JSON, for the places that write millions of them.

use tactus_model::service::CellTime;

/// Appends the shortest digits that read back as `value`, or `null` if it is not finite.
pub fn number(out: &mut Vec<u8>, value: f64) {
    if value.is_finite() {
        // Adding zero turns -0 into 0.
        out.extend_from_slice(zmij::Buffer::new().format_finite(value + 0.0).as_bytes());
    } else {
        out.extend_from_slice(b"null");
    }
}

/// Appends `text` in quotes.
pub fn string(out: &mut Vec<u8>, text: &str) {
    serde_json::to_writer(out, text).expect("a string can be written to memory");
}

/// A time in seconds, rounded once, so that 1.003 does not come out as 1.0030000000000001.
pub fn seconds(time: CellTime) -> f64 {
    time.as_nanos() as f64 / 1e9
}

/// A number behind a fixed label, written anew only when it changes. Most axes stand most of the time.
pub struct Column {
    text: Vec<u8>,
    label_length: usize,
    value: f64,
}

impl Column {
    /// A column whose numbers follow `label`.
    pub fn new(label: impl Into<Vec<u8>>) -> Self {
        let text = label.into();
        Self { label_length: text.len(), text, value: f64::NAN }
    }

    /// Appends the label and `value`.
    pub fn write(&mut self, out: &mut Vec<u8>, value: f64) {
        if value != self.value {
            self.value = value;
            self.text.truncate(self.label_length);
            number(&mut self.text, value);
        }
        out.extend_from_slice(&self.text);
    }
}
