"""A cell of node processes on loopback."""

import json
import os
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .bench import Bench, Broken
from .programs import machine

PATIENCE = 300
Json = dict[str, Any]


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]


def output(bench: Bench, command: Sequence[str | Path]) -> str:
    """What a command prints."""
    done = subprocess.run(command, cwd=bench.folder, capture_output=True, text=True, timeout=PATIENCE)
    if done.returncode:
        raise Broken(f"`{' '.join(map(str, command[:3]))}` fails:\n{done.stderr}")
    return done.stdout


@contextmanager
def background(bench: Bench, command: Sequence[str | Path]) -> Iterator[subprocess.Popen[str]]:
    """A process that has printed its first line. It is killed afterwards."""
    with (
        (bench.folder / "log").open("a") as log,
        subprocess.Popen(command, cwd=bench.folder, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            if not (process.stdout and process.stdout.readline()):
                raise Broken(f"a process does not start:\n{(bench.folder / 'log').read_text()}")
            yield process
        finally:
            process.kill()


@dataclass(frozen=True)
class LiveCell:
    """The way to a cell that runs."""

    bench: Bench
    server: str
    pids: list[int]

    def status(self) -> Json:
        return Json(
            json.loads(output(self.bench, [self.bench.tactus, "status", "--json", "--server", self.server]))
        )

    def run(self, programs: Sequence[Path], dialect: str) -> Json:
        """Runs the first program on the first channel and so on, and gives the report."""
        return report(self.bench, ["run", "--server", self.server], programs, dialect)

    def cpu_seconds(self) -> float:
        """What its processes have used so far."""
        fields = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in self.pids)
        return sum(int(field[11]) + int(field[12]) for field in fields) / os.sysconf("SC_CLK_TCK")


def report(bench: Bench, command: Sequence[str], programs: Sequence[Path], dialect: str) -> Json:
    """The report of `sim` or `run`."""
    starts = [f"c{number}={program}" for number, program in enumerate(programs, 1)]
    output(bench, [bench.tactus, *command, *starts, "--dialect", dialect, "--report", "report.json"])
    return Json(json.loads((bench.folder / "report.json").read_text()))


@contextmanager
def live_cell(bench: Bench, nodes: int, channels_per_node: int, letters: str) -> Iterator[LiveCell]:
    """Writes `cell.toml` with a bus on each node and the board on the first, and starts it."""
    *ports, server = free_ports(nodes + 1)
    text = ""
    for node, port in enumerate(ports):
        text += f'[[node]]\nname = "n{node}"\nlisten = "tcp/127.0.0.1:{port}"\n'
        text += f'[[bus]]\nname = "b{node}"\nnode = "n{node}"\n'
        first = node * channels_per_node + 1
        text += "".join(machine(first + place, letters, f"b{node}") for place in range(channels_per_node))
    (bench.folder / "cell.toml").write_text(text)
    commands = [["node", "--name", f"n{node}"] for node in range(nodes)]
    commands.append(["orchestrator", "--listen", f"127.0.0.1:{server}"])
    with ExitStack() as stack:
        starts = (
            background(bench, [bench.tactus, *words, "cell.toml", "--state", "state"]) for words in commands
        )
        cell = LiveCell(
            bench, f"http://127.0.0.1:{server}", [stack.enter_context(start).pid for start in starts]
        )
        deadline = time.monotonic() + PATIENCE
        while any(channel["state"] == "offline" for channel in cell.status()["channels"]):
            if time.monotonic() > deadline:
                raise Broken("the nodes do not come online")
            time.sleep(0.1)
        # The orchestrator does not show whether the nodes have found each other; they try twice a second.
        time.sleep(1)
        yield cell
