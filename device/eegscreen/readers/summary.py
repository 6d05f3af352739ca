"""What was read from a file, for `eegscreen inspect`."""

import msgspec
import numpy as np

from eegscreen.readers.recording import Recording


class ChannelSummary(msgspec.Struct):
    label: str
    electrode: str | None
    std_uv: float | None
    rate_hz: float


def summarise_channels(recording: Recording) -> list[ChannelSummary]:
    """Each channel with the standard deviation of all its samples, unfiltered."""
    channels = recording.channels
    deviations: dict[int, float | None] = {}
    for rate_hz in {channel.rate_hz for channel in channels}:
        rows = [i for i, c in enumerate(channels) if c.is_voltage and c.rate_hz == rate_hz]
        if rows:
            deviations |= zip(rows, _deviations(recording, rows), strict=True)
    return [
        ChannelSummary(c.label, None if c.is_bipolar else c.electrode, deviations.get(i), c.rate_hz)
        for i, c in enumerate(channels)
    ]


def _deviations(recording: Recording, rows: list[int]) -> list[float | None]:
    count, total, squares = np.zeros((3, len(rows)))
    origin = None
    for block in recording.read(rows):
        if origin is None:  # sums around the first sample stay exact under a large offset
            origin = np.nan_to_num(block.samples_uv[:, :1], posinf=0, neginf=0)
        present = np.isfinite(block.samples_uv)
        shifted = np.where(present, block.samples_uv - origin, 0)
        count += present.sum(axis=1)
        total += shifted.sum(axis=1)
        squares += (shifted**2).sum(axis=1)
    return [
        float(np.sqrt(max(square / n - (sum_ / n) ** 2, 0))) if n else None
        for n, sum_, square in zip(count, total, squares, strict=True)
    ]
