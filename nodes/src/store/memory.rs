//! A channel's tools, offsets and kept variables on disk.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::thread::{self, JoinHandle};

use prost::Message;
use redb::backends::InMemoryBackend;
use redb::{Database, DatabaseError, ReadableDatabase, StorageBackend, TableDefinition};
use tactus_model::cell::Channel;
use tactus_model::memory::Memory;
use tactus_proto::link as wire;
use tempfile::NamedTempFile;

use super::sync_name;
use crate::codec::{decode_memory, encode_memory};
use crate::error::Error;

const FORMAT_VERSION: u32 = 1;
/// Its one entry is the format's version, with a `tactus.link.v1.Memory`.
pub(super) const TABLE: TableDefinition<(), (u32, &[u8])> = TableDefinition::new("memory");

type Failure = Box<dyn std::error::Error>;

/// One channel's file.
pub(crate) struct MemoryStore {
    path: PathBuf,
    /// `None` after a failure, as a database then refuses all writes until it is opened again.
    database: Option<Database>,
}

/// The thread of a store. Dropping it waits for the last write.
pub(crate) struct Writer(Option<JoinHandle<()>>);

impl MemoryStore {
    /// Opens the file, and returns with it what the channel starts with. The cell file seeds a new store.
    pub fn open(path: PathBuf, channel: &Channel) -> Result<(Self, Memory), Error> {
        let (database, memory) = load(&path, &channel.memory).map_err(|cause| Error::store(&path, cause))?;
        let differences = differences(&channel.memory, &memory);
        if !differences.is_empty() {
            tracing::warn!(
                "channel {}: the cell file and {} differ in {}; the stored values are used",
                channel.name,
                path.display(),
                differences.join(", "),
            );
        }
        Ok((Self { path, database: Some(database) }, memory))
    }

    /// Returns once `memory` is on disk. After a failure the file holds this memory or the one before.
    pub fn save(&mut self, memory: &Memory) -> Result<(), Error> {
        let mut save = || -> Result<(), Failure> {
            let database = self.database.take().map_or_else(|| open(&self.path), Ok)?;
            write(&database, memory)?;
            self.database = Some(database);
            Ok(())
        };
        save().map_err(|cause| Error::store(&self.path, cause))
    }

    /// Saves each of `changes` on a thread of its own, and tells `confirm` how that went.
    pub fn write_behind(
        mut self,
        changes: Receiver<Memory>,
        confirm: impl Fn(Result<(), String>) + Send + 'static,
    ) -> Result<Writer, Error> {
        let keep = move || {
            let mut was_failing = false;
            for memory in changes {
                let result = self.save(&memory).map_err(|error| error.to_string());
                if let (Err(error), false) = (&result, was_failing) {
                    tracing::error!("tools, offsets and kept variables are not stored: {error}");
                }
                was_failing = result.is_err();
                confirm(result);
            }
        };
        Ok(Writer(Some(thread::Builder::new().name("store".into()).spawn(keep).map_err(Error::Thread)?)))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.0.take().map(JoinHandle::join);
    }
}

fn open(path: &Path) -> Result<Database, Failure> {
    Database::open(path).map_err(|cause| match cause {
        DatabaseError::DatabaseAlreadyOpen => {
            "another process has it open; does this cell run already?".into()
        }
        cause => cause.into(),
    })
}

fn load(path: &Path, seed: &Memory) -> Result<(Database, Memory), Failure> {
    match std::fs::read(path) {
        // Opening writes and repairs, so a copy has to pass first.
        Ok(bytes) => drop(read_image(&bytes)?),
        Err(cause) if cause.kind() == ErrorKind::NotFound => create(path, seed)?,
        Err(cause) => return Err(cause.into()),
    }
    let database = open(path)?;
    let memory = read(&database)?;
    Ok((database, memory))
}

/// The file gets its name only once it is whole, so that whatever bears the name has to be valid.
fn create(path: &Path, seed: &Memory) -> Result<(), Failure> {
    let draft = NamedTempFile::with_prefix_in(".new-", path.parent().unwrap_or(path))?.into_temp_path();
    write(&Database::create(&draft)?, seed)?;
    draft.persist_noclobber(path).map_err(|failure| failure.error)?;
    Ok(sync_name(path)?)
}

/// The memory in the bytes of a file, with every checksum checked.
pub(super) fn read_image(bytes: &[u8]) -> Result<Memory, Failure> {
    if bytes.is_empty() {
        return Err(damaged("it is empty"));
    }
    let copy = InMemoryBackend::new();
    copy.set_len(bytes.len() as u64)?;
    copy.write(0, bytes)?;
    read(&Database::builder().set_check_integrity_on_open(true).create_with_backend(copy).map_err(damaged)?)
}

fn read(database: &Database) -> Result<Memory, Failure> {
    let table = database.begin_read()?.open_table(TABLE).map_err(damaged)?;
    let entry = table.get_owned(())?.ok_or_else(|| damaged("its table is empty"))?;
    let (version, bytes) = entry.value();
    if version != FORMAT_VERSION {
        return Err(format!("it has format {version}, and this version reads format {FORMAT_VERSION}").into());
    }
    wire::Memory::decode(bytes).map_err(Into::into).and_then(decode_memory).map_err(damaged)
}

fn damaged(cause: impl std::fmt::Display) -> Failure {
    format!("it is damaged ({cause}); restore it from a backup, or remove it to start from the cell file")
        .into()
}

pub(super) fn write(database: &Database, memory: &Memory) -> Result<(), Failure> {
    let mut transaction = database.begin_write()?;
    // With one phase, a damaged last commit would pass for a torn one, and be rolled back in silence.
    transaction.set_two_phase_commit(true);
    transaction.open_table(TABLE)?.insert((), (FORMAT_VERSION, &*encode_memory(memory).encode_to_vec()))?;
    Ok(transaction.commit()?)
}

/// The tools and offsets that are not the same in both, by name.
pub(super) fn differences(a: &Memory, b: &Memory) -> Vec<String> {
    fn differing<'a, K: Ord, V: PartialEq>(a: &'a BTreeMap<K, V>, b: &'a BTreeMap<K, V>) -> BTreeSet<&'a K> {
        a.keys().chain(b.keys()).filter(|key| a.get(key) != b.get(key)).collect()
    }
    let tools = differing(&a.tools, &b.tools).into_iter().map(|number| format!("tool {number}"));
    tools.chain(differing(&a.offsets, &b.offsets).into_iter().map(|name| format!("offset {name}"))).collect()
}
