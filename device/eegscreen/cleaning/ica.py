"""FastICA (Hyvärinen 1999): symmetric, log-cosh, seeded, and safe on rank-deficient data."""

from typing import NamedTuple

import numpy as np

from eegscreen.signal.blocks import Array

_SEED = 0
_MOST_ITERATIONS = 80
_TOLERANCE = 1e-4
_LEAST_VARIANCE = 1e-4  # of the median direction's: below it lies rounding, not signal


class Decomposition(NamedTuple):
    unmixing: Array  # components x channels; each source has unit variance
    patterns: Array  # channels x components, µV


def fast_ica(samples_uv: Array) -> Decomposition:
    centred = samples_uv - samples_uv.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred @ centred.T / centred.shape[1])
    real = variances > max(_LEAST_VARIANCE * np.median(variances), 1e-9 * variances[-1], 1e-12)
    variances, axes = variances[real], axes[:, real]
    whitening = (axes / np.sqrt(variances)).T
    white = (whitening @ centred).astype(np.float32)

    # The start is drawn among the channels, so that an axis's arbitrary sign cannot change it.
    start = np.random.default_rng(_SEED).standard_normal((len(axes), len(axes)))
    rotation = _orthogonal(start[: len(variances)] @ axes)
    for _ in range(_MOST_ITERATIONS if len(variances) else 0):
        squashed = np.tanh(rotation.astype(np.float32) @ white)
        slopes = 1 - np.einsum("ij,ij->i", squashed, squashed) / white.shape[1]
        updated = _orthogonal(squashed @ white.T / white.shape[1] - slopes[:, None] * rotation)
        change = np.abs(np.abs((updated * rotation).sum(axis=1)) - 1).max()
        rotation = updated
        if change < _TOLERANCE:
            break
    return Decomposition(rotation @ whitening, axes * np.sqrt(variances) @ rotation.T)


def _orthogonal(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left @ right
