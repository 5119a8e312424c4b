"""The main kernels on one thread of each core, and the floor that the processor sets them."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from typing import Any, NamedTuple

import numpy as np

import pdefilter

from .measuring import at_least, medians, noisy, ours, spread, table, turns
from .peers import compiled

STEPS, PERCENT_OF_FLOOR = 20, 75


class Kernel(NamedTuple):
    """The operations are counted from the source, for one pixel and step. A square root counts as two divisions."""

    name: str
    shape: tuple[int, ...]
    keywords: dict[str, Any]
    divisions: int
    multiplications: int


KERNELS = [
    Kernel("perona_malik", (2048, 2048), {"k": 18}, 2, 4),
    Kernel("perona_malik", (256, 256, 256), {"k": 18}, 3, 6),
    Kernel("perona_malik", (2048, 2048), {"k": 36, "conductance": "exponential"}, 0, 22),
    Kernel("ramp_diffusion", (2048, 2048), {"k": 5}, 3, 16),
    Kernel("fab", (2048, 2048), {}, 4, 16),
    Kernel("fab", (2048, 2048), {"slopes": "link"}, 8, 18),
    Kernel("complex_shock", (2048, 2048), {}, 4, 57),
]


def _nanoseconds() -> list[list[float]]:
    """For one pixel and step of each kernel, at each turn."""
    calls = (ours(each.name, noisy(*each.shape), iterations=STEPS, threads=1, **each.keywords) for each in KERNELS)
    return [
        list(turns(call, seconds=0.7)[0] * 1e9 / STEPS / np.prod(kernel.shape))
        for kernel, call in zip(KERNELS, calls)
    ]


def _on(core: str) -> list[list[float]]:
    """A process keeps its core, so each is timed in a new one."""
    output = subprocess.check_output([sys.executable, "-m", __name__], env={**os.environ, "PDE_ISA": core})
    return list(json.loads(output))


def run() -> str:
    cores = ["avx512", "avx2", "baseline"]
    cores = cores[cores.index(pdefilter.info().core):]
    division, product = map(compiled.nanoseconds_per_float, ("division", "multiply_add"))
    image = noisy(8192, 8192)
    copy = image.copy()
    memory = medians(lambda: np.copyto(copy, image))[0] * 1e9 / image.size
    lines = []
    for kernel, times in zip(KERNELS, zip(*map(_on, cores))):
        floor, unit = max((kernel.divisions * division, "division"), (kernel.multiplications * product, "multiply-add"))
        label = f"`{kernel.name}`, {len(kernel.shape)}-D" + "".join(
            f", {key}={value}" for key, value in kernel.keywords.items() if key != "k")
        share = 100 * floor / np.array(times[0])
        lines.append([
            label, *(f"{np.median(each):.2f}" for each in times), f"{floor:.2f} ({unit})",
            spread(share) + at_least(np.median(share), PERCENT_OF_FLOOR),
        ])
    return (
        f"One core takes {division:.3f} ns to divide a float, {product:.4f} ns to multiply and add one, and"
        f" {memory:.2f} ns to copy one\nthrough memory.\n\n"
        + table(["Kernel", *cores, "Floor", f"Floor over {cores[0]}, %"], lines)
    )


if __name__ == "__main__":
    print(json.dumps(_nanoseconds()))
