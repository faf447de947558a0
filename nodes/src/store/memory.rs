//! A channel's tools, offsets and kept variables on disk.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use prost::Message;
use redb::{Database, DatabaseError, ReadableDatabase, TableDefinition};
use tactus_model::cell::Channel;
use tactus_model::memory::Memory;
use tactus_proto::link as wire;

use crate::codec::{decode_memory, encode_memory};
use crate::error::Error;

const FORMAT_VERSION: u32 = 1;
/// Its one entry is the format's version, with a `tactus.link.v1.Memory`.
const TABLE: TableDefinition<(), (u32, &[u8])> = TableDefinition::new("memory");
/// After a write that failed, as on a full disk.
const RETRY_DELAY: Duration = Duration::from_secs(5);

type Failure = Box<dyn std::error::Error>;

/// One channel's file, with the thread that writes it. Dropping it writes what is still due.
pub(crate) struct MemoryStore {
    sink: MemorySink,
    writer: Option<JoinHandle<()>>,
}

/// Takes memory to be written, and never waits for the disk. Only the latest is kept meanwhile.
#[derive(Clone, Default)]
pub(crate) struct MemorySink(Arc<(Mutex<Pending>, Condvar)>);

#[derive(Default)]
struct Pending {
    memory: Option<Memory>,
    is_closed: bool,
}

impl MemorySink {
    pub fn save(&self, memory: Memory) {
        self.change(|pending| pending.memory = Some(memory));
    }

    fn change(&self, change: impl FnOnce(&mut Pending)) {
        change(&mut self.lock());
        self.0.1.notify_one();
    }

    fn lock(&self) -> MutexGuard<'_, Pending> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for memory to write. `None` is the end.
    fn next(&self) -> Option<Memory> {
        let pending =
            self.0.1.wait_while(self.lock(), |pending| pending.memory.is_none() && !pending.is_closed);
        pending.unwrap_or_else(PoisonError::into_inner).memory.take()
    }

    /// Has `memory` written again after a while, unless there is newer or the store has closed.
    fn retry(&self, memory: Memory) {
        let mut pending = self.lock();
        if !pending.is_closed {
            pending.memory.get_or_insert(memory);
            drop(self.0.1.wait_timeout_while(pending, RETRY_DELAY, |pending| !pending.is_closed));
        }
    }
}

impl MemoryStore {
    /// Opens the file, and returns with it what the channel starts with. The cell file seeds an empty store.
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
        let sink = MemorySink::default();
        let source = sink.clone();
        let writer =
            thread::Builder::new().name("store".into()).spawn(move || keep(database, &path, &source));
        Ok((Self { sink, writer: Some(writer.map_err(Error::Thread)?) }, memory))
    }

    pub fn sink(&self) -> MemorySink {
        self.sink.clone()
    }
}

impl Drop for MemoryStore {
    fn drop(&mut self) {
        self.sink.change(|pending| pending.is_closed = true);
        let _ = self.writer.take().map(JoinHandle::join);
    }
}

fn keep(database: Database, path: &Path, source: &MemorySink) {
    let mut database = Some(database);
    while let Some(memory) = source.next() {
        // A database that has failed once refuses all writes until it is opened again.
        let opened = database.take().map_or_else(|| open(path), Ok);
        match opened.and_then(|opened| write(&opened, &memory).map(|()| opened)) {
            Ok(opened) => database = Some(opened),
            Err(cause) => {
                tracing::error!("cannot save tools, offsets and variables in {}: {cause}", path.display());
                source.retry(memory);
            }
        }
    }
}

fn open(path: &Path) -> Result<Database, Failure> {
    Database::create(path).map_err(|cause| match cause {
        DatabaseError::DatabaseAlreadyOpen => {
            "another process has it open; does this cell run already?".into()
        }
        cause => cause.into(),
    })
}

fn load(path: &Path, seed: &Memory) -> Result<(Database, Memory), Failure> {
    let database = open(path)?;
    let transaction = database.begin_read()?;
    if transaction.list_tables()?.next().is_none() {
        write(&database, seed)?;
        return Ok((database, seed.clone()));
    }
    let entry = transaction.open_table(TABLE)?.get_owned(())?.ok_or("it is damaged: its table is empty")?;
    let (version, bytes) = entry.value();
    if version != FORMAT_VERSION {
        return Err(format!("it has format {version}, and this version reads format {FORMAT_VERSION}").into());
    }
    let memory = wire::Memory::decode(bytes).map_err(Into::into).and_then(decode_memory);
    Ok((database, memory.map_err(|cause| format!("it is damaged: {cause}"))?))
}

fn write(database: &Database, memory: &Memory) -> Result<(), Failure> {
    let transaction = database.begin_write()?;
    transaction.open_table(TABLE)?.insert((), (FORMAT_VERSION, &*encode_memory(memory).encode_to_vec()))?;
    Ok(transaction.commit()?)
}

/// The tools and offsets that are not the same in both, by name.
fn differences(a: &Memory, b: &Memory) -> Vec<String> {
    fn differing<'a, K: Ord, V: PartialEq>(a: &'a BTreeMap<K, V>, b: &'a BTreeMap<K, V>) -> BTreeSet<&'a K> {
        a.keys().chain(b.keys()).filter(|key| a.get(key) != b.get(key)).collect()
    }
    let tools = differing(&a.tools, &b.tools).into_iter().map(|number| format!("tool {number}"));
    tools.chain(differing(&a.offsets, &b.offsets).into_iter().map(|name| format!("offset {name}"))).collect()
}

#[cfg(test)]
mod tests {
    use tactus_model::cell::Cell;
    use tactus_model::memory::{Setting, Tool};

    use super::*;

    fn channel_with_tool(length: f64) -> Channel {
        let mut channel = Cell::builtin(&["mill"]).channels.remove(0);
        channel.memory.apply(Setting::Tool(Tool { number: 1, length, ..Tool::default() }));
        channel
    }

    fn refusal(path: &Path) -> String {
        MemoryStore::open(path.into(), &channel_with_tool(1.0)).err().unwrap().to_string()
    }

    #[test]
    fn the_cell_file_seeds_an_empty_store_and_after_that_the_store_wins() {
        let folder = tempfile::tempdir().unwrap();
        let open =
            |length| MemoryStore::open(folder.path().join("mill"), &channel_with_tool(length)).unwrap();
        assert_eq!(open(50.0).1.tools[&1].length, 50.0);
        let (store, memory) = open(60.0);
        assert_eq!(memory.tools[&1].length, 50.0);
        assert_eq!(differences(&channel_with_tool(60.0).memory, &memory), ["tool 1"]);
        (1..=70).for_each(|length| store.sink().save(channel_with_tool(length.into()).memory));
        drop(store);
        assert_eq!(open(60.0).1.tools[&1].length, 70.0);
    }

    #[test]
    fn a_store_that_is_in_use_damaged_or_of_a_later_format_is_refused_and_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let (later, damaged) = (folder.path().join("later"), folder.path().join("damaged"));
        let database = Database::create(&later).unwrap();
        let transaction = database.begin_write().unwrap();
        transaction.open_table(TABLE).unwrap().insert((), (2, &[][..])).unwrap();
        transaction.commit().unwrap();
        assert!(refusal(&later).contains("another process has it open"));
        drop(database);
        for _ in 0..2 {
            assert!(refusal(&later).contains("it has format 2"));
        }
        std::fs::write(&damaged, [7; 5000]).unwrap();
        assert!(refusal(&damaged).contains("damaged"));
        assert_eq!(std::fs::read(&damaged).unwrap(), [7; 5000]);
    }
}
