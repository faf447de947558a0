//! The CSV trace: one row for each servo cycle.

use tactus_model::cell::Cell;
use tactus_model::service::CellTime;

use super::file::OutputFile;
use super::json::{self, Row};
use crate::failure::Failure;

/// A trace being written.
pub struct Trace {
    file: OutputFile,
    axes: Row,
    row: Vec<u8>,
}

impl Trace {
    /// Writes the header. The names of a cell need no quotes.
    pub fn new(mut file: OutputFile, cell: &Cell) -> Self {
        let names: Vec<_> = cell.axes.iter().map(|axis| axis.name.as_str()).collect();
        file.write(format!("t,{}\n", names.join(",")).as_bytes());
        Self { file, axes: Row::new(names.iter().map(|_| b",".into())), row: Vec::new() }
    }

    /// Adds the set position of every axis.
    pub fn row(&mut self, time: CellTime, positions: &[f64]) {
        self.row.clear();
        json::number(&mut self.row, json::seconds(time));
        self.axes.write(&mut self.row, positions);
        self.row.push(b'\n');
        self.file.write(&self.row);
    }

    /// Closes the file.
    pub fn finish(self) -> Result<(), Failure> {
        self.file.finish()
    }
}
