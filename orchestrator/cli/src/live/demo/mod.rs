//! `tactus demo`: the cell of `docs/examples/shuttle`, and a picture of it.

mod scene;
mod screen;

use std::sync::Arc;

use clap::Args;
use screen::Screen;
use tactus_interpreter::{Library, MemoryLibrary};
use tactus_model::cell::Cell;
use tactus_nodes::{Scope, State};
use tactus_orchestrator::listen;
use tactus_simulator::Verdict;

use super::client::Client;
use super::interrupts::Interrupts;
use super::run::{Attendance, Job, follow, start};
use super::station::{ANY_ADDRESS, DEFAULT_ADDRESS, Station};
use crate::failure::Failure;
use crate::output::clock;
use crate::terminal::{self, counted};

const CELL: &str = include_str!("../../../../../docs/examples/shuttle/cell.toml");
/// The file and the text of each channel's program, in the cell's order.
const PROGRAMS: [(&str, &str); 2] = [
    ("demo/mill.nc", include_str!("../../../../../docs/examples/shuttle/mill.nc")),
    ("demo/drill.nc", include_str!("../../../../../docs/examples/shuttle/drill.nc")),
];

/// The arguments of `tactus demo`.
#[derive(Args)]
pub struct Arguments {
    /// End after one batch of two parts
    #[arg(long)]
    once: bool,
    /// Where to serve the API [default: 127.0.0.1:7710, or any free port if that is taken]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let listener = match &arguments.listen {
        Some(address) => listen(address)?,
        None => listen(DEFAULT_ADDRESS).or_else(|_| listen(ANY_ADDRESS))?,
    };
    let cell = Arc::new(Cell::parse("demo/cell.toml", CELL).map_err(Failure::Setup)?);
    let runtime = super::runtime()?;
    let mut interrupts = Interrupts::catch(&runtime)?;
    let mut station = Station::start(&cell, Scope::Cell, State::temporary()?)?;
    let url = station.serve(&runtime, listener)?;
    runtime.block_on(station.watch(work(&url, arguments.once, &mut interrupts)))?
}

async fn work(url: &str, is_once: bool, interrupts: &mut Interrupts) -> Result<(), Failure> {
    let client = Client::connect(url).await?;
    let cell = client.cell().await?;
    let library: Arc<dyn Library> = Arc::new(MemoryLibrary::from_iter(PROGRAMS));
    let mut starts = Vec::new();
    for (channel, (file, _)) in cell.channels.iter().zip(PROGRAMS) {
        starts.push(Job::gather(channel, file, None, Arc::clone(&library)).upload(&client).await?);
    }
    terminal::say("A mill and a drill share a shuttle, on simulated drives. Ctrl-C brakes them and ends.");
    terminal::say(format_args!("In another terminal: tactus status|hold|resume --server {}", client.url()));
    let (mut screen, began) = (Screen::new(&cell), std::time::Instant::now());
    loop {
        screen.begin_batch();
        let runs = start(&client, starts.clone()).await?;
        let (outcome, is_interrupted) =
            follow(&client, &cell, &runs, Attendance::Alone, interrupts, &mut screen).await;
        if is_interrupted || is_once || outcome.verdict != Verdict::Done {
            let parts = screen.finish();
            terminal::say(format_args!("{} finished in {}", counted(parts, "part"), clock(began.elapsed())));
            let mut faults =
                outcome.channels.iter().flat_map(|(_, channel)| channel.error.iter().chain(&channel.stuck));
            return faults
                .next()
                .filter(|_| !is_interrupted)
                .map_or(Ok(()), |fault| Err(Failure::Run(fault.to_string())));
        }
    }
}
