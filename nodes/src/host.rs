//! Starts and stops the part of a cell that belongs in this process.

use std::num::NonZero;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use tactus_channel::{Board, Channel};
use tactus_fieldbus::open_sim;
use tactus_model::cell::{BusKind, Cell};
use tactus_model::id::{ChannelId, NodeId, RunId};
use tactus_model::service::{Address, CellTime, Service};
use tactus_planner::AxisGroup;

use crate::actor::{Alarm, Handle, Lane, Router};
use crate::cores::{ShelvedInterpreter, StoredChannel, WatchedMaster};
use crate::error::Error;
use crate::network::{self, Courier, Network};
use crate::program::{self, Bundle, Reception, Shelf, Shelves};
use crate::realtime::{self, Bell, Rest, ServoThread};
use crate::site::{Scope, Site};
use crate::store::{MemoryStore, State, Writer};

/// How long a stopping host waits for a hold to act, which a threading pass or a program may put off.
const HOLD_PATIENCE: Duration = Duration::from_secs(10);
/// How long it then waits for the axes and spindles to stand.
const HALT_PATIENCE: Duration = Duration::from_secs(30);
/// Seconds. In one process, silence is only a busy computer.
const WATCHDOG_WITHOUT_NETWORK: f64 = 60.0;

/// The actors and servos of one process. Dropping it brakes their axes, and waits until they stand.
///
/// Start and drop it outside any async runtime. Channels, masters and the board share one thread,
/// which does no long work. Interpreters, axis groups and the orchestrator have threads of their own.
pub struct Host {
    cell: Arc<Cell>,
    scope: Scope,
    router: Arc<Router>,
    alarm: Alarm,
    shelves: Shelves,
    network: Option<Network>,
    buses: Vec<(Handle<WatchedMaster>, ServoThread)>,
    lanes: Vec<Lane>,
    /// After the lanes, so that they are dropped once no channel can change its memory any more.
    writers: Vec<Writer>,
}

impl Host {
    /// Starts every actor in `scope` but the orchestrator, which [`attach`](Self::attach) adds.
    pub fn start(cell: &Arc<Cell>, scope: Scope, state: &State) -> Result<Self, Error> {
        let cell = &match scope.site() {
            // First, so that a process that is refused has touched neither drives nor stores.
            Some(site) => network::ask_admission(cell, site).map(|()| Arc::clone(cell))?,
            None => Arc::new(Cell { watchdog: WATCHDOG_WITHOUT_NETWORK, ..Cell::clone(cell) }),
        };
        let (router, outlets) = Router::new(cell, scope);
        let mut host = Self {
            cell: Arc::clone(cell),
            scope,
            router,
            alarm: Alarm::default(),
            shelves: Shelves::new(),
            network: None,
            buses: Vec::new(),
            lanes: vec![Lane::start("control")?],
            writers: Vec::new(),
        };
        // Servos come before most threads, whose stacks would be locked into memory with them.
        host.start_buses()?;
        host.start_channels(state)?;
        host.start_interpreters()?;
        let groups = host.channels_with(Address::Group).into_iter();
        host.spread("planner", groups.map(|id| (Address::Group(id), AxisGroup::new(Arc::clone(cell), id))))?;
        if let Some(site) = scope.site() {
            let reception = Reception::new(host.shelves.clone(), state.programs()?);
            host.network = Some(Network::open(site, &host.router, outlets, reception)?);
        }
        Ok(host)
    }

    /// Runs `core` as the orchestrator, on a host whose scope has one.
    pub fn attach<S: Service + Unpin + Send + 'static>(&mut self, core: S) -> Result<Handle<S>, Error> {
        let lane = Lane::start("orchestrator")?;
        let handle = self.spawn(&lane, Address::Orchestrator, core);
        self.lanes.push(lane);
        Ok(handle)
    }

    /// What the orchestrator needs of the nodes, apart from messages.
    pub fn reach(&self) -> Reach {
        let courier = self.network.as_ref().map(Network::courier);
        Reach { router: Arc::clone(&self.router), shelves: self.shelves.clone(), courier }
    }

    /// Waits until an actor or a servo has failed, and says which. The host should then be dropped.
    pub async fn failure(&self) -> String {
        self.alarm.cause().await
    }

    fn hosts(&self, actor: Address) -> bool {
        self.scope.covers(Site::of(&self.cell, actor))
    }

    fn channels_with(&self, role: fn(ChannelId) -> Address) -> Vec<ChannelId> {
        self.cell.channel_ids().filter(|&channel| self.hosts(role(channel))).collect()
    }

    fn control_lane(&self) -> &Lane {
        &self.lanes[0]
    }

    fn spawn<S: Service + Unpin + Send + 'static>(
        &self,
        lane: &Lane,
        address: Address,
        core: S,
    ) -> Handle<S> {
        Handle::spawn(lane, &self.router, &self.alarm, address, core)
    }

    /// Deals actors out over new lanes, one for each processor at most.
    fn spread<S: Service + Unpin + Send + 'static>(
        &mut self,
        name: &str,
        actors: impl IntoIterator<Item = (Address, S)>,
    ) -> Result<(), Error> {
        let (first, processors) =
            (self.lanes.len(), std::thread::available_parallelism().map_or(1, NonZero::get));
        for (index, (address, core)) in actors.into_iter().enumerate() {
            if index < processors {
                self.lanes.push(Lane::start(name)?);
            }
            self.spawn(&self.lanes[first + index % processors], address, core);
        }
        Ok(())
    }

    fn start_buses(&mut self) -> Result<(), Error> {
        for bus in self.cell.bus_ids() {
            if self.hosts(Address::Master(bus)) {
                let (master, servo) = match self.cell[bus].kind {
                    BusKind::Sim => open_sim(&self.cell, bus),
                };
                let master =
                    self.spawn(self.control_lane(), Address::Master(bus), WatchedMaster::new(master));
                let handle = master.clone();
                let bell = Bell::new(move || handle.nudge())?;
                self.buses.push((master, ServoThread::start(&self.cell, bus, servo, bell, &self.alarm)?));
            }
        }
        if !self.buses.is_empty() {
            realtime::lock_memory_or_warn(self.buses.iter().map(|(_, servo)| servo));
        }
        Ok(())
    }

    fn start_channels(&mut self, state: &State) -> Result<(), Error> {
        if self.hosts(Address::Board) {
            self.spawn(self.control_lane(), Address::Board, Board::new(Arc::clone(&self.cell)));
        }
        for id in self.channels_with(Address::Channel) {
            let channel = &self.cell[id];
            let Some(path) = state.memory_file(&channel.name)? else {
                let core = Channel::new(Arc::clone(&self.cell), id, channel.memory.clone());
                self.spawn(self.control_lane(), Address::Channel(id), core);
                continue;
            };
            let (store, memory) = MemoryStore::open(path, channel)?;
            let (core, changes) =
                StoredChannel::new(&channel.name, Channel::new(Arc::clone(&self.cell), id, memory));
            let handle = self.spawn(self.control_lane(), Address::Channel(id), core);
            self.writers.push(store.write_behind(changes, move |result| {
                handle.call(|channel, now, outbox| channel.confirm_stored(now, result, outbox));
            })?);
        }
        Ok(())
    }

    fn start_interpreters(&mut self) -> Result<(), Error> {
        let mut interpreters = Vec::new();
        for id in self.channels_with(Address::Interpreter) {
            let shelf = Arc::new(Shelf::new(self.cell[id].library.clone()));
            self.shelves.insert(id, Arc::clone(&shelf));
            interpreters
                .push((Address::Interpreter(id), ShelvedInterpreter::new(Arc::clone(&self.cell), id, shelf)));
        }
        self.spread("interpreter", interpreters)
    }

    /// Returns once every master has passed the order to its servo, or has failed.
    fn order_masters(&self, order: fn(&mut WatchedMaster, CellTime)) {
        let (pending, done) = mpsc::channel::<()>();
        for (master, _) in &self.buses {
            let pending = pending.clone();
            master.call(move |master, now, _| {
                order(master, now);
                drop(pending);
            });
        }
        drop(pending);
        let _ = done.recv_timeout(HOLD_PATIENCE);
    }

    fn wait_for(&self, rest: Rest, patience: Duration) -> bool {
        let deadline = Instant::now() + patience;
        self.buses.iter().filter(|(_, servo)| !servo.wait_for(rest, deadline)).count() == 0
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.order_masters(WatchedMaster::hold_all);
        // Servos on other nodes brake as they lose their groups here.
        self.network = None;
        self.wait_for(Rest::Paths, HOLD_PATIENCE);
        self.order_masters(WatchedMaster::halt_all);
        if !self.wait_for(Rest::Everything, HALT_PATIENCE) {
            tracing::error!("the process ends although not all axes have come to rest");
        } else if !self.buses.is_empty() {
            tracing::info!("all axes stand");
        }
    }
}

/// Knows which nodes are there, and brings them programs.
#[derive(Clone)]
pub struct Reach {
    router: Arc<Router>,
    shelves: Shelves,
    courier: Option<Courier>,
}

impl Reach {
    /// Whether the node is in this process or connected to it.
    pub fn is_online(&self, node: NodeId) -> bool {
        self.router.is_online(Site::Node(node))
    }

    /// How many malformed or oversized messages a node has dropped, or with `None` the orchestrator.
    pub fn dropped_messages(&self, node: Option<NodeId>) -> u64 {
        let site = node.map_or(Site::Orchestrator, Site::Node);
        self.courier.as_ref().map_or(0, |courier| courier.dropped_messages(site))
    }

    /// Puts a program where the channel's interpreter will find it for `run`. It blocks until it is there.
    pub fn deliver(&self, channel: ChannelId, run: RunId, bundle: &Bundle) -> Result<(), Error> {
        let Some(courier) = &self.courier else {
            self.shelves[&channel].put(run, bundle.clone());
            return Ok(());
        };
        let cell = self.router.cell();
        let node = cell[channel].interpreter_node;
        program::chunks(bundle, channel, run)
            .try_for_each(|chunk| courier.send(node, &chunk.map_err(|cause| cause.to_string())?))
            .map_err(|cause| Error::network(format!("send the program to node {}", cell[node].name), cause))
    }
}
