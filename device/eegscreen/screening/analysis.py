"""One pass of a recording through the signal path. Training, files and live use all run it."""

import math
from collections.abc import Callable, Iterator, Mapping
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
    while len(faults) <= spare_electrodes(len(electrodes)):
        cleaner = Cleaner(electrodes, recipe)
        extractor = Extractor(recipe.feature_set, electrodes, scalp.recording.age_years)
        spikiness = gate.Spikiness()
        for block in cleaner.clean(_read(scalp, electrodes, condition), scalp.rate_hz, faults):
            extractor.add(block)
            spikiness.add(block)
            if on_progress:
                on_progress(extractor.spectra.seconds)
        spectra = extractor.spectra.result()
        # An electrode that failed after the calibration is left out, and the pass is repeated.
        if spectra.seconds < min_seconds and (late := cleaner.late_faults(min_seconds)):
            faults = cleaner.removed.interpolated | late
            continue
        features = extractor.features()
        refusal = gate.judge(spectra, features, spikiness.kurtosis, cleaner, min_seconds)
        return Analysis(features, spectra, cleaner.removed, refusal)
    raise BadElectrodes(faults)


def _read(scalp: Scalp, electrodes: tuple[str, ...], condition: str) -> Iterator[Block]:
    spans = [
        (math.ceil(start_s * scalp.rate_hz), int(min(stop_s * scalp.rate_hz, 2**62)))
        for start_s, stop_s in times_in(condition, scalp.recording.spans)
    ]
    return keep(scalp.read(electrodes), spans)
