//! The port, and what is served on it.

use std::io;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use tactus_model::cell::Cell;
use tactus_nodes::{Host, State};
use tactus_proto::v1::cell_service_server::CellServiceServer;
use tactus_proto::v1::channel_service_server::ChannelServiceServer;
use tactus_proto::v1::program_service_server::ProgramServiceServer;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::api::Api;
use crate::dispatcher::Dispatcher;
use crate::programs::Programs;
use crate::view::View;

/// Why the orchestrator has no port.
#[derive(Debug, thiserror::Error)]
pub enum ListenError {
    /// The text is no `HOST:PORT`.
    #[error("`{0}` is not an address to listen on, such as 127.0.0.1:7710: {1}")]
    Address(String, io::Error),
    /// Others could reach the address.
    #[error(
        "{0} is not a loopback address; the orchestrator has no authentication, so whoever reached it could move the axes"
    )]
    NotLoopback(SocketAddr),
    /// The port is taken, or not allowed.
    #[error("cannot listen on {0}: {1}")]
    Bind(String, io::Error),
}

/// Opens the port at `HOST:PORT`, which must be on loopback. Port 0 is any free one.
pub fn listen(address: &str) -> Result<TcpListener, ListenError> {
    let resolved = address.to_socket_addrs().map_err(|cause| ListenError::Address(address.into(), cause))?;
    let resolved: Vec<_> = resolved.collect();
    if let Some(open) = resolved.iter().find(|candidate| !candidate.ip().is_loopback()) {
        return Err(ListenError::NotLoopback(*open));
    }
    TcpListener::bind(&*resolved).map_err(|cause| ListenError::Bind(address.into(), cause))
}

/// The orchestrator of a cell.
pub struct Orchestrator {
    api: Api,
}

impl Orchestrator {
    /// Joins the cell as an actor of `host`, and keeps its programs in `state`.
    pub fn start(cell: &Arc<Cell>, host: &mut Host, state: &State) -> Result<Self, tactus_nodes::Error> {
        let view = Arc::new(View::default());
        let programs = Programs::open(state.programs()?);
        let dispatcher = host.attach(Dispatcher::new(Arc::clone(&view), tactus_nodes::now()))?;
        Ok(Self { api: Api::new(Arc::clone(cell), view, programs, dispatcher, host.reach()) })
    }

    /// Waits until it has heard from every channel and every bus.
    pub async fn hear_from_all(&self) {
        while !self.api.has_heard_from_all() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    }

    /// Serves the API with health and reflection, until it is dropped. It needs a multi-thread runtime.
    pub async fn serve(self, listener: TcpListener) -> io::Result<()> {
        listener.set_nonblocking(true)?;
        let incoming =
            TcpIncoming::from(tokio::net::TcpListener::from_std(listener)?).with_nodelay(Some(true));
        let (reporter, health) = tonic_health::server::health_reporter();
        reporter.set_serving::<CellServiceServer<Api>>().await;
        reporter.set_serving::<ChannelServiceServer<Api>>().await;
        reporter.set_serving::<ProgramServiceServer<Api>>().await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(tactus_proto::v1::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        Server::builder()
            .add_service(health)
            .add_service(reflection().build_v1().map_err(io::Error::other)?)
            .add_service(reflection().build_v1alpha().map_err(io::Error::other)?)
            .add_service(CellServiceServer::new(self.api.clone()))
            .add_service(ChannelServiceServer::new(self.api.clone()))
            .add_service(ProgramServiceServer::new(self.api))
            .serve_with_incoming(incoming)
            .await
            .map_err(io::Error::other)
    }
}
