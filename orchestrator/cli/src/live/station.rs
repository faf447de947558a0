//! The part of a cell that runs in this process, with its port if it has the orchestrator.

use std::net::TcpListener;
use std::sync::Arc;

use tactus_model::cell::Cell;
use tactus_nodes::{Host, Scope, State};
use tactus_orchestrator::{ListenError, Orchestrator};
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;

use crate::failure::Failure;

/// Where an orchestrator listens unless it is told otherwise.
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7710";
/// Any free port.
pub const ANY_ADDRESS: &str = "127.0.0.1:0";

/// Running actors. Dropping it brakes their axes. It is started and dropped outside the runtime.
pub struct Station {
    host: Host,
    server: Option<JoinHandle<std::io::Result<()>>>,
    cell: Arc<Cell>,
    scope: Scope,
    /// After the host, as a temporary folder goes with it.
    state: State,
}

impl Station {
    /// Starts all of `scope` but the orchestrator.
    pub fn start(cell: &Arc<Cell>, scope: Scope, state: State) -> Result<Self, Failure> {
        let host = Host::start(cell, scope, &state)?;
        Ok(Self { host, server: None, cell: Arc::clone(cell), scope, state })
    }

    /// Starts the orchestrator, and returns its URL. A whole cell is ready for programs by then.
    pub fn serve(&mut self, runtime: &Runtime, listener: TcpListener) -> Result<String, Failure> {
        let address =
            listener.local_addr().map_err(|cause| Failure::Run(format!("cannot listen: {cause}")))?;
        let orchestrator = Orchestrator::start(&self.cell, &mut self.host, &self.state)?;
        if self.scope == Scope::Cell {
            runtime.block_on(self.watch(orchestrator.hear_from_all()))?;
        }
        self.server = Some(runtime.spawn(orchestrator.serve(listener)));
        Ok(format!("http://{address}"))
    }

    /// Waits for `work`, unless an actor, a servo or the server fails first.
    pub async fn watch<T>(&mut self, work: impl Future<Output = T>) -> Result<T, Failure> {
        let server_end = async {
            let Some(server) = &mut self.server else { return std::future::pending().await };
            let cause = server.await.unwrap_or_else(|panic| Err(panic.into())).err();
            cause.map_or("the server has stopped".into(), |cause| format!("the server has failed: {cause}"))
        };
        tokio::select! {
            result = work => Ok(result),
            cause = self.host.failure() => Err(Failure::Run(cause)),
            cause = server_end => Err(Failure::Run(cause)),
        }
    }
}

impl From<tactus_nodes::Error> for Failure {
    fn from(error: tactus_nodes::Error) -> Self {
        match error {
            tactus_nodes::Error::NoPlacement => Self::Usage(error.to_string()),
            _ => Self::Run(error.to_string()),
        }
    }
}

impl From<ListenError> for Failure {
    fn from(error: ListenError) -> Self {
        match error {
            ListenError::Address(..) | ListenError::NotLoopback(_) => Self::Usage(error.to_string()),
            ListenError::Bind(..) => Self::Run(error.to_string()),
        }
    }
}
