//! Where in a cell something runs.

use tactus_model::cell::Cell;
use tactus_model::id::NodeId;
use tactus_model::service::Address;

/// The part of a cell that one process runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Every node and the orchestrator. No network is opened.
    Cell,
    /// One node.
    Node(NodeId),
    /// The orchestrator alone.
    Orchestrator,
}

/// A place for actors, which may be a process of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Site {
    Node(NodeId),
    Orchestrator,
}

/// One life of the process at a site. It is drawn at random.
pub type Instance = std::num::NonZeroU64;

impl Scope {
    /// The one site that it runs, if the others are elsewhere.
    pub(crate) fn site(self) -> Option<Site> {
        match self {
            Self::Cell => None,
            Self::Node(node) => Some(Site::Node(node)),
            Self::Orchestrator => Some(Site::Orchestrator),
        }
    }

    pub(crate) fn covers(self, site: Site) -> bool {
        self.site().is_none_or(|own| own == site)
    }
}

impl Site {
    pub fn all(cell: &Cell) -> impl Iterator<Item = Self> + use<> {
        cell.node_ids().map(Self::Node).chain([Self::Orchestrator])
    }

    pub fn of(cell: &Cell, actor: Address) -> Self {
        cell.host(actor).map_or(Self::Orchestrator, Self::Node)
    }

    pub fn describe(self, cell: &Cell) -> String {
        match self {
            Self::Node(node) => format!("node {}", cell[node].name),
            Self::Orchestrator => "the orchestrator".into(),
        }
    }
}

/// An actor as logs and errors name it.
pub fn describe_actor(cell: &Cell, actor: Address) -> String {
    match actor {
        Address::Orchestrator => "the orchestrator".into(),
        Address::Board => "the board".into(),
        Address::Channel(channel) => format!("channel {}", cell[channel].name),
        Address::Interpreter(channel) => format!("the interpreter of channel {}", cell[channel].name),
        Address::Group(channel) => format!("the axis group of channel {}", cell[channel].name),
        Address::Master(bus) => format!("the master of bus {}", cell[bus].name),
    }
}
