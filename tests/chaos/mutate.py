#!/usr/bin/env python3
"""Shows that the simulation can fail: breaks one rule at a time in a copy of the sources, and
expects seeds to report the promise that rests on it.

usage: tests/chaos/mutate.py [SEEDS]
"""

import os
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
        "exit_squared + 2.0 * piece.acceleration * piece.length",
        "exit_squared + 4.0 * piece.acceleration * piece.length",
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


def build(copy: Path) -> Path:
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "mutants"
    cargo = ["cargo", "build", "-p", "tactus-chaos-tests", "--example", "seeds", "--target-dir", str(target)]
    built = subprocess.run(cargo, cwd=copy, capture_output=True, text=True, check=False)
    if built.returncode != 0:
        sys.exit(built.stderr)
    return target / "debug/examples/seeds"


def first_catch(program: Path, promise: str, seeds: int) -> str | None:
    with subprocess.Popen([program, "0", str(seeds)], stdout=subprocess.PIPE, text=True) as sweep:
        catch = next((line.strip() for line in sweep.stdout or [] if f": {promise} at " in line), None)
        sweep.kill()
    return catch


def is_caught(copy: Path, mutation: Mutation, seeds: int) -> bool:
    file = copy / mutation.file
    text = file.read_text()
    if text.count(mutation.sound) != 1:
        sys.exit(f"{mutation.file} no longer spells {mutation.rule} as this script does")
    file.write_text(text.replace(mutation.sound, mutation.broken))
    catch = first_catch(build(copy), mutation.promise, seeds)
    file.write_text(text)
    print(f"without {mutation.rule}: {catch or 'NOT CAUGHT':.160}", flush=True)
    return catch is not None


def main() -> int:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "tactus"
        # Without their times, so that cargo takes no earlier mutant for up to date.
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("target", ".*"), copy_function=shutil.copy)
        verdicts = [is_caught(copy, mutation, seeds) for mutation in MUTATIONS]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
