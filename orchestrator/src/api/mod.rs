//! The services of `tactus.v1`. The proto files say what each call promises.

mod cell;
mod channel;
mod commands;
mod describe;
mod program;
mod runs;
mod starts;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tactus_model::cell::Cell;
use tactus_model::id::ChannelId;
use tactus_model::service::CellTime;
use tactus_nodes::{Handle, Reach};
use tokio::sync::{Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Response, Status};

use crate::dispatcher::Dispatcher;
use crate::programs::Programs;
use crate::view::View;

const WAITING_QUESTIONS: usize = 1024;

type Answer<T> = Result<Response<T>, Status>;
type Feed<T> = ReceiverStream<Result<T, Status>>;

/// What every call works with.
#[derive(Clone)]
pub(crate) struct Api {
    cell: Arc<Cell>,
    view: Arc<View>,
    programs: Arc<Programs>,
    dispatcher: Handle<Dispatcher>,
    reach: Reach,
    /// Tells this server from those before it.
    id: u64,
    last_id: Arc<AtomicU64>,
    /// A permit for each question that may wait for the dispatcher.
    questions: Arc<Semaphore>,
}

impl Api {
    pub fn new(
        cell: Arc<Cell>,
        view: Arc<View>,
        programs: Programs,
        dispatcher: Handle<Dispatcher>,
        reach: Reach,
    ) -> Self {
        // From the time, so that ids do not repeat after a restart. Microseconds fit a JSON number.
        let id = tactus_nodes::now().as_micros() as u64;
        let (last_id, questions) =
            (Arc::new(AtomicU64::new(id)), Arc::new(Semaphore::new(WAITING_QUESTIONS)));
        Self { cell, view, programs: Arc::new(programs), dispatcher, reach, id, last_id, questions }
    }

    pub fn has_heard_from_all(&self) -> bool {
        self.view.channels.len() == self.cell.channels.len() && self.view.buses.len() == self.cell.buses.len()
    }

    /// For a run or a revision.
    fn new_id(&self) -> u64 {
        self.last_id.fetch_add(1, Ordering::Relaxed) + 1
    }

    fn channel_named(&self, name: &str) -> Result<ChannelId, Status> {
        self.cell.channel_named(name).ok_or_else(|| {
            let known: Vec<_> = self.cell.channels.iter().map(|channel| channel.name.as_str()).collect();
            Status::not_found(format!("there is no channel `{name}`; the cell has {}", known.join(", ")))
        })
    }
}

/// A stream that `produce` fills, one message ahead of its client. It is stopped when the client goes.
fn feed<T: Send + 'static, F: Future<Output = Result<(), Status>> + Send + 'static>(
    produce: impl FnOnce(Outlet<T>) -> F,
) -> Response<Feed<T>> {
    let (sender, receiver) = mpsc::channel(1);
    let producer = produce(Outlet(sender.clone()));
    tokio::spawn(async move {
        tokio::select! {
            () = sender.closed() => {}
            result = producer => if let Err(status) = result {
                let _ = sender.send(Err(status)).await;
            },
        }
    });
    Response::new(ReceiverStream::new(receiver))
}

struct Outlet<T>(mpsc::Sender<Result<T, Status>>);

impl<T> Outlet<T> {
    async fn send(&self, message: T) -> Result<(), Status> {
        self.0.send(Ok(message)).await.map_err(|_| Status::cancelled("the client has gone"))
    }
}

fn unix_nanoseconds(time: CellTime) -> u64 {
    u64::try_from(time.as_nanos()).unwrap_or(u64::MAX)
}
