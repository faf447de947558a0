//! What was acknowledged is on disk, and a disk that fails is reported.

use super::example;
use super::hosts::SmallDisk;
use super::process::LiveCell;
use crate::sandbox::Sandbox;

/// `count.nc` counts its runs in a tool, an offset and a kept variable. `show.nc` shows all three.
fn counting() -> Sandbox {
    let sandbox = example();
    let text = sandbox.read("cell.toml");
    sandbox.write(
        "cell.toml",
        text.replace("dialect = \"twincat-cnc\"", "dialect = \"iso\"\nfamily = \"fanuc\""),
    );
    let count = "#500=#500+1\nG10 L2 P1 Y#500\nG10 L10 P1 R#500\nM2\n";
    sandbox.write("count.nc", count);
    sandbox.write("show.nc", "G54 G43 H1\nG0 X#500 Y0 Z0\nM2\n");
    sandbox
}

const COUNT: &str = "run mill=count.nc";

#[track_caller]
fn assert_count(cell: &LiveCell, count: u32) {
    let shown = cell.command("run mill=show.nc").expect(0, &[]);
    assert!(shown.stdout.contains(&format!("ends at X={count} Y={count} Z={count}")), "{shown:#?}");
}

#[test]
fn what_a_finished_run_has_changed_survives_sigkill() {
    let sandbox = counting();
    let mut cell = LiveCell::up(&sandbox);
    for _ in 0..3 {
        cell.command(COUNT).expect(0, &[]);
        cell.stop("up", "KILL");
        cell.start_server("up");
    }
    assert_count(&cell, 3);

    cell.stop("up", "KILL");
    let store = "state/channels/mill.redb";
    let cut = std::fs::read(sandbox.path(store)).unwrap()[..6000].to_vec();
    sandbox.write(store, &cut);
    sandbox.run("up cell.toml --listen 127.0.0.1:0 --state state").expect(1, &[store, "it is damaged"]);
    assert!(std::fs::read(sandbox.path(store)).unwrap() == cut);
}

#[test]
fn a_full_disk_fails_the_run_after_its_moves_and_loses_nothing() {
    let sandbox = counting();
    let Some(_disk) = SmallDisk::make_or_skip(&sandbox, "state/channels") else { return };
    let mut cell = LiveCell::up(&sandbox);
    cell.command(COUNT).expect(0, &[]);
    // So much that the store's own free pages cannot take it.
    sandbox.write("much.nc", "#1=2\nWHILE [#1 LT 3000] DO1\nG10 L10 P#1 R1\n#1=#1+1\nEND1\nG0 X77\nM2\n");
    std::fs::write(sandbox.path("state/channels/filler"), vec![1; 8 << 20]).unwrap_err();
    cell.command("run mill=much.nc").expect(1, &["are not stored", "No space left"]);
    cell.await_status(|status| status.state("mill") == "fault" && status.position("X2") == 77.0);
    cell.stop("up", "KILL");
    std::fs::remove_file(sandbox.path("state/channels/filler")).unwrap();
    cell.start_server("up");
    assert_count(&cell, 1);
}

#[test]
fn an_upload_to_a_full_disk_is_refused_and_leaves_the_stored_program() {
    let sandbox = example();
    let Some(_disk) = SmallDisk::make_or_skip(&sandbox, "state/programs") else { return };
    let cell = LiveCell::up(&sandbox);
    cell.command("run back.nc").expect(0, &[]);
    let stored = || {
        let files = std::fs::read_dir(sandbox.path("state/programs")).unwrap();
        Vec::from_iter(files.map(|file| std::fs::read(file.unwrap().path()).unwrap()))
    };
    let before = stored();
    sandbox.write("large.nc", format!("M30\n{}", format!("; {}\n", "x".repeat(200)).repeat(25_000)));
    cell.command("run large.nc").expect(1, &["No space left"]);
    assert!(stored() == before);
}
