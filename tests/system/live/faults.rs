//! Processes that are killed or frozen and cables that fail, on test hosts.

use super::hosts::Hosts;
use super::process::{LiveCell, Status};
use super::{BOTH, assert_as_simulated, example};

/// Both machines move slowly, for an hour.
fn start_both(cell: &LiveCell) -> Status {
    cell.command("run loader=slow.nc mill=slow.nc --detach").expect(0, &[]);
    cell.await_status(|status| status.velocity("X1") > 0.0 && status.velocity("X2") > 0.0)
}

/// The mill's planner is gone: the mill stands, and the loader goes on.
fn await_stopped_mill(cell: &LiveCell) -> Status {
    let stood = cell.await_status(|status| status.state("mill") != "running" && status.velocity("X2") == 0.0);
    cell.await_status(|status| {
        status.state("loader") == "running" && status.position("X1") > stood.position("X1")
    })
}

/// The planner is back: the mill has not moved, and works again after a reset.
fn assert_recovery(cell: &LiveCell, stood: &Status) {
    cell.await_online();
    // The loader's travel gives the links time to join, and the mill time to go wrong.
    let joined = cell.await_status(|_| true);
    let later = cell.await_status(|status| status.position("X1") > joined.position("X1") + 0.05);
    assert_eq!(later.position("X2"), stood.position("X2"));
    cell.command("reset mill").expect(0, &[]);
    cell.await_success("run mill=back.nc");
    cell.await_status(|status| status.position("X2") == -1.0 && status.state("loader") == "running");
}

#[test]
fn a_partition_stops_only_the_machine_that_is_cut_off_and_its_end_starts_nothing() {
    let Some(hosts) = Hosts::make_or_skip() else { return };
    let sandbox = example();
    let cell = LiveCell::on_hosts(&sandbox, &hosts, "tcp");
    start_both(&cell);
    hosts.drop_packets("office", "");
    let stood = await_stopped_mill(&cell);
    cell.await_status(|status| {
        status.of("nodes", "office")["online"] == false && status.state("mill") == "fault"
    });
    hosts.heal("office");
    assert_recovery(&cell, &stood);
}

#[test]
fn a_node_that_restarts_faster_than_its_timeout_is_known_for_a_new_one() {
    let Some(hosts) = Hosts::make_or_skip() else { return };
    let sandbox = example();
    let mut cell = LiveCell::on_hosts(&sandbox, &hosts, "tls");
    start_both(&cell);
    // As after a power cut, nothing tells the others that its connections have ended.
    hosts.drop_packets("office", "tcp flags & (fin | rst) != 0");
    cell.stop("office", "KILL");
    cell.start_node("office");
    cell.await_status(|status| status.state("mill") == "fault");
    let stood = await_stopped_mill(&cell);
    assert!(hosts.heal("office") > 0);
    assert_recovery(&cell, &stood);
}

#[test]
fn a_killed_node_with_drives_joins_again_and_moves_nothing() {
    let Some(hosts) = Hosts::make_or_skip() else { return };
    let sandbox = example();
    let mut cell = LiveCell::on_hosts(&sandbox, &hosts, "tcp");
    start_both(&cell);
    cell.stop("right", "KILL");
    cell.await_status(|status| status.state("mill") == "offline" && status.velocity("X1") > 0.0);
    cell.start_node("right");
    // Simulated drives start at 0.
    assert_recovery(
        &cell,
        &cell.await_status(|status| status.state("mill") == "idle" && status.position("X2") == 0.0),
    );
}

#[test]
fn under_packet_loss_every_signal_comes_once_and_in_order() {
    let Some(hosts) = Hosts::make_or_skip() else { return };
    let sandbox = example();
    let rounds = |body| format!("P2=0\n$FOR P1=1,12,1\n{body}\nP2=2*P2+P3\n$ENDFOR\nM30\n");
    sandbox.write("ping.nc", rounds("#SIGNAL [ID1 P[0]=P1 CH2]\n#WAIT [ID2 P[0]=P3 CH2]"));
    sandbox.write("pong.nc", rounds("#WAIT [ID1 P[0]=P3 CH1]\n#SIGNAL [ID2 P[0]=P3+100 CH1]"));
    let cell = LiveCell::on_hosts(&sandbox, &hosts, "tls");
    hosts.drop_packets("office", "numgen inc mod 20 == 0");
    for programs in ["loader=ping.nc mill=pong.nc", BOTH] {
        cell.command(&format!("run {programs} --report run.json")).expect(0, &[]);
        assert_as_simulated(&sandbox, &format!("{programs} --cell cell.toml"));
    }
    assert!(hosts.heal("office") > 0);
}

#[test]
fn programs_do_not_notice_an_orchestrator_that_is_frozen_or_cut_off() {
    let Some(hosts) = Hosts::make_or_skip() else { return };
    let sandbox = example();
    let mut cell = LiveCell::on_hosts(&sandbox, &hosts, "tcp");
    let mut run = cell.spawn("run loader=slow.nc mill=slow.nc --reconnect 600 --report run.json");
    let before = cell.await_status(|status| status.velocity("X1") > 0.0 && status.velocity("X2") > 0.0);
    cell.signal("orchestrator", "STOP");
    cell.await_words("right", "the orchestrator is offline");
    hosts.drop_packets("desk", "");
    cell.signal("orchestrator", "CONT");
    cell.await_status(|status| status.state("mill") == "offline" && status.state("loader") == "offline");
    run.await_words("is offline");
    hosts.heal("desk");
    cell.await_online();
    cell.await_status(|status| {
        [("loader", "X1"), ("mill", "X2")].into_iter().all(|(channel, axis)| {
            status.state(channel) == "running" && status.position(axis) > before.position(axis) + 0.1
        })
    });
    cell.command("reset").expect(0, &[]);
    run.finish().expect(1, &["the run was reset"]);
    // The move was heard before the outage, and must not be heard again after it.
    assert_eq!(sandbox.json("run.json")["channels"][1]["events"].as_array().unwrap().len(), 1);
}

#[test]
fn a_frozen_planner_stops_its_machine_which_waits_for_the_operator() {
    let Some(hosts) = Hosts::make_or_skip() else { return };
    let sandbox = example();
    sandbox.write("cell.toml", sandbox.read("cell.toml").replace("watchdog = 30", "watchdog = 1.5"));
    let cell = LiveCell::on_hosts(&sandbox, &hosts, "tcp");
    start_both(&cell);
    cell.signal("office", "STOP");
    let stood = cell.await_status(|status| status.velocity("X2") == 0.0);
    cell.signal("office", "CONT");
    let stopped = await_stopped_mill(&cell);
    assert_eq!(stopped.position("X2"), stood.position("X2"));
    // A hold, unless this computer is so slow that the connection has timed out meanwhile.
    if stopped.state("mill") == "held" && !sandbox.read("right.err").contains("offline") {
        cell.command("resume mill").expect(0, &[]);
        cell.await_status(|status| status.position("X2") > stood.position("X2"));
    } else {
        assert_recovery(&cell, &stood);
    }
}
