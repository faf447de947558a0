//! Plays the cases of `tests/conformance` through `tactus sim`. The README there describes them.

mod case;
mod expect;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{fs, thread};

pub use case::Case;
use case::Topic;

/// The entries of a folder that pass `keep`, in order.
fn entries(folder: &Path, keep: impl Fn(&PathBuf) -> bool) -> BTreeSet<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).filter(keep).collect()
}

/// Every case with its dialect and its id.
fn load() -> Vec<(String, String, Case)> {
    let stem = |path: &Path| path.file_stem().unwrap().to_string_lossy().into_owned();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/conformance");
    let (mut cases, mut ids) = (Vec::new(), BTreeSet::new());
    for folder in entries(&root, |path| path.is_dir()) {
        for file in entries(&folder, |path| path.extension().is_some_and(|suffix| suffix == "toml")) {
            let topic: Topic = toml::from_str(&fs::read_to_string(&file).unwrap())
                .unwrap_or_else(|error| panic!("{}: {error}", file.display()));
            for case in topic.case {
                let id = format!("{}/{}/{}", stem(&folder), stem(&file), case.name);
                assert!(ids.insert(id.clone()), "{id} stands twice");
                cases.push((stem(&folder), id, case));
            }
        }
    }
    cases
}

/// Plays the cases that pass `keep`, so many at a time, and fails with all that do.
pub fn play_all(keep: fn(&str, &Case) -> bool, threads: usize, play: fn(&Case, &str) -> Result<(), String>) {
    let wanted = std::env::var("TACTUS_CASE").unwrap_or_default();
    let cases: Vec<_> =
        load().into_iter().filter(|(_, id, case)| id.contains(&wanted) && keep(id, case)).collect();
    assert!(!cases.is_empty(), "no case has `{wanted}` in its id");

    let (queue, failures) = (Mutex::new(cases.iter()), Mutex::new(BTreeSet::new()));
    let next = || queue.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(|| {
                while let Some((dialect, id, case)) = next() {
                    if let Err(fault) = play(case, dialect) {
                        failures
                            .lock()
                            .unwrap()
                            .insert(format!("{id}: {fault}\n  {} ({})", case.why, case.manual));
                    }
                }
            });
        }
    });
    let failures = Vec::from_iter(failures.into_inner().unwrap());
    assert!(
        failures.is_empty(),
        "{} of {} cases fail:\n{}",
        failures.len(),
        cases.len(),
        failures.join("\n")
    );
}

#[test]
fn every_case_has_the_result_that_its_manual_calls_for() {
    play_all(|_, _| true, thread::available_parallelism().map_or(1, usize::from), Case::play);
}

#[test]
fn a_wrong_expectation_of_any_kind_fails_its_case() {
    let play = |expectation: &str| {
        let text = format!(
            "name = 'a'\nmanual = 'b'\nwhy = 'c'\nprogram = \"M8\\nG1 X10 F6000\\nM9\\nM2\"\n[expect]\n{expectation}"
        );
        toml::from_str::<Case>(&text).unwrap().play("iso")
    };
    assert_eq!(
        play("final = { X = 10 }\nvisits = [{ X1 = 2 }, { X1 = 8 }]\norder = [['1:M8', '1:M9']]"),
        Ok(())
    );
    for wrong in [
        "",
        "status = 'until'",
        "error_line = 2",
        "moves = []",
        "moves = [{ kind = 'line', to = { X = 10.01 } }]",
        "final = { Y = 1 }",
        "vars = { '#1' = 5 }",
        "aux = ['M9', 'M8']",
        "messages = ['hello']",
        "axes = { X2 = 10 }",
        "outputs = { 8 = 1 }",
        "visits = [{ X1 = 8 }, { X1 = 2 }]",
        "avoids = [{ X1 = 5, Y1 = 0.01 }]",
        "time = [0, 0.1]",
        "order = [['1:M9', '1:M8']]",
        "channel.2 = { final = { X = 10 } }",
    ] {
        assert!(play(wrong).is_err(), "`{wrong}` passes");
    }
}
