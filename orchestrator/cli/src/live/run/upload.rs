//! Brings programs to a cell, with the files that they call, and starts them.

use std::io::{self, Read};
use std::sync::Arc;

use tactus_interpreter::{Library, called_files};
use tactus_model::cell::{Cell, Dialect, Family};
use tactus_model::id::ChannelId;
use tactus_proto::v1;
use tactus_proto::v1::start_runs_request::Start;
use tactus_proto::v1::upload_program_request::{Begin, End, File, Part};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use crate::failure::Failure;
use crate::live::client::{Client, is_silence};

const PART_BYTES: u64 = 256 << 10;

/// A program for a channel.
pub struct Job {
    channel: String,
    /// Its name on the server. Each run on a channel replaces the program of the one before.
    name: String,
    /// The main file first.
    files: Vec<String>,
    dialect: Option<Dialect>,
    library: Arc<dyn Library>,
}

impl Job {
    /// Finds the files that `main` calls. Those in the channel's `library` are on its node already.
    pub fn gather(
        channel: &v1::Channel,
        main: &str,
        dialect: Option<Dialect>,
        library: Arc<dyn Library>,
    ) -> Self {
        // Which words are calls depends on the language alone, so any machine can stand in.
        let mut stand_in = Cell::builtin(&[&channel.name]);
        stand_in.channels[0].dialect = channel.dialect.as_deref().and_then(Dialect::named);
        stand_in.channels[0].family =
            Family::ALL.into_iter().find(|family| family.name() == channel.family());
        let called = called_files(Arc::new(stand_in), ChannelId(0), main, dialect, Arc::clone(&library));
        let files = [main.into()].into_iter().chain(called.into_iter().filter(|file| file != main)).collect();
        Self {
            channel: channel.name.clone(),
            name: format!("run-{}", channel.number),
            files,
            dialect,
            library,
        }
    }

    /// All that is sent.
    pub fn files(&self) -> &[String] {
        &self.files
    }

    /// Stores it on the server, and returns what starts this very upload.
    pub async fn upload(self, client: &Client) -> Result<Start, Failure> {
        let (channel, program) = (self.channel.clone(), self.name.clone());
        let dialect = self.dialect.map(|dialect| dialect.name().into());
        let (sender, parts) = mpsc::channel(2);
        let reader = tokio::task::spawn_blocking(move || {
            self.read(|part| sender.blocking_send(v1::UploadProgramRequest { part: Some(part) }).is_ok())
        });
        let response = client.programs().upload_program(ReceiverStream::new(parts)).await;
        reader.await.map_err(|panic| Failure::Run(panic.to_string()))??;
        let stored = response.map_err(|status| client.failure(&status))?.into_inner().program;
        Ok(Start { channel, program, revision: stored.map(|stored| stored.revision), dialect })
    }

    /// Hands out the parts of the upload, for as long as `send` takes them.
    fn read(&self, send: impl Fn(Part) -> bool) -> Result<(), Failure> {
        let mut is_open = send(Part::Begin(Begin { name: self.name.clone() }));
        for path in &self.files {
            let unreadable = |error: io::Error| Failure::Usage(format!("cannot read `{path}`: {error}"));
            let mut file = self.library.open(path).map_err(unreadable)?;
            is_open = is_open && send(Part::File(File { path: path.clone() }));
            while is_open {
                let mut data = Vec::new();
                if file.by_ref().take(PART_BYTES).read_to_end(&mut data).map_err(unreadable)? == 0 {
                    break;
                }
                is_open = send(Part::Data(data));
            }
        }
        send(Part::End(End {}));
        Ok(())
    }
}

/// Starts uploaded programs, all together or none.
pub async fn start(client: &Client, starts: Vec<Start>) -> Result<Vec<v1::Run>, Failure> {
    let response = client.channels().start_runs(v1::StartRunsRequest { starts }).await;
    let explain = |status| match is_silence(&status) {
        true => Failure::Run(format!(
            "{}; some programs may have started, so see `tactus status`",
            client.explain(&status)
        )),
        false => client.failure(&status),
    };
    Ok(response.map_err(explain)?.into_inner().runs)
}
