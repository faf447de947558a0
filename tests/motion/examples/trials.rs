//! Runs seeded trials until so many minutes have passed: `trials MINUTES [FIRST_SEED]`.

use std::process::ExitCode;
use std::time::Instant;

use tactus_motion_tests::trial;

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let minutes = arguments.next().and_then(|text| text.parse::<f64>().ok());
    let first = arguments.next().map_or(Some(0), |text| text.parse::<u64>().ok());
    let (Some(minutes), Some(first)) = (minutes, first) else {
        eprintln!("usage: trials MINUTES [FIRST_SEED]");
        return ExitCode::from(2);
    };
    let (began, mut passed, mut failed) = (Instant::now(), 0, 0);
    for seed in first.. {
        match std::panic::catch_unwind(|| trial::run(seed)).unwrap_or_else(|_| Err("panicked".into())) {
            Ok(()) => passed += 1,
            Err(fault) => {
                failed += 1;
                println!("seed {seed}: {fault}");
            }
        }
        if began.elapsed().as_secs_f64() >= 60.0 * minutes {
            break;
        }
    }
    println!("{passed} passed, {failed} failed");
    ExitCode::from(u8::from(failed > 0))
}
