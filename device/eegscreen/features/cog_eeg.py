"""Cog-EEG's connectivity (Guo et al. 2025, doi 10.1109/JIOT.2025.3525654), and its comparisons."""

from itertools import pairwise

import numpy as np

from eegscreen.features import entropy
from eegscreen.features.naming import band_names, named, pair_names, upper_triangle
from eegscreen.features.sources import region_filters, template_head
from eegscreen.features.wavelets import SPANS, WAVELET_HZ, cross_wavelet_sums
from eegscreen.signal.blocks import Array, Block, ComplexArray
from eegscreen.signal.filters import WORK_RATE_HZ
from eegscreen.signal.spectra import squared

BAND_EDGES_HZ = (0.5, 4, 8, 12, 30, 50)
EQUAL_EDGES_HZ = (0.5, 10, 20, 30, 40, 50)
SEGMENT = 60 * WORK_RATE_HZ
INFORMATION_BINS = 8
_SHORTEST = 4 * WORK_RATE_HZ


class _Segments:
    """Joins clean signal end to end into minutes. Less than one minute in all is one segment."""

    def __init__(self, electrodes: tuple[str, ...]) -> None:
        self._electrodes = electrodes
        self._buffer = np.zeros((len(electrodes), SEGMENT))
        self._filled = self._count = 0

    def add(self, block: Block) -> None:
        samples = block.samples_uv
        while taken := min(samples.shape[1], SEGMENT - self._filled):
            self._buffer[:, self._filled : self._filled + taken] = samples[:, :taken]
            self._filled, samples = self._filled + taken, samples[:, taken:]
            if self._filled == SEGMENT:
                self._close_segment()

    def _finish(self) -> None:
        if not self._count and self._filled >= _SHORTEST:
            self._close_segment()

    def _close_segment(self) -> None:
        self._take(self._buffer[:, : self._filled])
        self._filled, self._count = 0, self._count + 1

    def _take(self, segment: Array) -> None:
        raise NotImplementedError


class CrossWavelets(_Segments):
    """Summed between electrodes; the projection to regions is linear, so it comes once, last."""

    def __init__(self, electrodes: tuple[str, ...]) -> None:
        super().__init__(electrodes)
        self._sums = np.zeros((len(WAVELET_HZ), SPANS, len(electrodes), len(electrodes)), complex)
        self._weights = np.zeros((len(WAVELET_HZ), SPANS))

    def _take(self, segment: Array) -> None:
        sums, weights = cross_wavelet_sums(segment)
        self._sums += sums
        self._weights += weights

    def _cell_means(self, edges_hz: tuple[float, ...]) -> ComplexArray:
        bands = [
            (low * 0.99 <= WAVELET_HZ) & (high * 0.99 > WAVELET_HZ)
            for low, high in pairwise(edges_hz)
        ]
        return np.array(
            [
                self._sums[band].sum(axis=0) / self._weights[band].sum(axis=0)[:, None, None]
                for band in bands
            ]
        )

    def features(self, family: str) -> dict[str, float]:
        self._finish()
        edges_hz = EQUAL_EDGES_HZ if family == "xwt_equal_bands" else BAND_EDGES_HZ
        cells, nodes = self._cell_means(edges_hz), self._electrodes
        if family != "xwt_electrodes":
            filters = region_filters(self._electrodes)
            cells, nodes = filters @ cells @ filters.T, template_head().regions
        if family == "xwt_coherence":
            power = np.einsum("...ii->...i", cells).real
            values = squared(cells) / (power[..., :, None] * power[..., None, :])
        else:
            values = cells.real if family == "xwt_real" else cells.imag
        spans = [f"span{number + 1}" for number in range(SPANS)]
        return named(upper_triangle(values), band_names(edges_hz), spans, pair_names(nodes))


class MutualInformation(_Segments):
    """Between regions, in nats, from a joint histogram with equally filled margins."""

    def __init__(self, electrodes: tuple[str, ...]) -> None:
        super().__init__(electrodes)
        self._sum = np.zeros((len(template_head().regions),) * 2)

    def _take(self, segment: Array) -> None:
        regions = region_filters(self._electrodes) @ segment
        levels = regions.argsort(axis=1).argsort(axis=1) * INFORMATION_BINS // segment.shape[1]
        marks = (levels[:, None, :] == np.arange(INFORMATION_BINS)[:, None]).astype(np.float32)
        marks = marks.reshape(-1, segment.shape[1])
        joint = (
            (marks @ marks.T).reshape((len(regions), INFORMATION_BINS) * 2).transpose(0, 2, 1, 3)
        )
        both = entropy.shannon(joint.reshape(len(regions), len(regions), -1).astype(float))
        self._sum += np.add.outer(both.diagonal(), both.diagonal()) - both

    def features(self, family: str) -> dict[str, float]:
        self._finish()
        return named(upper_triangle(self._sum / self._count), pair_names(template_head().regions))
