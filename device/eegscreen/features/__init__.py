"""Named feature sets. A set is a list of families, and a feature's name starts with its family."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from eegscreen.errors import InputError
from eegscreen.features import hadiyoso, screening, spectral
from eegscreen.signal.blocks import Block
from eegscreen.signal.spectra import CrossSpectra, CrossSpectrumAccumulator


class Accumulator(Protocol):
    """A family that needs more of the signal than its cross-spectra, in fixed memory."""

    def add(self, block: Block) -> None: ...

    def features(self, spectra: CrossSpectra) -> dict[str, float]: ...


_FROM_SPECTRA: dict[str, Callable[[CrossSpectra], dict[str, float]]] = {
    "coherence": hadiyoso.coherence,
    "spectral_entropy": hadiyoso.spectral_entropy,
    "dispersion_entropy": hadiyoso.spectral_dispersion_entropy,
    "log_relative_power": spectral.log_relative_power,
    "theta_alpha": spectral.theta_alpha,
    "alpha_peak_hz": spectral.alpha_peak,
    "shape": screening.shape,
    "correlation": screening.correlation,
    "topography": screening.topography,
}
_FROM_SIGNAL: dict[str, Callable[[tuple[str, ...]], Accumulator]] = {
    "wavelet_power": hadiyoso.WaveletPower,
}
SHIPPED_SET = "screening"
SETS = {
    SHIPPED_SET: ("shape", "correlation", "topography"),
    "spectral": ("log_relative_power", "theta_alpha", "alpha_peak_hz"),
    "hadiyoso": ("wavelet_power", "coherence", "spectral_entropy", "dispersion_entropy"),
    "hadiyoso-a": ("wavelet_power",),
    "hadiyoso-b": ("coherence",),
    "hadiyoso-c": ("spectral_entropy",),
    "hadiyoso-d": ("dispersion_entropy",),
    "hadiyoso-e": ("coherence", "dispersion_entropy"),
}


def families_of(feature_set: str) -> tuple[str, ...]:
    """The families of a set, of one family, or of several of these joined by +."""
    families: list[str] = []
    for part in feature_set.lower().split("+"):
        if part not in SETS | _FROM_SPECTRA | _FROM_SIGNAL:
            raise InputError(f"there is no feature set {part!r}: choose from {', '.join(SETS)}")
        families += SETS.get(part, (part,))
    return tuple(dict.fromkeys(families))


def family_of(feature_name: str) -> str:
    return feature_name.partition(".")[0]


class Extractor:
    """Takes clean blocks and gives one feature set."""

    def __init__(self, feature_set: str, electrodes: tuple[str, ...]) -> None:
        self._families = families_of(feature_set)
        self.spectra = CrossSpectrumAccumulator(electrodes)
        self._accumulators = {
            name: _FROM_SIGNAL[name](electrodes) for name in self._families if name in _FROM_SIGNAL
        }

    def add(self, block: Block) -> None:
        self.spectra.add(block)
        for accumulator in self._accumulators.values():
            accumulator.add(block)

    def features(self) -> dict[str, float]:
        """Every feature by name; NaN where there was too little signal for it."""
        spectra = self.spectra.result()
        computers = _FROM_SPECTRA | {n: each.features for n, each in self._accumulators.items()}
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                f"{family}.{name}": float(value)
                for family in self._families
                for name, value in computers[family](spectra).items()
            }


def feature_names(feature_set: str, electrodes: tuple[str, ...]) -> list[str]:
    return list(Extractor(feature_set, electrodes).features())
