"""The loop: patches from a changing pool of examples, a loss that follows the PSNR, and checkpoints."""

from __future__ import annotations

import math
import time
from pathlib import Path
from typing import Callable

import numpy as np

from . import checkpoint
from .flow import Batch, Degradation, Design, Evaluation, Weights
from .optimiser import Optimiser
from .scenes import Random
from .window import Array

PATCH = {1: (1024,), 2: (48, 48), 3: (16, 16, 16)}
PIXELS_IN_A_BATCH = 18432
RATE, WARM_UP = 0.012, 50

# An example takes as long to make as an update, so it serves several.
POOL, UPDATES_FOR_AN_EXAMPLE = 250, 5
UPDATES_BETWEEN_CHECKPOINTS = 500


def _cropped(matrix: Array, span: slice) -> Array:
    """The map on a patch that is mirrored at its own borders."""
    side = span.stop - span.start
    mirror = np.pad(np.arange(side), (span.start, len(matrix) - span.stop), "symmetric")
    cropped: Array = matrix[span] @ np.eye(side, dtype=matrix.dtype)[mirror]
    return cropped


def _patches(random: Random, pool: list[Batch]) -> Batch:
    shape = pool[0].noisy.shape[1:]
    side, patches, degradations = PATCH[len(shape)], [], []
    for index in random.integers(len(pool), size=PIXELS_IN_A_BATCH // np.prod(side)):
        corner = random.integers(np.subtract(shape, side) + 1)
        box = (slice(None), *(slice(start, start + length) for start, length in zip(corner, side)))
        patches.append([*(plane[box] for plane in pool[index][:-2]), pool[index].autocovariance])
        if whole := pool[index].degradation:
            degradations.append([[list(map(_cropped, whole.matrices[0], box[1:]))], whole.noise[box], whole.error])
    degradation = Degradation._make(map(np.concatenate, zip(*degradations))) if degradations else None
    return Batch._make([*map(np.concatenate, zip(*patches)), degradation])


def loss_and_gradient(result: Array, batch: Batch) -> tuple[float, Array]:
    """The error in decibels against that of the input.

    A floor keeps flat patches, which can gain without end, from ruling.
    """
    axes = tuple(range(1, result.ndim))
    # Most of an image is further from its border than most of a patch.
    inner = np.pad(np.ones(np.subtract(result.shape[1:], 4), result.dtype), 2, constant_values=0.25)
    inner /= inner.sum()
    error, noise = result - batch.clean, np.sum((batch.noisy - batch.clean)**2 * inner, axes, keepdims=True) + 0.01
    floor = 1 / (1 / (1.5 * np.sqrt(noise)) + 1 / (0.2 * noise))
    if batch.degradation:
        floor = batch.degradation.error.reshape(noise.shape)
    square = np.sum(error**2 * inner, axes, keepdims=True) + floor
    gradient = error * inner * (20 / math.log(10) / len(error) / square)
    return float(10 * np.log10(square / (noise + floor)).mean()), gradient


def train(
    design: Design, make: Callable[[Random], Batch], updates: int, seed: int, path: Path, start: Weights | None = None
) -> Weights:
    """Goes on from the checkpoint, if there is one, to the very weights that an unbroken run would give."""
    settings = (design, updates, seed)
    rate = RATE / 2 if start else RATE
    start = start or design.start(np.random.default_rng([seed, 0]))
    optimiser = checkpoint.load(path, settings, Optimiser(design, start))
    pool: dict[int, Batch] = {}
    size, losses = min(POOL, updates // 10 + 1), []
    for update in range(optimiser.updates, updates):
        first = update // UPDATES_FOR_AN_EXAMPLE
        pool = {at: pool.get(at) or make(np.random.default_rng([seed, 1, at])) for at in range(first, first + size)}
        batch = _patches(np.random.default_rng([seed, 2, update]), list(pool.values()))
        evaluation = Evaluation(design, optimiser.weights, batch)
        loss, gradient = loss_and_gradient(evaluation.result, batch)
        optimiser.update(evaluation.gradient(gradient), rate * min((update + 1) / WARM_UP, 1) * (1 - update / updates))
        losses.append(loss)
        if optimiser.updates % min(UPDATES_BETWEEN_CHECKPOINTS, -(-updates // 4)) == 0 or optimiser.updates == updates:
            checkpoint.save(path, settings, optimiser)
            loss, seconds = float(np.mean(losses)), time.process_time()
            print(f"{path.stem}: update {optimiser.updates}, loss {loss:.2f} dB, {seconds:.0f} s", flush=True)
            losses = []
    return optimiser.weights
