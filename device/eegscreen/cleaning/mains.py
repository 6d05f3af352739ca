"""Finds 50 or 60 Hz mains, and its harmonics where the amplifier folded them into the EEG band."""

from typing import NamedTuple

import numpy as np

from eegscreen.signal.blocks import Array
from eegscreen.signal.filters import TOP_HZ
from eegscreen.signal.spectra import TINY

PROBE_S = 8
_LINE_RATIO = 8  # a line stands this far above the spectrum on both sides
_HARMONICS = 3


class Mains(NamedTuple):
    hz: int | None = None
    rms_uv: float = 0.0
    notches_hz: tuple[float, ...] = ()


def find_mains(samples_uv: Array, rate_hz: float) -> Mains:
    """The band-pass stops mains itself; a notch is only needed where it was folded below 45 Hz."""
    length = samples_uv.shape[1]
    if length < 2 * rate_hz:
        return Mains()
    taper = np.blackman(length)
    power = sum(np.abs(np.fft.rfft((row - row.mean()) * taper)) ** 2 for row in samples_uv)
    power = power * 2 / (length * (taper**2).sum() * len(samples_uv))
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)

    def folded(hz: float) -> float:
        return abs(hz - round(hz / rate_hz) * rate_hz)

    def line_rms_uv(hz: float) -> float:
        distance_hz = np.abs(frequencies_hz - folded(hz))
        line, beside = power[distance_hz <= 0.5], power[(distance_hz > 1) & (distance_hz < 2.5)]
        # The upper quartile, so that the edge of an earlier low-pass is not taken for a line.
        stands_out = line.max() > _LINE_RATIO * max(np.quantile(beside, 0.75), TINY)
        return float(np.sqrt(line.sum())) if stands_out else 0.0

    mains_hz = max((50, 60), key=line_rms_uv)
    if not (rms_uv := line_rms_uv(mains_hz)):
        return Mains()
    # Below 14 Hz a line cannot be told from a sharp alpha peak, so nothing is notched there.
    notches_hz = {
        round(folded(hz), 2)
        for hz in range(mains_hz, mains_hz * _HARMONICS + 1, mains_hz)
        if 14 < folded(hz) < TOP_HZ + 4 and line_rms_uv(hz)
    }
    return Mains(mains_hz, rms_uv, tuple(sorted(notches_hz)))
