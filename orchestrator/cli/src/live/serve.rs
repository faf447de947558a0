//! `tactus up`, `tactus node` and `tactus orchestrator`, which run until they are told to end, and
//! `tactus certificates`, which prepares for the last two.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use tactus_model::cell::Cell;
use tactus_model::document::suggestion;
use tactus_nodes::{Scope, State};

use super::interrupts::Interrupts;
use super::station::{DEFAULT_ADDRESS, Station};
use crate::failure::Failure;
use crate::inputs::load_cell;
use crate::terminal;

/// The arguments of `tactus up`.
#[derive(Args)]
pub struct Up {
    /// The cell file [default: a built-in cell with one channel]
    cell: Option<String>,
    #[command(flatten)]
    port: PortOption,
    #[command(flatten)]
    state: StateOption,
}

/// The arguments of `tactus node`.
#[derive(Args)]
pub struct Node {
    /// The cell file
    cell: String,
    /// Which of its nodes this is
    #[arg(long, value_name = "NODE")]
    name: String,
    #[command(flatten)]
    state: StateOption,
}

/// The arguments of `tactus orchestrator`.
#[derive(Args)]
pub struct Orchestrator {
    /// The cell file
    cell: String,
    #[command(flatten)]
    port: PortOption,
    #[command(flatten)]
    state: StateOption,
}

/// The arguments of `tactus certificates`.
#[derive(Args)]
pub struct Certificates {
    /// The cell file, whose key `certificates` names the folder [default: `certificates` beside it]
    cell: String,
}

#[derive(Args)]
struct PortOption {
    /// Where to serve the API, on loopback; port 0 is any free one
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_ADDRESS)]
    listen: String,
}

#[derive(Args)]
struct StateOption {
    /// Where programs, tools, offsets and kept variables are stored [default: $XDG_STATE_HOME/tactus/CELL]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

impl Up {
    pub fn run(&self) -> Result<(), Failure> {
        serve(&load_cell(self.cell.as_deref(), &[])?, Scope::Cell, Some(&self.port), &self.state)
    }
}

impl Node {
    pub fn run(&self) -> Result<(), Failure> {
        let cell = load_placed_cell(&self.cell)?;
        let node = cell.node_ids().find(|&node| cell[node].name == self.name).ok_or_else(|| {
            let names: Vec<_> = cell.nodes.iter().map(|node| node.name.as_str()).collect();
            Failure::Usage(format!(
                "the cell has no node `{}`; {}",
                self.name,
                suggestion(&self.name, &names)
            ))
        })?;
        serve(&cell, Scope::Node(node), None, &self.state)
    }
}

impl Orchestrator {
    pub fn run(&self) -> Result<(), Failure> {
        serve(&load_placed_cell(&self.cell)?, Scope::Orchestrator, Some(&self.port), &self.state)
    }
}

impl Certificates {
    pub fn run(&self) -> Result<(), Failure> {
        let cell = load_placed_cell(&self.cell)?;
        if !cell.nodes.iter().all(|node| node.uses_tls()) {
            let advice = "the cell would not use certificates; begin each node's `listen` with `tls/`";
            return Err(Failure::Usage(advice.into()));
        }
        tactus_nodes::make_certificates(&cell)?.iter().for_each(|file| terminal::say(file.display()));
        terminal::say("each process needs authority.pem, and the .pem and the .key of its own name");
        Ok(())
    }
}

fn load_placed_cell(file: &str) -> Result<Arc<Cell>, Failure> {
    let cell = load_cell(Some(file), &[])?;
    if cell.nodes.iter().any(|node| node.listen.is_none()) {
        return Err(tactus_nodes::Error::NoPlacement.into());
    }
    Ok(cell)
}

fn serve(
    cell: &Arc<Cell>,
    scope: Scope,
    port: Option<&PortOption>,
    state: &StateOption,
) -> Result<(), Failure> {
    // First, so that a second orchestrator gives up before it has disturbed the first.
    let listener = port.map(|port| tactus_orchestrator::listen(&port.listen)).transpose()?;
    let state = state.state.as_deref().map_or_else(|| State::open_default(&cell.name), State::open)?;
    let runtime = super::runtime()?;
    let mut interrupts = Interrupts::catch(&runtime)?;
    let mut station = Station::start(cell, scope, state)?;
    if let Some(listener) = listener {
        terminal::say(format_args!("cell {} listens on {}", cell.name, station.serve(&runtime, listener)?));
    }
    if let Scope::Node(node) = scope {
        let node = &cell[node];
        terminal::say(format_args!(
            "node {} listens on {}",
            node.name,
            node.listen.as_deref().unwrap_or_default()
        ));
    }
    runtime.block_on(station.watch(interrupts.next()))?;
    tracing::info!("stopping");
    Ok(())
}
