#!/usr/bin/env python3
"""Shows that the simulation can fail: breaks one rule at a time in a copy of the sources, and
expects seeds to report the promise that rests on it.

usage: tests/chaos/mutate.py [SEEDS]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]


class Mutation(NamedTuple):
    rule: str
    file: str
    sound: str
    broken: str
    promise: str


MUTATIONS = [
    Mutation(
        "de-duplication",
        "services/link/src/link.rs",
        "            0 => {}\n",
        "            0 => inputs.push(Input::Message(self.peer, message)),\n",
        "ExactlyOnce",
    ),
    Mutation(
        "the lease check",
        "services/servo/src/servo.rs",
        "number < highest || number == highest && holder != channel",
        "false",
        "OneOwner",
    ),
    Mutation(
        "the braking rule",
        "services/servo/src/queue.rs",
        "let mut exit_squared = 0.0;",
        "let mut exit_squared = if self.open_length.is_some() { 1e12 } else { 0.0 };",
        "Braking",
    ),
    Mutation(
        "the watchdog",
        "services/servo/src/watchdog.rs",
        "self.cycle - heard > patience",
        "self.cycle - heard > 3 * patience",
        "Braking",
    ),
]


def sweep(copy: Path, seeds: int) -> list[str]:
    """The lines about the seeds that fail."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "mutants"
    cargo = ["cargo", "build", "--quiet", "-p", "tactus-chaos-tests", "--example", "seeds"]
    built = subprocess.run([*cargo, "--target-dir", target], cwd=copy, capture_output=True, text=True, check=False)
    if built.returncode != 0:
        sys.exit(built.stderr)
    command = [target / "debug/examples/seeds", "0", str(seeds)]
    report = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return re.findall(r"^seed .*", report, re.MULTILINE)


def is_caught(copy: Path, mutation: Mutation, seeds: int) -> bool:
    file = copy / mutation.file
    text = file.read_text()
    if text.count(mutation.sound) != 1:
        sys.exit(f"{mutation.file} no longer spells {mutation.rule} as this script does")
    file.write_text(text.replace(mutation.sound, mutation.broken))
    catches = [line for line in sweep(copy, seeds) if f": {mutation.promise} at " in line]
    file.write_text(text)
    print(f"without {mutation.rule}, {len(catches)} of {seeds} seeds report {mutation.promise}", flush=True)
    for line in catches[:1]:
        print(f"  {line:.200}", flush=True)
    return bool(catches)


def main() -> int:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "tactus"
        # Without their times, so that cargo takes no earlier mutant for up to date.
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("target", ".*"), copy_function=shutil.copy)
        verdicts = [is_caught(copy, mutation, seeds) for mutation in MUTATIONS]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
