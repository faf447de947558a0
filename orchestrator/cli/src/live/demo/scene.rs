//! The demo cell seen from the side. Its measures are those of `cell.toml` and the programs.

use tactus_model::event::{Event, EventKind};
use tactus_model::op::Aux;

const COLUMNS: usize = 74;
const ROWS: usize = 9;
/// The row on which parts lie.
const TABLE_ROW: usize = 6;
const MM_PER_COLUMN: f64 = 12.0;
const STATION_PITCH: f64 = 240.0;
const STATIONS: [&str; 4] = ["stock", "mill", "drill", "tray"];
const TRAY: usize = 3;
const PARTS_PER_BATCH: usize = 2;
/// A part as it leaves each station.
const PART_LOOKS: [&str; 4] = ["███", "▓▓▓", "▒▒▒", "▒▒▒"];
const GRIP: Aux = Aux { letter: 'M', value: 10.0 };
const RELEASE: Aux = Aux { letter: 'M', value: 11.0 };

/// Where the parts are, as the loader's events tell it.
#[derive(Default)]
pub struct Scene {
    /// How many lie at each station.
    parts: [usize; 4],
    /// The station that the part in the gripper came from.
    carried: Option<usize>,
    /// The station that the loader has last set out for.
    station: usize,
    /// In all batches.
    pub finished: u64,
}

impl Scene {
    /// Fills the stock and empties the tray.
    pub fn begin_batch(&mut self) {
        self.parts = [PARTS_PER_BATCH, 0, 0, 0];
    }

    /// Takes an event of the loader.
    pub fn note(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Move { to, .. } => self.station = ((to[0] / STATION_PITCH).round() as usize).min(TRAY),
            EventKind::Aux(GRIP) => {
                self.parts[self.station] = self.parts[self.station].saturating_sub(1);
                self.carried = Some(self.station);
            }
            EventKind::Aux(RELEASE) => {
                self.parts[self.station] += 1;
                self.carried = None;
                self.finished += u64::from(self.station == TRAY);
            }
            _ => {}
        }
    }

    /// The picture, given X and Z of the loader, the mill and the drill.
    pub fn draw(&self, [loader, mill, drill]: [(f64, f64); 3]) -> Vec<String> {
        let mut canvas = Canvas([[' '; COLUMNS]; ROWS]);
        canvas.0[0].fill('═');
        for (station, name) in STATIONS.into_iter().enumerate() {
            let middle = column(station as f64 * STATION_PITCH);
            canvas.put(TABLE_ROW + 1, middle, "▀▀▀▀▀▀▀▀▀▀▀▀▀");
            canvas.put(TABLE_ROW + 2, middle, name);
            // Side by side, so that the gripper always reaches down to the same height.
            for place in [middle, middle - 4].into_iter().take(self.parts[station]) {
                canvas.put(TABLE_ROW, place, PART_LOOKS[station.saturating_sub(1)]);
            }
        }
        for (station, (x, z)) in [(1.0, mill), (2.0, drill)] {
            // A part lies at X60, and is touched at Z-50.
            let (middle, tip) =
                (column(station * STATION_PITCH + x - 60.0), 4 + (-z / 34.0).round() as usize);
            canvas.put(tip - 1, middle, "▐█▌");
            canvas.put(tip, middle, "▼");
        }
        // The loader grips at Z-120.
        let (middle, hand) = (column(loader.0), 1 + (-loader.1 / 30.0).round() as usize);
        canvas.put(0, middle, "▐█▌");
        (1..hand).for_each(|row| canvas.put(row, middle, "│"));
        canvas.put(hand, middle, "┌┴┐");
        if let Some(origin) = self.carried {
            canvas.put(hand + 1, middle, PART_LOOKS[origin]);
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
