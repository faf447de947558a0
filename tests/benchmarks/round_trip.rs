//! Round trips of 64 bytes between two processes with nothing but Zenoh, for `tests/benchmark.py`.
//!
//! `round-trip ENDPOINT` listens and echoes. `round-trip ENDPOINT COUNT PAUSE` connects, and prints
//! the seconds that each round trip takes.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use zenoh::qos::CongestionControl;
use zenoh::{Config, Session, Wait};

fn main() -> zenoh::Result<()> {
    match &*Vec::from_iter(std::env::args().skip(1)) {
        [endpoint] => echo(&open(&[endpoint], &[])?),
        [endpoint, count, pause] => {
            measure(&open(&[], &[endpoint])?, count.parse()?, Duration::try_from_secs_f64(pause.parse()?)?)
        }
        _ => Err("usage: round-trip ENDPOINT [COUNT PAUSE]".into()),
    }
}

fn open(listen: &[&str], connect: &[&str]) -> zenoh::Result<Session> {
    let scouting = "{ multicast: { enabled: false }, gossip: { enabled: false } }";
    let settings = format!(
        "{{ scouting: {scouting}, listen: {{ endpoints: {listen:?} }}, connect: {{ endpoints: {connect:?} }} }}"
    );
    zenoh::open(Config::from_json5(&settings)?).wait()
}

fn publisher(session: &Session, key: &'static str) -> zenoh::Result<zenoh::pubsub::Publisher<'static>> {
    session.declare_publisher(key).congestion_control(CongestionControl::Block).express(true).wait()
}

/// It answers on Zenoh's own thread, which is the fastest way there is.
fn echo(session: &Session) -> zenoh::Result<()> {
    let back = publisher(session, "back")?;
    let there = session.declare_subscriber("there");
    there.callback(move |sample| drop(back.put(sample.payload().clone()).wait())).background().wait()?;
    println!("ready");
    loop {
        thread::park();
    }
}

fn measure(session: &Session, count: u32, pause: Duration) -> zenoh::Result<()> {
    let (there, (sender, answers)) = (publisher(session, "there")?, mpsc::sync_channel(1));
    let back = session.declare_subscriber("back");
    back.callback(move |_| sender.try_send(()).unwrap_or_default()).background().wait()?;
    // For the declarations to cross.
    thread::sleep(Duration::from_millis(500));
    for _ in 0..count {
        thread::sleep(pause);
        let start = Instant::now();
        there.put([0; 64]).wait()?;
        answers.recv_timeout(Duration::from_secs(10))?;
        println!("{}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
