"""The rate of a text recording, and where it lost samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegscreen.errors import InputError
from eegscreen.readers.recording import MAX_HOURS, MIN_RATE_HZ
from eegscreen.readers.text_layout import TextLayout
from eegscreen.signal.blocks import Array
from eegscreen.signal.counters import SampleCounter

_USUAL_RATES_HZ = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)
_UNIT_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6}
_ARRIVAL_JITTER_S = 1.0  # time stamps that mark arrival show only losses longer than this


@dataclass(frozen=True)
class Clock:
    rate_hz: float
    counter: SampleCounter | None = None
    tick_s: float | None = None  # seconds in one unit of the time column
    gap_s: float = _ARRIVAL_JITTER_S

    def lost_before(self, counters: Array, times: Array) -> NDArray[np.int64]:
        """How many samples are missing before each row but the first."""
        lost = self.counter.lost(counters) if self.counter else np.zeros(len(times) - 1, np.int64)
        if self.tick_s:
            with np.errstate(invalid="ignore", over="ignore"):
                steps_s = np.abs(np.nan_to_num(np.diff(times) * self.tick_s))
            by_time = np.rint(np.minimum(steps_s, MAX_HOURS * 3600) * self.rate_hz) - 1
            lost = np.maximum(lost, np.where(steps_s > self.gap_s, by_time, 0).astype(np.int64))
        return lost


def find_clock(layout: TextLayout, counters: Array, times: Array, given_hz: float | None) -> Clock:
    """Settle the rate from the header, `--rate` or the first rows' time stamps, in that order."""
    counter = SampleCounter.observed(counters)
    # A header with several rates, or an impossible one, settles nothing.
    stated = [rate for rate in layout.stated_rates_hz if rate >= MIN_RATE_HZ or not given_hz]
    stated_hz = stated[0] if len(stated) == 1 else None
    known_hz = stated_hz or given_hz
    steps = np.diff(np.where(np.abs(times) < 1e20, times, np.nan))
    if counter:
        steps = steps / (1 + counter.lost(counters))
    steps = steps[np.isfinite(steps)]
    step = _typical_step(steps)
    tick_s = _tick_seconds(layout.time_unit, times, step, known_hz) if step > 0 else None
    if tick_s is None:
        if known_hz is None:
            raise InputError("the file does not say its sampling rate: give it with --rate HZ")
        return Clock(known_hz, counter)

    measured_hz = 1 / (step * tick_s)
    is_regular = _is_regular(steps, step)
    if known_hz and abs(measured_hz / known_hz - 1) > 0.1:
        if stated_hz and (counter or not is_regular):
            return Clock(known_hz, counter)  # arrival times, or ones that a spreadsheet rounded
        raise InputError(
            f"{'the header says' if stated_hz else '--rate is'} {known_hz:g} Hz, but the file's "
            f"time stamps give {measured_hz:.4g} Hz: take out whichever is wrong"
        )
    rate_hz = known_hz or _rounded(measured_hz, layout.likely_rates_hz, is_regular)
    return Clock(rate_hz, counter, tick_s, 1.7 / rate_hz if is_regular else _ARRIVAL_JITTER_S)


def _is_regular(steps: Array, step: float) -> bool:
    return bool(np.mean(np.abs(steps / step - 1) < 0.3) > 0.98)


def _typical_step(steps: Array) -> float:
    """The mean step without the pauses. Samples that arrive in bursts rule out the median."""
    if not len(steps):
        return 0.0
    median = float(np.median(steps))
    if median > 0 and _is_regular(steps, median):
        return float(steps[np.abs(steps / median - 1) < 0.7].mean())
    # From the first burst's start to the last one's, so that no burst counts in part.
    if len(moved := np.flatnonzero(steps > np.mean(np.abs(steps)) / 2)) > 1:
        steps = steps[moved[0] + 1 : moved[-1] + 1]
    span = min(256, len(steps))
    rough = np.median(np.convolve(steps, np.ones(span) / span, "valid"))
    ordinary = steps[np.abs(steps) <= 256 * abs(rough)]
    return float(ordinary.mean()) if len(ordinary) else 0.0


def _tick_seconds(unit: str, times: Array, step: float, known_hz: float | None) -> float | None:
    if unit in _UNIT_SECONDS:
        return _UNIT_SECONDS[unit]
    ticks_s = (1.0, 1e-3, 1e-6, 1e-9)
    first = float(times[np.isfinite(times)][0])
    for tick_s in ticks_s:
        if 9e8 < first * tick_s < 5e9:  # a date in Unix time
            return tick_s
    for tick_s in ticks_s:
        if known_hz and abs(step * tick_s * known_hz - 1) < 0.1:
            return tick_s
    if step < 0.05:
        return 1.0
    # A step of 1 may count samples, seconds or milliseconds.
    return 1e-3 if 1.5 < step < 12 else None


def _rounded(measured_hz: float, likely_hz: tuple[float, ...], is_regular: bool) -> float:
    nearest = min(likely_hz or _USUAL_RATES_HZ, key=lambda rate: abs(rate / measured_hz - 1))
    tolerance = 0.05 if likely_hz else 0.001 if is_regular else 0.01
    return float(nearest) if abs(nearest / measured_hz - 1) < tolerance else round(measured_hz, 2)
