#!/usr/bin/env python3
"""Measure Tactus beside LinuxCNC's interpreter `rs274`, in one run on one machine.

Exit status: 0 if every figure meets its bound, 1 if one does not, 2 if nothing could be measured.
"""

import argparse
import itertools
import json
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GNU_TIME = "/usr/bin/time"
# The Debian package of each tool.
TOOLS = {"rs274": "linuxcnc-uspace", GNU_TIME: "time"}


class Broken(Exception):
    """A command has failed, so its figures would mean nothing."""


@dataclass(frozen=True)
class Usage:
    """What a command has taken: user and system time together, and its peak resident set."""

    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Figure:
    """A row of the table. It passes if it does not lie above `most`."""

    name: str
    value: float
    unit: str
    most: float = math.inf


@dataclass(frozen=True)
class Bench:
    """What every benchmark gets."""

    tactus: Path
    folder: Path
    blocks: int
    repeats: int
    long: bool

    def measure(self, command: Sequence[str | Path], repeats: int) -> Usage:
        """The least time and the most memory of some runs. Standard output is dropped."""
        # A child's peak memory starts at that of its parent, so the parent must be smaller than Python.
        record = self.folder / "usage"
        usages = []
        for _ in range(repeats):
            done = subprocess.run(
                [GNU_TIME, "--format", "%U %S %M", "--output", record, *command],
                cwd=self.folder,
                env=os.environ | {"HOME": str(self.folder)},  # rs274 keeps files there
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            if done.returncode:
                raise Broken(f"`{' '.join(map(str, command))}` fails:\n{done.stderr}")
            user, system, kilobytes = map(float, record.read_text().split())
            usages.append(Usage(max(user + system, 0.01), kilobytes * 1024 / 1e6))
        return Usage(min(usage.seconds for usage in usages), max(usage.megabytes for usage in usages))


def relief(x: float, y: float) -> float:
    """The height of rolling ground with a narrow ridge that winds across it."""
    hills = 3 * math.sin(x / 8) * math.cos(y / 13) + math.sin(x / 3 + 1) * math.cos(y / 5)
    ripples = 0.2 * math.sin(x / 1.1 + y / 2)
    ridge = 2.5 / (1 + ((x - 30 - 6 * math.cos(y / 10)) / 0.9) ** 2)
    return hills + ripples + ridge - 8


def finishing_passes() -> Iterator[tuple[float, float, float]]:
    """An endless zigzag over the relief, in chords of 0.05 to 0.45 mm that sag by about 0.001 mm."""
    width, stepover, probe = 60.0, 0.4, 0.05
    cos, sin = math.cos(0.4), math.sin(0.4)  # askew, so that all three axes move in each block
    draw = random.Random(1)
    for row in itertools.count():
        y, way = row * stepover, 0.0
        while True:
            x = width - way if row % 2 else way
            left, z, right = relief(x - probe, y), relief(x, y), relief(x + probe, y)
            yield x * cos - y * sin, x * sin + y * cos, z
            if way == width:
                break
            slant = math.hypot(1, (right - left) / (2 * probe))
            radius = slant**3 * probe**2 / max(abs(left + right - 2 * z), 1e-12)
            chord = min(max(math.sqrt(0.008 * radius), 0.06), 0.45) * draw.uniform(0.8, 1)
            way = way + chord / slant if way + chord / slant < width - 0.05 else width


def write_program(path: Path, blocks: int) -> Path:
    """A 3D finishing program as CAM systems write them."""
    with path.open("w") as program:
        program.write("G17 G21 G90\nG1 F7500\n")
        points = itertools.islice(finishing_passes(), blocks)
        program.writelines(f"X{x:.3f} Y{y:.3f} Z{z:.3f}\n" for x, y, z in points)
        program.write("G0 Z5\nM2\n")
    return path


def throughput(bench: Bench) -> Iterator[Figure]:
    """CPU time and memory of `path` and `sim` on a dense program."""
    program = write_program(bench.folder / "dense.nc", bench.blocks)
    peer = bench.measure(["rs274", "-g", program, os.devnull], bench.repeats)
    yield Figure("rs274 -g: CPU time", peer.seconds, "s")
    yield Figure("rs274 -g: peak memory", peer.megabytes, "MB")
    longer = write_program(bench.folder / "longer.nc", 10 * bench.blocks) if bench.long else None
    for command, most in (("path", 0.25), ("sim", 18.0)):
        usage = bench.measure([bench.tactus, command, program], bench.repeats)
        yield Figure(f"{command}: CPU time", usage.seconds, "s")
        yield Figure(f"{command}: CPU time over that of rs274", usage.seconds / peer.seconds, "", most)
        yield Figure(f"{command}: peak memory", usage.megabytes, "MB", 100)
        if longer:
            megabytes = bench.measure([bench.tactus, command, longer], 1).megabytes
            # The same as before, but for the allocator's noise.
            yield Figure(f"{command}: the same, ten times as long", megabytes, "MB", usage.megabytes + 3)


BENCHMARKS: dict[str, Callable[[Bench], Iterator[Figure]]] = {"throughput": throughput}


def build() -> Path:
    """Makes a release build, and gives its binary."""
    command = ["cargo", "build", "--release", "--locked", "--message-format", "json-render-diagnostics"]
    messages = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return next(Path(binary) for message in messages if (binary := json.loads(message).get("executable")))


def show(figure: Figure) -> bool:
    """Prints a row, and says whether it passes."""
    passes = figure.value <= figure.most
    verdict = f"at most {figure.most:.4g}: {'ok' if passes else 'MISSED'}" if figure.most < math.inf else ""
    print(f"{figure.name:44}{figure.value:10.3f} {figure.unit:4}{verdict}".rstrip(), flush=True)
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
    arguments = parser.parse_args()
    try:
        if missing := [package for tool, package in TOOLS.items() if not shutil.which(tool)]:
            subprocess.run([ROOT / "tests/install", *missing], check=True)
        tactus = (arguments.bin or build()).resolve(strict=True)
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(tactus, Path(folder), arguments.blocks, arguments.repeats, arguments.long)
            chosen = [BENCHMARKS[arguments.only]] if arguments.only else BENCHMARKS.values()
            verdicts = [show(figure) for benchmark in chosen for figure in benchmark(bench)]
    except (Broken, OSError, subprocess.CalledProcessError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
