//! The CSV trace: one row for each servo cycle.

use tactus_model::cell::Cell;
use tactus_model::service::CellTime;

use super::file::OutputFile;
use super::json::{self, Column};
use crate::failure::Failure;

/// A trace being written.
pub struct Trace {
    file: OutputFile,
    axes: Vec<Column>,
    row: Vec<u8>,
}

impl Trace {
    /// Writes the header. The names of a cell need no quotes.
    pub fn new(mut file: OutputFile, cell: &Cell) -> Self {
        let names: Vec<_> = cell.axes.iter().map(|axis| axis.name.as_str()).collect();
        file.write(format!("t,{}\n", names.join(",")).as_bytes());
        Self { file, axes: names.iter().map(|_| Column::new(",")).collect(), row: Vec::new() }
    }

    /// Adds the set position of every axis.
    pub fn row(&mut self, time: CellTime, positions: &[f64]) {
        self.row.clear();
        json::number(&mut self.row, json::seconds(time));
        for (axis, &position) in self.axes.iter_mut().zip(positions) {
            axis.write(&mut self.row, position);
        }
        self.row.push(b'\n');
        self.file.write(&self.row);
    }

    /// Closes the file.
    pub fn finish(self) -> Result<(), Failure> {
        self.file.finish()
    }
}
