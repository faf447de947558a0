"""Programs and cell files to measure with."""

import itertools
import math
import random
from collections.abc import Iterator
from pathlib import Path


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


def write_drilling(path: Path, holes: int) -> Path:
    """Rows of holes with short rapids between them, every fifth drilled in three pecks."""
    lines = ["G17 G21 G90", "G0 Z1"]
    for hole in range(holes):
        row, column = divmod(hole, 10)
        lines.append(f"G0 X{12 * (9 - column if row % 2 else column)} Y{12 * row}")
        for depth in (3, 6, 9) if hole % 5 == 4 else (3,):
            lines += [f"G1 Z-{depth} F2400", "G0 Z1"]
    path.write_text("\n".join([*lines, "G0 Z20", "M2", ""]))
    return path


def machine(number: int, letters: str, bus: str) -> str:
    """The part of a cell file for channel `cNUMBER` with its axes."""
    limits = "max_velocity = 500\nmax_acceleration = 5000\nmax_jerk = 250000"
    axes = "".join(f'[[axis]]\nname = "{letter}{number}"\nbus = "{bus}"\n{limits}\n' for letter in letters)
    held = ", ".join(f'{letter} = "{letter}{number}"' for letter in letters)
    return f'{axes}[[channel]]\nname = "c{number}"\naxes = {{ {held} }}\n'
