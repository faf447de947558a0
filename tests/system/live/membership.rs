//! Who may join a cell, and what the others are told.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use super::example;
use super::hosts::Hosts;
use super::process::{LiveCell, Process};
use crate::sandbox::{Finished, Sandbox};

fn run_on_spare(sandbox: &Sandbox, hosts: &Hosts, arguments: &str) -> Finished {
    Process::start_on(sandbox, (hosts, "spare"), "newcomer", &format!("{arguments} --state elsewhere"))
        .finish()
}

/// Asserts that a run outlasts `intrusion`, and that no node has lost another meanwhile.
fn assert_undisturbed(sandbox: &Sandbox, cell: &LiveCell, intrusion: impl FnOnce()) {
    cell.command("run mill=slow.nc --detach").expect(0, &[]);
    intrusion();
    let after = cell.await_status(|_| true);
    cell.await_status(|status| {
        status.state("mill") == "running" && status.position("X2") > after.position("X2")
    });
    for process in ["left", "right", "office", "orchestrator"] {
        let log = sandbox.read(&format!("{process}.err"));
        assert!(!log.contains("offline"), "{log}");
    }
}

#[test]
fn processes_start_in_any_order() {
    let sandbox = example();
    let mut cell = LiveCell::on_loopback(&sandbox);
    cell.start_server("orchestrator");
    cell.command("run mill=back.nc").expect(1, &["offline"]);
    ["office", "right", "left"].into_iter().for_each(|node| cell.start_node(node));
    cell.await_online();
    cell.await_success("run mill=back.nc loader=back.nc");
    assert_eq!(cell.await_status(|_| true).of("nodes", "left")["dropped_messages"], 0);
}

#[test]
fn a_second_process_of_one_name_and_another_cell_file_are_refused_with_the_reason() {
    let Some(hosts) = Hosts::make_or_skip() else { return };
    let sandbox = example();
    let cell = LiveCell::on_hosts(&sandbox, &hosts, "tcp");
    let text = sandbox.read("cell.toml");
    let moved = |node| text.replace(&Hosts::address(node), &Hosts::address("spare"));
    let orchestrator = "orchestrator other.toml";
    let newcomers = [
        (text.clone(), "node other.toml --name right", "node right runs already"),
        (moved("left"), "node other.toml --name left", "node left runs already"),
        (moved("office"), "node other.toml --name office", "node office runs already"),
        (text.clone(), orchestrator, "the orchestrator runs already"),
        (
            text.replace("800.0", "900.0"),
            orchestrator,
            "`max_velocity` of axis X1 is 900.0 here and 800.0 there",
        ),
        (text.replace("board = \"office\"", "board = \"left\""), orchestrator, "`board` is \"left\" here"),
        (format!("{text}number = 9\n"), orchestrator, "`number` of channel mill is 9 here and 2 there"),
    ];
    assert_undisturbed(&sandbox, &cell, || {
        for (file, arguments, reason) in newcomers {
            sandbox.write("other.toml", file);
            run_on_spare(&sandbox, &hosts, arguments).expect(1, &["cannot join the cell", reason]);
        }
    });
}

#[test]
fn mutual_tls_turns_away_a_stranger_and_a_process_without_a_certificate() {
    let Some(hosts) = Hosts::make_or_skip() else { return };
    let sandbox = example();
    let cell = LiveCell::on_hosts(&sandbox, &hosts, "tls");
    let text = sandbox.read("cell.toml");
    sandbox.write("stranger/cell.toml", &text);
    sandbox.run("certificates stranger/cell.toml").expect(0, &[]);
    sandbox.write("plain.toml", format!("trusted_network = true\n{}", text.replace("tls/", "tcp/")));
    let is_turned_away = |file| {
        drop(run_on_spare(&sandbox, &hosts, &format!("orchestrator {file}")).expect(1, &["turns it away"]))
    };
    assert_undisturbed(&sandbox, &cell, || {
        is_turned_away("plain.toml");
        is_turned_away("stranger/cell.toml");
        // Now the stranger trusts the nodes, so it is they who refuse.
        sandbox.write("stranger/certificates/authority.pem", sandbox.read("certificates/authority.pem"));
        is_turned_away("stranger/cell.toml");
    });
}

#[test]
fn certificates_are_made_once_with_private_keys_and_checked_at_the_start() {
    let sandbox = example();
    sandbox.run("certificates cell.toml").expect(2, &["`tls/`"]);
    sandbox.write("cell.toml", sandbox.read("cell.toml").replace("tcp/", "tls/"));
    sandbox.write("issued.toml", sandbox.read("cell.toml"));
    LiveCell::on_loopback(&sandbox);
    let start = || Process::start(&sandbox, "left", "node cell.toml --name left --state state").finish();
    start().expect(1, &["authority.pem", "`tactus certificates` makes it"]);

    sandbox.run("certificates issued.toml").expect(0, &[]);
    let key = "certificates/node-left.key";
    let first = sandbox.read(key);
    assert_eq!(sandbox.path(key).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    sandbox.run("certificates cell.toml").expect(1, &["exists already"]);
    assert_eq!(sandbox.read(key), first);

    start().expect(1, &["node-left.pem", "not valid for name"]);
    std::fs::set_permissions(sandbox.path(key), Permissions::from_mode(0o644)).unwrap();
    start().expect(1, &["node-left.key", "chmod 600"]);
}
