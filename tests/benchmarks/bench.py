"""What every benchmark works with."""

import math
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

GNU_TIME = "/usr/bin/time"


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
    nodes: int
    channels: int

    def example(self, name: str) -> Path:
        """An example that was built with the binary."""
        return self.tactus.parent / "examples" / name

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
