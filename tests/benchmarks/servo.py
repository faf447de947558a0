"""The servo's cycle alone, without threads or a bus."""

import math
from collections.abc import Iterator

from .bench import Bench, Figure
from .live import output


def servo(bench: Bench) -> Iterator[Figure]:
    """The time of one cycle for a mill, and for 16 machines of four axes, all on a dense curve."""
    for machines, axes, bounds in ((1, 3, {"median": 3.0}), (16, 4, {"99th percentile": 50.0})):
        command = [str(bench.example("cycle_times")), str(machines), str(axes)]
        runs = [map(float, output(bench, command).split()) for _ in range(bench.repeats)]
        for name, times in zip(("median", "99th percentile"), zip(*runs, strict=True), strict=True):
            most = bounds.get(name, math.inf)
            yield Figure(f"servo cycle, {machines * axes} axes: {name}", min(times), "us", most)
