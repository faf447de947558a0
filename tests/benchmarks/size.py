"""Large cells, live and simulated."""

import time
from collections.abc import Iterator

from .bench import Bench, Figure
from .live import live_cell, report
from .programs import machine, write_drilling, write_program


def large_cell(bench: Bench) -> Iterator[Figure]:
    """Eight channels of four axes on each node: two finish a surface and six drill."""
    surface = write_program(bench.folder / "surface.nc", 8000)
    drilling = write_drilling(bench.folder / "drilling.nc", 50)
    programs = ([surface] * 2 + [drilling] * 6) * bench.nodes
    with live_cell(bench, bench.nodes, 8, "XYZW") as cell:
        began, used = time.monotonic(), cell.cpu_seconds()
        time.sleep(3)
        idle = (cell.cpu_seconds() - used) / (time.monotonic() - began)
        began, used = time.monotonic(), cell.cpu_seconds()
        live = cell.run(programs, "iso")
        busy = (cell.cpu_seconds() - used) / (time.monotonic() - began)
        buses = cell.status()["buses"]
    simulated = report(bench, ["sim", "--cell", "cell.toml"], programs, "iso")
    spans = (
        [each["events"][-1]["t"] - each["events"][0]["t"] for each in run["channels"]]
        for run in (live, simulated)
    )
    name = f"{len(programs)} live channels"
    yield Figure(f"{name}: starved cycles", sum(bus["starved_cycles"] for bus in buses), "", 0)
    yield Figure(
        f"{name}: worst time over sim's", max(one / other for one, other in zip(*spans, strict=True)), ""
    )
    yield Figure(f"{name}: late cycles", sum(bus["late_cycles"] for bus in buses), "")
    yield Figure(f"{name}: cores at work", busy, "")
    yield Figure(f"{name}: cores when idle", idle, "")


def many_channels(bench: Bench) -> Iterator[Figure]:
    """`sim` on a cell and on one of four times its size, with eight drilling channels on each bus."""
    drilling = write_drilling(bench.folder / "drilling.nc", 50)
    usages = []
    for channels in (max(bench.channels // 4, 1), bench.channels):
        buses = (f'[[bus]]\nname = "b{bus}"\n' for bus in range((channels + 7) // 8))
        machines = (machine(index + 1, "XYZ", f"b{index // 8}") for index in range(channels))
        (bench.folder / "cell.toml").write_text("".join([*buses, *machines]))
        starts = [f"c{index + 1}={drilling}" for index in range(channels)]
        usage = bench.measure([bench.tactus, "sim", "--cell", "cell.toml", *starts], bench.repeats)
        yield Figure(f"sim of {channels} channels: CPU time", usage.seconds, "s")
        yield Figure(f"sim of {channels} channels: peak memory", usage.megabytes, "MB")
        usages.append((usage.seconds / channels, usage.megabytes / channels))
    for name, small, large in zip(("CPU time", "memory"), *usages, strict=True):
        yield Figure(f"sim: {name} per channel, large over small", large / small, "", 1.5)
