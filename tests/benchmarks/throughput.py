"""One long program, beside LinuxCNC's interpreter."""

import os
from collections.abc import Iterator

from .bench import Bench, Figure
from .programs import write_program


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
