"""Families that were weighed for the shipped models. Any of them can be trained and run."""

from itertools import pairwise

import numpy as np

from eegscreen.features.naming import band_names, named, pair_names, upper_triangle
from eegscreen.features.screening import CORRELATION_EDGES_HZ, FOREHEAD, REGIONS, pooled_power
from eegscreen.features.spectral import (
    band_covariance,
    band_power,
    log_shares,
    peak_hz,
    posterior_power,
)
from eegscreen.signal.blocks import Array, Block, Framer
from eegscreen.signal.spectra import (
    FREQUENCIES_HZ,
    TINY,
    WINDOW,
    CrossSpectra,
    bins,
    squared,
    tapered_spectra,
)

_FINE_EDGES_HZ = (*range(2, 13), 14, 17, 20, 25, 30)
_OFFSETS_HZ = range(-4, 6)
_SPREAD_EDGES_HZ = (2, 4, 8, 13, 30)
_SHRINKAGE = 0.05


def fine_shape(spectra: CrossSpectra) -> dict[str, float]:
    regions, power = pooled_power(spectra, REGIONS)
    return named(log_shares(band_power(power, _FINE_EDGES_HZ)), regions, band_names(_FINE_EDGES_HZ))


def aligned_shape(spectra: CrossSpectra) -> dict[str, float]:
    """The posterior spectrum around the patient's own alpha peak."""
    power = posterior_power(spectra)
    peak, logs = peak_hz(power), np.log(power / power[bins(2, 30)].sum())
    around = np.interp(peak + np.array(_OFFSETS_HZ), FREQUENCIES_HZ, logs)
    return {"peak_hz": peak} | named(around, [f"{offset:+}Hz" for offset in _OFFSETS_HZ])


def _by_band(values: Array, spectra: CrossSpectra) -> dict[str, float]:
    means = [values[bins(low, high)].mean(axis=0) for low, high in pairwise(CORRELATION_EDGES_HZ)]
    pairs = pair_names(spectra.electrodes)
    return named(upper_triangle(np.array(means)), band_names(CORRELATION_EDGES_HZ), pairs)


def unbiased_coherence(spectra: CrossSpectra) -> dict[str, float]:
    spectra = spectra.without(FOREHEAD)
    return _by_band(spectra.unbiased_coherence(), spectra)


def imaginary_coherency(spectra: CrossSpectra) -> dict[str, float]:
    """Phase-based, and blind to volume conduction (Nolte et al. 2004)."""
    spectra = spectra.without(FOREHEAD)
    deviation = np.sqrt(spectra.power.T)
    return _by_band(spectra.matrix.imag / deviation[:, :, None] / deviation[:, None, :], spectra)


def log_covariance(spectra: CrossSpectra) -> dict[str, float]:
    """The matrix logarithm of each band's covariance, shrunk and freed of the overall gain."""
    spectra = spectra.without(FOREHEAD)
    variances, axes = np.linalg.eigh(band_covariance(spectra, CORRELATION_EDGES_HZ))
    typical = variances.mean(axis=1, keepdims=True) + TINY
    logs = np.log((variances + _SHRINKAGE * typical) / typical.sum())
    matrices = (axes * logs[:, None, :]) @ axes.transpose(0, 2, 1)
    cells = np.hstack([np.einsum("bii->bi", matrices), upper_triangle(matrices)])
    names = [*spectra.electrodes, *pair_names(spectra.electrodes)]
    return named(cells, band_names(CORRELATION_EDGES_HZ), names)


class Spread:
    """How much each band's log share varies from window to window."""

    def __init__(self, electrodes: tuple[str, ...]) -> None:
        self._electrodes = electrodes
        self._framer = Framer(WINDOW, WINDOW // 2)
        self._moments = np.zeros((3, len(electrodes), len(_SPREAD_EDGES_HZ) - 1))

    def add(self, block: Block) -> None:
        power = squared(tapered_spectra(self._framer.push(block)[1])) + TINY
        shares = log_shares(band_power(power, _SPREAD_EDGES_HZ))
        self._moments += [(shares**order).sum(axis=1) for order in range(3)]

    def features(self, family: str) -> dict[str, float]:
        count, total, squares = self._moments
        deviation = np.sqrt((squares - total**2 / count) / (count - 1))
        return named(deviation, self._electrodes, band_names(_SPREAD_EDGES_HZ))
