"""Names for the cells of a feature table."""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise, product

import numpy as np

from eegscreen.signal.blocks import Array


def named(values: Array, *axes: Iterable[str]) -> dict[str, float]:
    """One name for each cell, from a label along each axis."""
    names = (".".join(labels) for labels in product(*axes))
    return dict(zip(names, np.ravel(values).tolist(), strict=True))


def pair_names(names: Sequence[str]) -> list[str]:
    return [f"{first}-{second}" for first, second in combinations(names, 2)]


def upper_triangle(matrices: Array) -> Array:
    """Each pair's cell, in the order of `pair_names`, along the last axis."""
    rows, columns = np.triu_indices(matrices.shape[-1], 1)
    return matrices[..., rows, columns]


def band_names(edges_hz: Sequence[float]) -> list[str]:
    return [f"{low:g}-{high:g}Hz".replace(".", "_") for low, high in pairwise(edges_hz)]
