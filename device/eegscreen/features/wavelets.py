"""Cell means of the smoothed Morlet cross-wavelet transform, for every pair at once."""

from functools import lru_cache

import numpy as np

from eegscreen.signal.blocks import Array, ComplexArray
from eegscreen.signal.filters import TOP_HZ, WORK_RATE_HZ

SPANS = 5
OMEGA = 6.0
VOICES = 6  # scales in an octave
WAVELET_HZ = TOP_HZ / 2 ** (np.arange(40) / VOICES)  # down to 0.5 Hz
SCALES_S = (OMEGA + np.sqrt(2 + OMEGA**2)) / (4 * np.pi * WAVELET_HZ)
_REACH = 4.5  # standard deviations of the wavelet's spectrum that are kept


def cross_wavelet_sums(samples: Array) -> tuple[ComplexArray, Array]:
    """Sums of Wx Wy* / scale (scales x spans x channels x channels), and each sum's weight.

    The imaginary part is positive where x leads y. A scale's coefficients occupy a narrow band, so
    they are made at a rate that just holds it; the shift in frequency cancels in Wx Wy*."""
    size = 2 ** int(np.ceil(np.log2(samples.shape[1])))
    spectrum = np.fft.rfft(samples, size)
    radians = 2 * np.pi * np.fft.rfftfreq(size, 1 / WORK_RATE_HZ)
    sums = np.zeros((len(SCALES_S), SPANS, len(samples), len(samples)), complex)
    totals = np.zeros((len(SCALES_S), SPANS))
    for index, scale_s in enumerate(SCALES_S):
        first, stop = np.searchsorted(radians * scale_s, (OMEGA - _REACH, OMEGA + _REACH))
        count = max(2 ** int(np.ceil(np.log2(stop - first))), min(size, 256))
        shape = np.exp(-((radians[first:stop] * scale_s - OMEGA) ** 2) / 2)
        shape *= np.sqrt(2 * np.sqrt(np.pi) * WORK_RATE_HZ) * count / size
        coefficients = np.fft.ifft(spectrum[:, first:stop] * shape, count)
        cells = _cell_weights(samples.shape[1], size, count, float(scale_s))
        for span, (start, weights) in enumerate(cells):
            inside = coefficients[:, start : start + len(weights)]
            sums[index, span] = (inside * weights) @ inside.conj().T
            totals[index, span] = weights.sum()
    return sums, totals


@lru_cache(maxsize=len(SCALES_S))
def _cell_weights(length: int, size: int, count: int, scale_s: float) -> list[tuple[int, Array]]:
    """Smoothing and then averaging over a span is one weighted sum: these are its weights, for the
    part of each span that is outside the cone of influence."""
    times_s = np.arange(size) / WORK_RATE_HZ
    seconds, cone_s = length / WORK_RATE_HZ, np.sqrt(2) * scale_s
    valid = (times_s >= cone_s) & (times_s <= seconds - cone_s)
    masks = valid & (times_s // (seconds / SPANS) == np.arange(SPANS)[:, None])
    radians = 2 * np.pi * np.fft.rfftfreq(size, 1 / WORK_RATE_HZ)
    smoothed = np.fft.irfft(np.fft.rfft(masks) * np.exp(-((radians * scale_s) ** 2) / 2))
    cells = []
    for weights in smoothed[:, :: size // count] * (size // count):
        used = np.flatnonzero(weights > 1e-3)
        start, stop = (int(used[0]), int(used[-1]) + 1) if len(used) else (0, 0)
        cells.append((start, weights[start:stop].copy()))
    return cells
