//! The files that one live interpreter may read.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::path::{Component, Path};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tactus_interpreter::{DiskLibrary, Library, Stream};
use tactus_model::id::{ChannelId, RunId};

use super::Bundle;

/// How many bundles wait for their runs. The oldest goes, as its start must have been refused.
const WAITING: usize = 4;

/// Those of the interpreters in this process.
pub(crate) type Shelves = BTreeMap<ChannelId, Arc<Shelf>>;

/// The bundle of the present run, and the channel's library folders on this node. Nothing else on
/// the disk can be reached through it.
pub(crate) struct Shelf {
    library_folders: Vec<String>,
    bundles: Mutex<Bundles>,
}

#[derive(Default)]
struct Bundles {
    selected: Option<Bundle>,
    waiting: VecDeque<(RunId, Bundle)>,
}

impl Shelf {
    pub fn new(library_folders: Vec<String>) -> Self {
        Self { library_folders, bundles: Mutex::default() }
    }

    pub fn put(&self, run: RunId, bundle: Bundle) {
        let waiting = &mut self.bundles().waiting;
        if waiting.len() == WAITING {
            waiting.pop_front();
        }
        waiting.push_back((run, bundle));
    }

    /// From now on files come from the bundle of `run`. Without one there are none, never older ones.
    pub fn select(&self, run: RunId) {
        let mut bundles = self.bundles();
        let index = bundles.waiting.iter().position(|(waiting, _)| *waiting == run);
        bundles.selected = index.and_then(|index| bundles.waiting.remove(index)).map(|(_, bundle)| bundle);
    }

    fn bundles(&self) -> MutexGuard<'_, Bundles> {
        self.bundles.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_in_library(&self, path: &str) -> bool {
        let mut insides =
            self.library_folders.iter().filter_map(|folder| Path::new(path).strip_prefix(folder).ok());
        insides.any(|inside| inside.components().all(|part| matches!(part, Component::Normal(_))))
    }
}

impl Library for Shelf {
    fn open(&self, path: &str) -> io::Result<Box<dyn Stream>> {
        let bundle = self.bundles().selected.clone().ok_or(io::ErrorKind::NotFound)?;
        match bundle.read(path) {
            Some(file) => Ok(Box::new(file)),
            None if self.is_in_library(path) => DiskLibrary.open(path),
            None => Err(io::Error::new(io::ErrorKind::NotFound, "it was not sent with the program")),
        }
    }

    fn list(&self, folder: &str) -> Vec<String> {
        let mut names = if self.is_in_library(folder) { DiskLibrary.list(folder) } else { Vec::new() };
        if let Some(bundle) = &self.bundles().selected {
            let inside = bundle.files().filter_map(|(path, _)| path.strip_prefix(folder));
            names.extend(inside.filter(|name| !name.contains('/')).map(String::from));
        }
        names
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::bundle::tests::bundle;

    fn text(shelf: &Shelf, path: &str) -> Option<String> {
        shelf.open(path).and_then(io::read_to_string).ok()
    }

    #[test]
    fn a_run_reads_its_own_bundle_and_never_that_of_another() {
        let shelf = Shelf::new(Vec::new());
        shelf.put(RunId(1), bundle(&[("job/main.nc", "one"), ("job/SUB.nc", "")]));
        shelf.select(RunId(1));
        shelf.put(RunId(2), bundle(&[("job/main.nc", "two")]));
        assert_eq!(text(&shelf, "job/main.nc").unwrap(), "one");
        assert_eq!(shelf.find(&["sub.nc"], "job/main.nc", &[]).unwrap(), "job/SUB.nc");
        shelf.select(RunId(3));
        assert_eq!(text(&shelf, "job/main.nc"), None);
    }

    #[test]
    fn a_program_reads_the_library_folders_and_nothing_else_on_the_disk() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();
        std::fs::create_dir(path("subs")).unwrap();
        for name in ["subs/probe.nc", "subs.nc", "private.nc"] {
            std::fs::write(path(name), "M99").unwrap();
        }
        let shelf = Shelf::new(vec![path("subs")]);
        shelf.put(RunId(1), bundle(&[("main.nc", "")]));
        shelf.select(RunId(1));
        assert_eq!(shelf.find(&["PROBE.nc"], "main.nc", &[path("subs")]), Some(path("subs/probe.nc")));
        for outside in ["private.nc", "subs.nc", "subs/../private.nc"] {
            assert_eq!(text(&shelf, &path(outside)), None, "{outside}");
        }
    }
}
