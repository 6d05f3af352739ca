"""Shannon and dispersion entropy, in nats."""

from statistics import NormalDist

import numpy as np

from eegscreen.signal.blocks import Array
from eegscreen.signal.spectra import TINY


def shannon(weights: Array) -> Array:
    """The entropy of counts or powers along the last axis."""
    shares = weights / weights.sum(axis=-1, keepdims=True)
    return -(shares * np.log(np.maximum(shares, TINY))).sum(axis=-1)


def dispersion(series: Array, classes: int = 6) -> float:
    """Rostaghi and Azami (2016), with the normal CDF, patterns of two and a delay of one."""
    edges = [NormalDist().inv_cdf(step / classes) for step in range(1, classes)]
    symbols = np.digitize((series - series.mean()) / series.std(), edges)
    return float(shannon(np.bincount(symbols[:-1] * classes + symbols[1:]).astype(float)))
