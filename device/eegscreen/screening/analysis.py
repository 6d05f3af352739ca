"""One pass of a recording through the signal path. Training, files and live use all run it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from eegscreen.cleaning.chain import BadElectrodes, Cleaner, Removed, spare_electrodes
from eegscreen.features import Extractor
from eegscreen.readers.conditions import EYES_CLOSED, times_in
from eegscreen.readers.montage import Scalp
from eegscreen.recipe import Recipe
from eegscreen.screening import gate
from eegscreen.signal.blocks import Array, Block, keep
from eegscreen.signal.spectra import CrossSpectra

MIN_SECONDS, LOWEST_MIN_SECONDS = 60.0, 4.0
Progress = Callable[[float], None]  # told the clean seconds so far


@dataclass(frozen=True)
class Analysis:
    features: dict[str, float]
    spectra: CrossSpectra
    removed: Removed
    refusal: gate.Refusal | None

    @property
    def vector(self) -> Array:
        return np.array(list(self.features.values()))


def analyse(
    scalp: Scalp,
    electrodes: tuple[str, ...],
    recipe: Recipe,
    condition: str = EYES_CLOSED,
    min_seconds: float = MIN_SECONDS,
    known_faults: Mapping[str, str] | None = None,
    on_progress: Progress | None = None,
) -> Analysis:
    """Raises BadElectrodes if `electrodes` cannot be had, even with interpolation."""
    faults = {name: fault for name, fault in (known_faults or {}).items() if name in electrodes}

    def one_pass(skipped_s: int) -> tuple[Analysis, Cleaner]:
        cleaner, spikiness = Cleaner(electrodes, recipe), gate.Spikiness()
        extractor = Extractor(recipe.feature_set, electrodes, scalp.recording.age_years)
        blocks = _read(scalp, electrodes, condition, skipped_s)
        for block in cleaner.clean(blocks, scalp.rate_hz, faults):
            extractor.add(block)
            spikiness.add(block)
            if on_progress:
                on_progress(extractor.spectra.seconds)
        spectra, features = extractor.spectra.result(), extractor.features()
        refusal = gate.judge(spectra, features, spikiness.kurtosis, cleaner, min_seconds)
        return Analysis(features, spectra, cleaner.removed, refusal), cleaner

    while len(faults) <= spare_electrodes(len(electrodes)):
        analysis, cleaner = one_pass(0)
        if analysis.spectra.seconds >= min_seconds:
            return analysis
        # The start may have been unlike the rest, and have set limits that the rest cannot meet.
        if cleaner.rejector.seconds_seen >= recipe.calibration_seconds + min_seconds:
            with suppress(BadElectrodes):
                if (later := one_pass(recipe.calibration_seconds)[0]).refusal is None:
                    later.removed.rejected_seconds["the start"] = recipe.calibration_seconds
                    return later
        # An electrode that failed after the calibration is left out, and the pass is repeated.
        if not (late := cleaner.late_faults(min_seconds)):
            return analysis
        faults = cleaner.removed.interpolated | late
    raise BadElectrodes(faults)


def _read(
    scalp: Scalp, electrodes: tuple[str, ...], condition: str, skipped_s: int
) -> Iterator[Block]:
    times = times_in(condition, scalp.recording.spans)
    earliest_s = times[0][0] + skipped_s if times else 0
    spans = [
        (
            math.ceil(max(start_s, earliest_s) * scalp.rate_hz),
            int(min(stop_s * scalp.rate_hz, 2**62)),
        )
        for start_s, stop_s in times
        if stop_s > earliest_s
    ]
    return keep(scalp.read(electrodes), spans)
