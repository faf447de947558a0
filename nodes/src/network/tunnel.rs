//! Mutual TLS between processes. Zenoh talks plain TCP on loopback to both ends of a tunnel.
//!
//! Zenoh's own `tls/` is not used. In version 1.10 it reads and writes one TLS stream from two threads
//! without a lock, which drops a busy connection within seconds, and it also trusts the web's authorities.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tactus_model::cell::Node;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::runtime::Runtime;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_rustls::rustls::pki_types::ServerName;

use super::certificates::Identity;

/// Short, so that the next attempt comes soon after a cable is back.
const CONNECT_PATIENCE: Duration = Duration::from_secs(2);
const HANDSHAKE_PATIENCE: Duration = Duration::from_secs(10);
/// How many callers may be in their handshake. Further ones are closed at once.
const HANDSHAKES: usize = 128;
/// After an `accept` that has failed, as for want of file descriptors.
const ACCEPT_DELAY: Duration = Duration::from_millis(100);

/// Dropping it closes every tunnel.
pub(super) struct Tunnels {
    runtime: Option<Runtime>,
    identity: Identity,
    failures: Arc<AtomicU64>,
}

impl Tunnels {
    pub fn new(identity: Identity) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("tls")
            .enable_all()
            .build()?;
        Ok(Self { runtime: Some(runtime), identity, failures: Arc::default() })
    }

    /// Returns an address on loopback whose connections go on to `node`.
    pub fn lead_to(&self, node: &Node) -> io::Result<SocketAddr> {
        let (host, port) = node.address().ok_or(ErrorKind::InvalidInput)?;
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let (entrance, connector) = (listener.local_addr()?, self.identity.connector.clone());
        self.serve(listener, move |inside| {
            let (connector, name) = (connector.clone(), name.clone());
            async move {
                let outside =
                    timeout(CONNECT_PATIENCE, TcpStream::connect((&*name.to_str(), port))).await??;
                outside.set_nodelay(true)?;
                join(inside, timeout(HANDSHAKE_PATIENCE, connector.connect(name, outside)).await??).await
            }
        })?;
        Ok(entrance)
    }

    /// Listens at the endpoint of `node`, and returns the free address on loopback where its callers come out.
    pub fn receive_at(&self, node: &Node) -> io::Result<SocketAddr> {
        let listener = std::net::TcpListener::bind(node.address().ok_or(ErrorKind::InvalidInput)?)?;
        // Bound but not listening, it keeps the port from all who want a free one, and lets Zenoh listen there.
        let reservation = Arc::new(TcpSocket::new_v4()?);
        reservation.set_reuseaddr(true)?;
        reservation.bind((Ipv4Addr::LOCALHOST, 0).into())?;
        let exit = reservation.local_addr()?;
        let (acceptor, handshakes) = (self.identity.acceptor.clone(), Arc::new(Semaphore::new(HANDSHAKES)));
        self.serve(listener, move |outside| {
            let (handshake, permit) = (acceptor.accept(outside), Arc::clone(&handshakes).try_acquire_owned());
            let reservation = Arc::clone(&reservation);
            async move {
                let permit = permit.map_err(io::Error::other)?;
                let outside = timeout(HANDSHAKE_PATIENCE, handshake).await??;
                drop(permit);
                let inside = TcpStream::connect(reservation.local_addr()?).await?;
                inside.set_nodelay(true)?;
                join(inside, outside).await
            }
        })?;
        Ok(exit)
    }

    fn serve<F: Future<Output = io::Result<()>> + Send + 'static>(
        &self,
        listener: std::net::TcpListener,
        carry: impl Fn(TcpStream) -> F + Send + 'static,
    ) -> io::Result<()> {
        let _context = self.runtime.as_ref().map(Runtime::enter);
        listener.set_nonblocking(true)?;
        let (listener, failures) = (TcpListener::from_std(listener)?, Arc::clone(&self.failures));
        tokio::spawn(async move {
            loop {
                let Ok((stream, _)) = listener.accept().await else {
                    tokio::time::sleep(ACCEPT_DELAY).await;
                    continue;
                };
                let _ = stream.set_nodelay(true);
                let (connection, failures) = (carry(stream), Arc::clone(&failures));
                tokio::spawn(async move { connection.await.map_err(|error| note(&error, &failures)) });
            }
        });
        Ok(())
    }
}

impl Drop for Tunnels {
    fn drop(&mut self) {
        // A lookup of a host's name may hang, and is not waited for.
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

/// Copies both ways until either ends.
async fn join(mut inside: TcpStream, outside: impl AsyncRead + AsyncWrite) -> io::Result<()> {
    let ((mut from_inside, mut to_inside), (mut from_outside, mut to_outside)) =
        (inside.split(), tokio::io::split(outside));
    tokio::select! {
        result = tokio::io::copy(&mut from_inside, &mut to_outside) => result.map(drop),
        result = tokio::io::copy(&mut from_outside, &mut to_inside) => result.map(drop),
    }
}

/// Logs what TLS has objected to, ever more rarely. Connections that only fail or end are no news.
fn note(error: &io::Error, failures: &AtomicU64) {
    if error.kind() == ErrorKind::InvalidData {
        let count = failures.fetch_add(1, Ordering::Relaxed) + 1;
        if count.is_power_of_two() {
            tracing::warn!("TLS has refused a connection ({count} so far): {error}");
        }
    }
}
