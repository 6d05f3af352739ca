"""Blink removal beside MNE's ICA, on the real OpenBCI recording."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy import signal, stats

from eegscreen.cleaning.components import artefact_remover
from eegscreen.signal.blocks import Array, cut
from eegscreen.signal.filters import WORK_RATE_HZ, band_pass, resample
from validation.recordings import OPENBCI, RATE_HZ, load

_USED_S, _BLINKS_S, _CALM_S = (3, 63), ((1.8, 3.6), (12.2, 14.2)), (26, 56)  # from _USED_S on


@dataclass(frozen=True)
class Comparison:
    electrodes: tuple[str, ...]
    signals: dict[str, Array]  # before, MNE and eegscreen
    correlation: float  # between what the two methods took out
    blink_uv: dict[str, float]  # RMS at Fp1 and Fp2 during the blinks
    alpha_kept: dict[str, float]  # share of the occipital alpha power


def _during(samples: Array, *spans_s: tuple[float, float]) -> Array:
    return np.hstack(
        [samples[:, round(a * WORK_RATE_HZ) : round(b * WORK_RATE_HZ)] for a, b in spans_s]
    )


def compare() -> Comparison:
    electrodes, raw_uv = load(OPENBCI)
    blocks = band_pass(resample(cut(raw_uv, 5000), RATE_HZ), 0.5)
    before = _during(np.hstack([block.samples_uv for block in blocks]), _USED_S)
    before -= before.mean(axis=0)
    matrix, _ = artefact_remover(electrodes, before.reshape(len(before), -1, WORK_RATE_HZ))

    with mne.use_log_level("error"):
        raw = mne.io.RawArray(before / 1e6, mne.create_info(list(electrodes), WORK_RATE_HZ, "eeg"))
        ica = mne.preprocessing.ICA(len(electrodes) - 1, rng=0).fit(raw.copy().filter(1, None))
        ica.exclude = ica.find_bads_eog(raw, ["Fp1", "Fp2"], threshold=0.6, measure="correlation")[
            0
        ]
        by_mne = ica.apply(raw.copy()).get_data() * 1e6

    signals = {"before": before, "MNE": by_mne, "eegscreen": matrix @ before}
    taken = [_during(before - signals[name], *_BLINKS_S).ravel() for name in ("MNE", "eegscreen")]

    def alpha(samples: Array) -> float:
        hz, power = signal.welch(_during(samples, _CALM_S)[-2:], WORK_RATE_HZ)
        return float(power[:, (hz >= 8) & (hz < 13)].sum())

    return Comparison(
        electrodes,
        signals,
        float(stats.pearsonr(*taken).statistic),
        {name: float(_during(each, *_BLINKS_S)[:2].std()) for name, each in signals.items()},
        {name: alpha(each) / alpha(before) for name, each in signals.items()},
    )


def plot(comparison: Comparison, path: Path) -> None:
    figure = Figure((11, 3.6), layout="constrained")
    for axes, (name, samples) in zip(
        figure.subplots(1, 3, sharey=True), comparison.signals.items(), strict=True
    ):
        shown, offsets = _during(samples, (11, 17)), -150 * np.arange(len(samples))
        axes.plot(
            14 + np.arange(shown.shape[1]) / WORK_RATE_HZ, shown.T + offsets, "#0f5c6e", lw=0.6
        )
        axes.set(title=name, xlabel="seconds", yticks=offsets, yticklabels=comparison.electrodes)
    figure.supylabel("rows are 150 µV apart", size="medium")
    figure.savefig(path, dpi=90)
