//! What each live command does for its user, on a cell in one process.

use std::net::TcpListener;

use super::process::{LiveCell, Process};
use super::{BOTH, assert_as_simulated, example};
use crate::sandbox::Sandbox;

#[test]
fn hold_resume_override_and_reset_act_on_a_run_of_another_terminal() {
    let sandbox = example();
    let cell = LiveCell::up(&sandbox);
    let run = cell.spawn("run slow.nc --report run.json");
    let status = cell.await_status(|status| status.velocity("X1") > 0.0);
    assert_eq!(status.of("channels", "loader")["line"], 2);
    cell.command("resume loader").expect(1, &["the channel is not held"]);
    cell.command("hold lodaer").expect(2, &["no channel `lodaer`", "loader, mill"]);
    sandbox.write("end.nc", "M30\n");
    cell.command("run end.nc").expect(1, &["already running"]);

    cell.command("hold").expect(0, &[]);
    cell.await_status(|status| status.state("loader") == "held" && status.velocity("X1") == 0.0);
    assert!(cell.command("status").stdout.contains("loader   held   100%      slow.nc:2"));
    cell.command("override 200% loader").expect(0, &[]);
    assert_eq!(cell.command("resume").expect(0, &[]).stdout, "channel loader: resumed\n");
    cell.await_status(|status| (status.velocity("X1") - 0.1).abs() < 1e-6);

    cell.command("reset").expect(0, &[]);
    run.finish().expect(1, &["the run was reset"]);
    let stands_at = sandbox.json("run.json")["axes"]["X1"].as_f64().unwrap();
    cell.await_status(|status| status.state("loader") == "idle" && status.position("X1") == stands_at);
}

#[test]
fn on_a_server_a_program_stop_and_a_handshake_wait_for_the_operator() {
    let sandbox = example();
    sandbox.write("stops.nc", "G00 X1\nM00\nX2\nM50\nX3\nM30\n");
    let cell = LiveCell::up(&sandbox);
    let mut run = cell.spawn("run mill=stops.nc");
    for (command, position) in [("resume", 1.0), ("acknowledge", 2.0)] {
        run.await_words(&format!("`tactus {command} mill"));
        cell.await_status(|status| status.position("X2") == position);
        cell.command(command).expect(0, &[]);
    }
    assert!(run.finish().expect(0, &[]).stdout.contains("ends at X=3"));

    sandbox.run("run mill=stops.nc --cell cell.toml --report run.json").expect(0, &[]);
    assert_as_simulated(&sandbox, "mill=stops.nc --cell cell.toml");
}

#[test]
fn a_program_is_sent_with_the_files_that_it_calls_and_a_fault_needs_a_reset() {
    let sandbox = example();
    sandbox.write("job/main.nc", "G0 X1\no<outer> call\nM2\n");
    sandbox.write("job/outer.ngc", "o<outer> sub\nG0 X2\no<inner> call\no<outer> endsub\n");
    sandbox.write("job/inner.ngc", "o<inner> sub\nG0 X3\nG0 X900\no<inner> endsub\n");
    let cell = LiveCell::up(&sandbox);
    let run = "run mill=job/main.nc --dialect iso --report run.json";
    cell.command(run).expect(1, &["job/inner.ngc:3", "job/outer.ngc:3", "job/main.nc:2"]);
    assert_as_simulated(&sandbox, "mill=job/main.nc --dialect iso --cell cell.toml");
    cell.await_status(|status| status.state("mill") == "fault");
    cell.command(run).expect(1, &["needs a reset"]);
}

#[test]
fn a_deadlock_ends_the_run_as_in_the_simulation() {
    let sandbox = example();
    sandbox.write("mill.nc", "P1=7\nM30\n");
    let arguments = format!("{BOTH} --cell cell.toml");
    sandbox.run(&format!("run {arguments} --report run.json")).expect(1, &["waits in vain for signal 2"]);
    assert_eq!(sandbox.json("run.json")["status"], "deadlock");
    assert_as_simulated(&sandbox, &arguments);
}

#[test]
fn an_interrupt_brakes_the_axes_before_the_process_ends() {
    let sandbox = example();
    let mut cell = LiveCell::up(&sandbox);
    let run = cell.spawn("run slow.nc");
    cell.await_status(|status| status.velocity("X1") > 0.0);
    run.stop("INT").expect(1, &["the run was reset"]);
    cell.await_status(|status| status.state("loader") == "idle" && status.velocity("X1") == 0.0);

    let run = cell.spawn("run slow.nc --reconnect 1");
    cell.await_status(|status| status.velocity("X1") > 0.0);
    cell.stop("up", "TERM").expect(0, &["all axes stand"]);
    run.finish().expect(1, &["does not answer"]);
}

#[test]
fn the_store_wins_over_the_cell_file_and_serves_one_cell_at_a_time() {
    let sandbox = example();
    let text = sandbox.read("cell.toml");
    let set_offset =
        |x: u32| sandbox.write("cell.toml", format!("{text}offsets = {{ G54 = {{ X = {x} }} }}\n"));
    sandbox.write("origin.nc", "G54 G00 X0\nM30\n");
    set_offset(10);
    let mut cell = LiveCell::up(&sandbox);
    sandbox
        .run("up cell.toml --listen 127.0.0.1:0 --state state")
        .expect(1, &["does this cell run already?"]);
    cell.stop("up", "KILL");
    set_offset(20);
    cell.start_server("up");
    assert!(cell.command("run mill=origin.nc").expect(0, &[]).stdout.contains("ends at X=10 "));
    cell.stop("up", "INT").expect(0, &["G54", "the stored values are used"]);
}

#[test]
fn the_demo_hands_its_parts_on_and_prints_plain_lines_off_a_terminal() {
    let sandbox = Sandbox::with(&[]);
    let demo = Process::start(&sandbox, "demo", "demo --once --listen 127.0.0.1:0").finish().expect(0, &[]);
    assert!(demo.stdout.contains("2 parts finished") && !demo.stdout.contains('\x1b'), "{demo:#?}");
    // By their times: a process that was held up prints the channels' messages in any order.
    let time_of = |message: &str| -> Option<f64> {
        demo.stdout.lines().find_map(|line| line.split_once(&format!(" s  {message}")))?.0.trim().parse().ok()
    };
    let steps =
        ["[mill] has cut the contour of part 2", "[drill] has fetched part 2", "[drill] part 2 is finished"];
    let times = steps.map(time_of);
    assert!(times[0].is_some() && times.is_sorted(), "{demo:#?}");
}

#[test]
fn wrong_usage_is_status_2_and_a_taken_port_is_status_1() {
    let sandbox = example();
    sandbox.write("plain.toml", "[[axis]]\nname = 'X'\nmax_velocity = 1\nmax_acceleration = 1\nmax_jerk = 1\n[[channel]]\nname = 'a'\naxes = { X = 'X' }\n");
    for (arguments, words) in [
        ("run gone.nc", "cannot read `gone.nc`"),
        ("run slow.nc --detach", "--server"),
        ("run slow.nc --cell cell.toml --server http://127.0.0.1:0", "cannot be used with"),
        ("run lathe=slow.nc --cell cell.toml", "no channel `lathe`"),
        ("run slow.nc --report slow.nc", "will not be overwritten"),
        ("status --server ftp://127.0.0.1:0", "is not the URL of a server"),
        ("override 3 --server http://127.0.0.1:0", "from 0 to 2"),
        ("node cell.toml --name lfet", "`left`"),
        ("node plain.toml --name local", "tactus up"),
        ("up slow.nc --listen 127.0.0.1:0", "slow.nc:1"),
        ("up --listen 0.0.0.0:0", "not a loopback address"),
        ("up --listen 7710", "is not an address"),
    ] {
        Process::start(&sandbox, "wrong", arguments).finish().expect(2, &[words]);
    }
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    sandbox.run(&format!("up --listen {}", taken.local_addr().unwrap())).expect(1, &["cannot listen"]);
}
