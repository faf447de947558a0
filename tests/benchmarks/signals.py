"""How fast one channel's signal reaches another, on another node."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from .bench import Bench, Figure
from .live import Json, background, free_ports, live_cell, output

ROUNDS = 300
# Seconds before each round trip, so that both ends are waiting as it begins.
PAUSE = 0.005
CYCLE = 0.001


def write_loop(path: Path, *lines: str) -> Path:
    path.write_text("\n".join([f"$FOR P1=1,{ROUNDS},1", *lines, "$ENDFOR", "M30", ""]))
    return path


def times(channel: Json, kind: str) -> list[float]:
    return [event["t"] for event in channel["events"] if event["kind"] == kind]


def delays(causes: list[float], effects: list[float]) -> list[float]:
    return [effect - cause for cause, effect in zip(causes, effects, strict=True)]


def bare_round_trips(bench: Bench) -> list[float]:
    program, endpoint = bench.example("round-trip"), f"tcp/127.0.0.1:{free_ports(1)[0]}"
    with background(bench, [program, endpoint]):
        return [float(line) for line in output(bench, [program, endpoint, str(ROUNDS), str(PAUSE)]).split()]


def signal_round_trips(bench: Bench) -> list[float]:
    there_and_back = ['#MSG ["out"]', "#SIGNAL [ID1 CH2]", "#WAIT [ID2 CH2]", '#MSG ["back"]']
    ping = write_loop(bench.folder / "ping.nc", f"#TIME {PAUSE}", "#FLUSH WAIT", *there_and_back)
    pong = write_loop(bench.folder / "pong.nc", "#WAIT [ID1 CH1]", "#SIGNAL [ID2 CH1]")
    with live_cell(bench, 2, 1, "X") as cell:
        messages = times(cell.run([ping, pong], "twincat-cnc")["channels"][0], "message")
    return delays(messages[::2], messages[1::2])


def round_trip(bench: Bench) -> Iterator[Figure]:
    """From one interpreter to another and back, beside Zenoh alone."""
    bare, signals = [], []
    for _ in range(bench.repeats):
        bare += bare_round_trips(bench)
        signals += signal_round_trips(bench)
    yield Figure("bare Zenoh round trip: median", statistics.median(bare) * 1e6, "us")
    yield Figure("signal and back: median", statistics.median(signals) * 1e6, "us")
    yield Figure("signal and back: 99th percentile", statistics.quantiles(signals, n=100)[-1] * 1e6, "us")
    yield Figure(
        "signal and back: over Zenoh's median", statistics.median(signals) / statistics.median(bare), "", 4
    )


def reaction(bench: Bench) -> Iterator[Figure]:
    """From the cycle in which a path passes a `SYN` signal to the one in which the waiting axis sets off."""
    # The M code marks the instant of the signal. Both ways are taken, as the two servos are out of phase.
    move = ["G91 G00 X0.01", f"#TIME {PAUSE}", "M10"]
    first = write_loop(bench.folder / "first.nc", "#WAIT SYN [ID1 CH2]", *move, "#SIGNAL SYN [ID2 CH2]")
    second = write_loop(bench.folder / "second.nc", *move, "#SIGNAL SYN [ID1 CH1]", "#WAIT SYN [ID2 CH1]")
    seconds = []
    for _ in range(bench.repeats):
        with live_cell(bench, 2, 1, "X") as cell:
            one, other = cell.run([first, second], "twincat-cnc")["channels"]
        seconds += delays(times(other, "aux"), times(one, "rapid"))
        seconds += delays(times(one, "aux")[:-1], times(other, "rapid")[1:])
    yield Figure("SYN signal to motion: median", statistics.median(seconds) / CYCLE, "cyc", 3)
    yield Figure(
        "SYN signal to motion: 99th percentile", statistics.quantiles(seconds, n=100)[-1] / CYCLE, "cyc"
    )
