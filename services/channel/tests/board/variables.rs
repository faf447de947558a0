use tactus_model::cell::SharedVariable;
use tactus_model::memory::Value;
use tactus_model::message::{Grant, ToChannel};
use tactus_model::signal::Posting;
use tactus_model::variable::{Changes, Watch, Write};
use tactus_model::wait::Need;

use crate::bench::{Bench, cell, granted};

fn write(writes: &[(&str, Option<f64>)]) -> Posting {
    let write =
        |&(name, value): &(&str, Option<f64>)| Write { name: name.into(), value: value.map(Value::Number) };
    Posting::Write(writes.iter().map(write).collect())
}

fn watch(since: u64, name: &str) -> Need {
    Need::Change(Watch { since, names: vec![name.into()], condition: String::new() })
}

fn fetch(board: &mut Bench, since: u64) -> (u64, String) {
    let Some(Grant::Changes(Changes { version, values })) = board.grant(2, watch(since, ""), false) else {
        panic!()
    };
    (version, format!("{values:?}").replace("Number", "").replace('"', ""))
}

#[test]
fn a_fetch_brings_what_has_been_written_since_and_clearing_takes_the_parts_along() {
    let mut board = Bench::new();
    board.post(0, write(&[("A[1]", Some(1.0)), ("A.B", Some(2.0)), ("AB", Some(3.0))]));
    let (version, values) = fetch(&mut board, 0);
    assert_eq!(values, "{A.B: (2.0), AB: (3.0), A[1]: (1.0)}");
    assert_eq!(fetch(&mut board, version).1, "{}");
    board.post(1, write(&[("A", None)]));
    assert_eq!(fetch(&mut board, version).1, "{A.B: (0.0), A[1]: (0.0)}");
}

#[test]
fn a_watch_sleeps_until_its_own_variable_is_written_and_misses_no_write_in_between() {
    let mut board = Bench::new();
    let (version, _) = fetch(&mut board, 0);
    board.wait(1, watch(version, "A"), true);
    assert_eq!(granted(&board.post(0, write(&[("B", Some(1.0))]))), []);
    assert_eq!(granted(&board.post(0, write(&[("A", Some(1.0))]))), [1]);
    assert!(board.grant(2, watch(version, "A"), true).is_some());
}

#[test]
fn a_cell_that_declares_variables_has_no_others() {
    let mut cell = cell();
    cell.variables.insert(
        "A".into(),
        SharedVariable { initial: Value::Number(4.0), is_external: false, is_synchronous: false },
    );
    let mut board = Bench::of(cell);
    let answers = board.post(0, write(&[("A[2]", Some(1.0)), ("B", Some(1.0))]));
    assert!(
        matches!(&answers[..], [(0, ToChannel::Posted { refusal: Some(cause) })] if cause.contains("`B`"))
    );
    assert_eq!(fetch(&mut board, 0).1, "{A: (4.0)}");
}
