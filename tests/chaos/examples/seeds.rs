//! `seeds FIRST COUNT` runs so many seeds and lists those that fail. `seeds SEED` replays one and tells its story.

use std::io::Write;
use std::process::ExitCode;

use tactus_chaos_tests::{Tally, replay, run};

fn main() -> ExitCode {
    let numbers: Result<Vec<u64>, _> = std::env::args().skip(1).map(|text| text.parse()).collect();
    let has_passed = match numbers.as_deref() {
        Ok(&[seed]) => tell(seed),
        Ok(&[first, count]) => sweep(first, count),
        _ => {
            eprintln!("usage: seeds FIRST COUNT, or seeds SEED");
            return ExitCode::from(2);
        }
    };
    ExitCode::from(u8::from(!has_passed))
}

fn tell(seed: u64) -> bool {
    let mut output = std::io::stdout().lock();
    // A pager may close the pipe at any line.
    let mut print = |line: &str| drop(writeln!(output, "{line}"));
    let verdict = replay(seed, &mut print);
    print(&verdict.as_ref().map_or_else(|violation| format!("seed {seed}: {violation}"), Tally::to_string));
    verdict.is_ok()
}

fn sweep(first: u64, count: u64) -> bool {
    let (mut total, mut failed) = (Tally::default(), 0);
    for seed in (first..=u64::MAX).take(count as usize) {
        let verdict = std::panic::catch_unwind(|| run(seed).map_err(|violation| violation.to_string()));
        match verdict.unwrap_or_else(|_| Err("it has panicked".into())) {
            Ok(tally) => total.merge(&tally),
            Err(cause) => {
                failed += 1;
                println!("seed {seed}: {cause}");
            }
        }
    }
    println!("{total}{} passed, {failed} failed", count - failed);
    failed == 0
}
