//! Stores that are cut off, damaged, in use, or from another release.

use std::sync::{Arc, Mutex};

use redb::backends::InMemoryBackend;
use redb::{BackendError, Database, StorageBackend};
use tactus_model::cell::{Cell, Channel};
use tactus_model::memory::{Memory, Offset, Setting, Tool, Value};

use super::memory::{TABLE, differences, read_image, write};
use super::*;
use crate::program::Bundle;

fn memory(length: f64) -> Memory {
    let mut memory = Memory::default();
    memory.apply(Setting::Tool(Tool {
        number: 1,
        length,
        radius: 3.0,
        tip: 2,
        shift: [("X".into(), -1.5)].into(),
    }));
    memory
        .apply(Setting::Offset("G54".into(), Offset { shift: [("Y".into(), 20.0)].into(), rotation: 30.0 }));
    memory.apply(Setting::Variable("#500".into(), Some(Value::Number(7.0))));
    memory.apply(Setting::Variable("PART".into(), Some(Value::Text("flange".into()))));
    memory
}

fn open(path: &Path, length: f64) -> Result<(MemoryStore, Memory), Error> {
    let channel = Channel { memory: memory(length), ..Cell::builtin(&["mill"]).channels.remove(0) };
    MemoryStore::open(path.into(), &channel)
}

#[test]
fn a_channel_name_cannot_leave_the_folder() {
    let folder = tempfile::tempdir().unwrap();
    let file = State::open(folder.path()).unwrap().memory_file("../mill 1%").unwrap();
    assert_eq!(file, Some(folder.path().join("channels/%2E%2E%2Fmill%201%25.redb")));
}

#[test]
fn the_cell_file_seeds_a_new_store_and_after_that_the_store_wins() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mill");
    assert_eq!(open(&path, 50.0).unwrap().1, memory(50.0));
    let (mut store, kept) = open(&path, 60.0).unwrap();
    assert_eq!(differences(&memory(60.0), &kept), ["tool 1"]);
    store.save(&memory(70.0)).unwrap();
    assert!(open(&path, 60.0).err().unwrap().to_string().contains("another process has it open"));
    drop(store);
    assert_eq!(open(&path, 60.0).unwrap().1, memory(70.0));
}

/// The samples are never written again. A new format adds its own beside them.
#[test]
fn the_samples_of_format_1_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("samples/1");
    std::fs::copy(samples.join("channel.redb"), folder.path().join("mill")).unwrap();
    assert_eq!(open(&folder.path().join("mill"), 0.0).unwrap().1, memory(50.0));
    let program = Bundle::open(File::open(samples.join("program")).unwrap()).unwrap().verify().unwrap();
    assert_eq!(Vec::from_iter(program.files()), [("main.nc", 7), ("O1.nc", 10)]);
    assert_eq!(io::read_to_string(program.read("O1.nc").unwrap()).unwrap(), "G0 X1\nM99\n");
}

#[test]
fn a_store_of_a_later_format_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("later");
    let database = Database::create(&path).unwrap();
    let transaction = database.begin_write().unwrap();
    transaction.open_table(TABLE).unwrap().insert((), (2, &[][..])).unwrap();
    transaction.commit().unwrap();
    drop(database);
    let before = std::fs::read(&path).unwrap();
    assert!(open(&path, 1.0).err().unwrap().to_string().contains("it has format 2"));
    assert!(std::fs::read(&path).unwrap() == before);
}

#[test]
fn damage_is_refused_and_left_alone_unless_it_has_hit_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mill");
    let (mut store, _) = open(&path, 50.0).unwrap();
    store.save(&memory(60.0)).unwrap();
    let killed = std::fs::read(&path).unwrap();
    drop(store);
    let mut random = fastrand::Rng::with_seed(1);
    for whole in [killed, std::fs::read(&path).unwrap()] {
        let used: Vec<_> = (0..whole.len()).filter(|&at| !matches!(whole[at], 0 | 0xff)).collect();
        let in_the_entry = whole.windows(8).position(|bytes| bytes == 60_f64.to_le_bytes()).unwrap();
        let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
        let fatal = [flipped(in_the_entry), whole[..5000].into(), Vec::new(), vec![7; 5000]];
        let others = (0..40).map(|_| (flipped(used[random.usize(..used.len())]), false));
        for (bytes, is_fatal) in fatal.into_iter().map(|bytes| (bytes, true)).chain(others) {
            std::fs::write(&path, &bytes).unwrap();
            match open(&path, 1.0) {
                Ok((_, kept)) => assert!(!is_fatal && kept == memory(60.0), "{kept:?}"),
                Err(error) => {
                    assert!(error.to_string().contains("it is damaged"), "{error}");
                    assert!(std::fs::read(&path).unwrap() == bytes, "{error}");
                }
            }
        }
    }
}

/// A disk whose cache holds each sector until a sync. It notes what a power cut might leave.
#[derive(Debug)]
struct CachedDisk {
    cache: InMemoryBackend,
    platter: Mutex<(Vec<u8>, fastrand::Rng)>,
    remains: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl StorageBackend for CachedDisk {
    fn len(&self) -> Result<u64, BackendError> {
        self.cache.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.cache.read(offset, out)
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.cache.set_len(len)
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.cache.write(offset, data)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        let (platter, random) = &mut *self.platter.lock().unwrap();
        let mut cache = vec![0; self.cache.len()? as usize];
        self.cache.read(0, &mut cache)?;
        for _ in 0..4 {
            let mut torn = platter.clone();
            torn.resize(cache.len().max(platter.len()), 0);
            let sectors = torn.chunks_mut(512).zip(cache.chunks(512));
            sectors.filter(|_| random.bool()).for_each(|(old, new)| old.copy_from_slice(new));
            self.remains.lock().unwrap().push(torn);
        }
        self.remains.lock().unwrap().push(cache.clone());
        *platter = cache;
        Ok(())
    }
}

#[test]
fn a_power_cut_leaves_the_confirmed_memory_or_the_next() {
    let remains = Arc::new(Mutex::default());
    let platter = Mutex::new((Vec::new(), fastrand::Rng::with_seed(1)));
    let disk = CachedDisk { cache: InMemoryBackend::new(), platter, remains: Arc::clone(&remains) };
    let database = Database::builder().create_with_backend(disk).unwrap();
    write(&database, &memory(0.0)).unwrap();
    for length in (1..=6).map(f64::from) {
        remains.lock().unwrap().clear();
        write(&database, &memory(length)).unwrap();
        let kept: Vec<_> = remains.lock().unwrap().iter().map(|image| read_image(image).unwrap()).collect();
        assert!(kept.iter().all(|kept| [memory(length - 1.0), memory(length)].contains(kept)), "{kept:?}");
        assert_eq!(kept.last(), Some(&memory(length)));
    }
}
