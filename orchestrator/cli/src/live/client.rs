//! A connection to an orchestrator, and its errors in the user's words.

use std::error::Error;
use std::time::Duration;

use clap::Args;
use tactus_proto::v1;
use tactus_proto::v1::cell_service_client::CellServiceClient;
use tactus_proto::v1::channel_service_client::ChannelServiceClient;
use tactus_proto::v1::program_service_client::ProgramServiceClient;
use tonic::transport::{Channel, Endpoint, Uri};
use tonic::{Code, Status};

use crate::failure::Failure;

/// A server that is silent for this long is given up. Calls may take longer, as long as it answers pings.
const PATIENCE: Duration = Duration::from_secs(8);
const PING_INTERVAL: Duration = Duration::from_secs(1);
/// An outcome holds all the variables of a program.
const MAX_MESSAGE_BYTES: usize = 64 << 20;

/// The option of every command that talks to a running cell.
#[derive(Args)]
pub struct ServerOption {
    /// The cell's orchestrator
    #[arg(long, value_name = "URL", default_value = "http://127.0.0.1:7710")]
    server: String,
}

impl ServerOption {
    /// Connects, and waits for `work`.
    pub fn call<T>(&self, work: impl AsyncFnOnce(&Client) -> Result<T, Failure>) -> Result<T, Failure> {
        super::runtime()?.block_on(async { work(&Client::connect(&self.server).await?).await })
    }
}

/// The services of one cell.
#[derive(Clone)]
pub struct Client {
    url: String,
    connection: Channel,
    /// How long a run is followed while the server is away.
    pub reconnect: Duration,
}

impl Client {
    /// Connects to `http://HOST:PORT`. The scheme may be left out.
    pub async fn connect(server: &str) -> Result<Self, Failure> {
        let url = if server.contains("://") { server.to_owned() } else { format!("http://{server}") };
        let is_plain =
            |uri: &Uri| uri.scheme_str() == Some("http") && uri.port().is_some() && uri.path() == "/";
        let uri = url.parse().ok().filter(is_plain).ok_or_else(|| {
            Failure::Usage(format!("`{server}` is not the URL of a server, such as http://127.0.0.1:7710"))
        })?;
        let endpoint = Endpoint::from(uri)
            .connect_timeout(PATIENCE)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PATIENCE);
        let connection = endpoint
            .connect()
            .await
            .map_err(|error| Failure::Run(format!("{}; `tactus up` starts a cell", silence(&url, &error))))?;
        Ok(Self { url, connection, reconnect: Duration::ZERO })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn channels(&self) -> ChannelServiceClient<Channel> {
        ChannelServiceClient::new(self.connection.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    pub fn programs(&self) -> ProgramServiceClient<Channel> {
        ProgramServiceClient::new(self.connection.clone())
    }

    /// What the cell consists of.
    pub async fn cell(&self) -> Result<v1::Cell, Failure> {
        let response = CellServiceClient::new(self.connection.clone()).get_cell(v1::GetCellRequest {}).await;
        let cell = response.map_err(|status| self.failure(&status))?.into_inner().cell;
        cell.filter(|cell| !cell.channels.is_empty())
            .ok_or_else(|| Failure::Run(format!("the cell at {} has no channel", self.url)))
    }

    /// The cell as it is now.
    pub async fn status(&self) -> Result<v1::CellStatus, Status> {
        let response =
            CellServiceClient::new(self.connection.clone()).get_status(v1::GetStatusRequest {}).await?;
        Ok(response.into_inner().status.unwrap_or_default())
    }

    /// The end of a command whose call has failed.
    pub fn failure(&self, status: &Status) -> Failure {
        match status.code() {
            Code::InvalidArgument | Code::NotFound => Failure::Usage(self.explain(status)),
            _ => Failure::Run(self.explain(status)),
        }
    }

    /// Why a call has failed.
    pub fn explain(&self, status: &Status) -> String {
        match status.source() {
            Some(error) => silence(&self.url, error),
            None if status.code() == Code::Unimplemented => format!("{} does not serve this call", self.url),
            None => status.message().into(),
        }
    }
}

/// Whether a call has failed for want of the server. Only a status that was made on this side has a source.
pub fn is_silence(status: &Status) -> bool {
    status.source().is_some()
}

fn silence(url: &str, error: &dyn Error) -> String {
    let cause = std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error);
    format!("the server at {url} does not answer: {cause}")
}
