"""An amplifier's wrapping sample counter, which shows where packets were lost."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegscreen.signal.blocks import Array


@dataclass(frozen=True)
class SampleCounter:
    step: int
    modulus: int | None  # None if it was never seen to wrap

    @classmethod
    def observed(cls, values: Array) -> "SampleCounter | None":
        """The counter that `values` show, or None if they do not count every sample."""
        if len(values) < 3 or not (np.abs(values) < 2**52).all():
            return None
        steps = np.diff(values)
        step = next((size for size in (1, 2) if np.mean(steps == size) > 0.7), None)
        if step is None or np.mean(steps == 0) > 0.05:
            return None
        if not (steps < 0).any():
            return cls(step, 256 if values.max() < 256 else None)
        return cls(step, int(values.max() - values.min()) + step)

    def lost(self, values: Array) -> NDArray[np.int64]:
        """How many samples are missing before each value but the first."""
        steps = np.diff(np.where(np.abs(values) < 2**52, values, np.nan))
        steps = steps % self.modulus if self.modulus else np.abs(steps)
        return np.clip(np.nan_to_num(steps) // self.step - 1, 0, 2**31).astype(np.int64)
