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

/// Numbers behind fixed labels. Those at its end that have never changed are written in one piece: most
/// programs use three axes of nine.
#[derive(Default)]
pub struct Row {
    columns: Vec<Column>,
    /// How many columns lie before `rest`.
    lively: usize,
    /// The text of the others; empty until the first row is written.
    rest: Vec<u8>,
}

impl Row {
    /// A row with a column for each label.
    pub fn new(labels: impl Iterator<Item = Vec<u8>>) -> Self {
        Self { columns: labels.map(Column::new).collect(), ..Self::default() }
    }

    /// Appends each label with its value.
    pub fn write(&mut self, out: &mut Vec<u8>, values: &[f64]) {
        let mut resting = self.columns.iter().zip(values).skip(self.lively);
        if let Some(last) = resting.rposition(|(column, value)| column.value != *value) {
            if !self.rest.is_empty() {
                self.lively += last + 1;
            }
            self.rest.clear();
            for (column, &value) in self.columns.iter_mut().zip(values).skip(self.lively) {
                column.write(&mut self.rest, value);
            }
        }
        for (column, &value) in self.columns[..self.lively].iter_mut().zip(values) {
            column.write(out, value);
        }
        out.extend_from_slice(&self.rest);
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_shows_each_value_whichever_columns_have_changed() {
        let mut row = Row::new(["a", "b", "c"].into_iter().map(Vec::from));
        for (values, expected) in [
            ([1.0, -0.0, 0.5], "a1.0b0.0c0.5"),
            ([1.0, 0.0, 0.5], "a1.0b0.0c0.5"),
            ([1.0, 2.0, 0.5], "a1.0b2.0c0.5"),
            ([3.0, 2.0, 0.5], "a3.0b2.0c0.5"),
            ([3.0, 2.0, 0.1 + 0.2], "a3.0b2.0c0.30000000000000004"),
            ([3.0, 4.0, 5.0], "a3.0b4.0c5.0"),
        ] {
            let mut out = Vec::new();
            row.write(&mut out, &values);
            assert_eq!(String::from_utf8_lossy(&out), expected);
        }
    }
}
