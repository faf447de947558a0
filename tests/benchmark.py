#!/usr/bin/env python3
"""Measure Tactus, beside LinuxCNC's interpreter `rs274` and bare Zenoh, in one run on one machine.

Exit status: 0 if every figure meets its bound, 1 if one does not, 2 if nothing could be measured.
"""

import argparse
import json
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.bench import GNU_TIME, Bench, Broken, Figure
from benchmarks.servo import servo
from benchmarks.signals import reaction, round_trip
from benchmarks.size import large_cell, many_channels
from benchmarks.throughput import throughput

ROOT = Path(__file__).resolve().parent.parent
# The Debian package of each tool.
TOOLS = {"rs274": "linuxcnc-uspace", GNU_TIME: "time"}
BENCHMARKS: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    "throughput": throughput,
    "servo": servo,
    "round-trip": round_trip,
    "reaction": reaction,
    "large-cell": large_cell,
    "many-channels": many_channels,
}


def build() -> Path:
    """Makes a release build with the examples, and gives its binary."""
    command = ["cargo", "build", "--release", "--locked", "--workspace", "--bins", "--examples"]
    command += ["--message-format", "json-render-diagnostics"]
    messages = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    binaries = (Path(binary) for message in messages if (binary := json.loads(message).get("executable")))
    return next(binary for binary in binaries if binary.name == "tactus")


def show(figure: Figure) -> bool:
    """Prints a row, and says whether it passes."""
    passes = figure.value <= figure.most
    verdict = f"at most {figure.most:.4g}: {'ok' if passes else 'MISSED'}" if figure.most < math.inf else ""
    print(f"{figure.name:48}{figure.value:10.3f} {figure.unit:4}{verdict}".rstrip(), flush=True)
    return passes


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=BENCHMARKS, help="run one benchmark")
    parser.add_argument("--bin", type=Path, help="the binary to measure (default: a new release build)")
    parser.add_argument("--blocks", type=positive, default=1_000_000, help="default: a million")
    parser.add_argument("--repeats", type=positive, default=3, help="the fastest run counts (default: 3)")
    parser.add_argument("--long", action="store_true", help="also take the memory of ten times the blocks")
    parser.add_argument("--nodes", type=positive, default=8, help="of `large-cell` (default: 8)")
    parser.add_argument("--channels", type=positive, default=1000, help="of `many-channels` (default: 1000)")
    arguments = parser.parse_args()
    try:
        if missing := [package for tool, package in TOOLS.items() if not shutil.which(tool)]:
            subprocess.run([ROOT / "tests/install", *missing], check=True)
        tactus = (arguments.bin or build()).resolve(strict=True)
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(
                tactus,
                Path(folder),
                arguments.blocks,
                arguments.repeats,
                arguments.long,
                arguments.nodes,
                arguments.channels,
            )
            chosen = [BENCHMARKS[arguments.only]] if arguments.only else BENCHMARKS.values()
            verdicts = [show(figure) for benchmark in chosen for figure in benchmark(bench)]
    except (Broken, OSError, subprocess.SubprocessError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
