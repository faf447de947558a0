//! The demo cell seen from the side. Its measures are those of its cell file and its programs.

use tactus_model::event::{Event, EventKind};
use tactus_model::op::Aux;

const COLUMNS: usize = 74;
const ROWS: usize = 8;
/// The row on which parts lie.
const TABLE_ROW: usize = 3;
const MM_PER_COLUMN: f64 = 12.0;
const STATION_PITCH: f64 = 240.0;
const STATIONS: [&str; 4] = ["stock", "mill", "drill", "tray"];
const TRAY: usize = 3;
const PARTS_PER_BATCH: usize = 2;
/// A part as it leaves each station.
const PART_LOOKS: [&str; 4] = ["███", "▓▓▓", "▒▒▒", "▒▒▒"];
const GRIP: Aux = Aux { letter: 'M', value: 10.0 };
const RELEASE: Aux = Aux { letter: 'M', value: 11.0 };

/// Where the parts are, as the events tell it.
#[derive(Default)]
pub struct Scene {
    /// How many lie at each station.
    parts: [usize; 4],
    /// By machine: the station from which it has taken a part on to the shuttle.
    carried: [Option<usize>; 2],
    /// In all batches.
    pub finished: u64,
}

impl Scene {
    /// Fills the stock and empties the tray.
    pub fn begin_batch(&mut self) {
        self.parts = [PARTS_PER_BATCH, 0, 0, 0];
    }

    /// Takes an event of a machine.
    pub fn note(&mut self, machine: usize, event: &Event) {
        match event.kind {
            EventKind::Aux(GRIP) => {
                // The mill takes from the stock. The drill takes its own part if it has one, and else the mill's.
                let station = if machine == 0 { 0 } else { 1 + self.parts[2].min(1) };
                self.parts[station] = self.parts[station].saturating_sub(1);
                self.carried[machine] = Some(station);
            }
            EventKind::Aux(RELEASE) => {
                let Some(origin) = self.carried[machine].take() else { return };
                self.parts[origin + 1] += 1;
                self.finished += u64::from(origin + 1 == TRAY);
            }
            _ => {}
        }
    }

    /// The picture, given the shuttle's position, and X and Z of the mill and the drill.
    pub fn draw(&self, shuttle: f64, heads: [(f64, f64); 2]) -> Vec<String> {
        let mut canvas = Canvas([[' '; COLUMNS]; ROWS]);
        for (station, name) in STATIONS.into_iter().enumerate() {
            let middle = column(station as f64 * STATION_PITCH);
            canvas.put(TABLE_ROW + 1, middle, "▀▀▀▀▀▀▀▀▀▀▀▀▀");
            canvas.put(TABLE_ROW + 2, middle, name);
            for place in [middle, middle - 4].into_iter().take(self.parts[station]) {
                canvas.put(TABLE_ROW, place, PART_LOOKS[station.saturating_sub(1)]);
            }
        }
        for (station, (x, z)) in [1.0, 2.0].into_iter().zip(heads) {
            // A part lies at X60, and is touched at Z-50.
            let (middle, tip) =
                (column(station * STATION_PITCH + x - 60.0), 1 + (-z / 34.0).round() as usize);
            canvas.put(tip - 1, middle, "▐█▌");
            canvas.put(tip, middle, "▼");
        }
        canvas.0[ROWS - 1].fill('═');
        canvas.put(ROWS - 1, column(shuttle), "▐███▌");
        for origin in self.carried.into_iter().flatten() {
            canvas.put(ROWS - 2, column(shuttle), PART_LOOKS[origin]);
        }
        canvas.0.iter().map(|row| String::from_iter(row).trim_end().to_owned()).collect()
    }
}

fn column(x: f64) -> usize {
    6 + (x / MM_PER_COLUMN).round() as usize
}

struct Canvas([[char; COLUMNS]; ROWS]);

impl Canvas {
    /// Writes `text` about a middle column. What lies outside is cut off.
    fn put(&mut self, row: usize, middle: usize, text: &str) {
        let cells =
            self.0.get_mut(row).into_iter().flatten().skip(middle.saturating_sub(text.chars().count() / 2));
        cells.zip(text.chars()).for_each(|(cell, character)| *cell = character);
    }
}
