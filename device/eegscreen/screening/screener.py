"""Picks the largest model that a recording's good electrodes cover, and scores with it."""

from collections.abc import Sequence

from eegscreen.cleaning.chain import BadElectrodes
from eegscreen.cleaning.contacts import describe
from eegscreen.errors import InputError
from eegscreen.features.findings import findings_of
from eegscreen.models.bundle import Model
from eegscreen.models.manifest import NORMAL
from eegscreen.readers.conditions import EYES_CLOSED
from eegscreen.readers.montage import Scalp, scalp_of
from eegscreen.readers.recording import Recording
from eegscreen.screening.analysis import (
    LOWEST_MIN_SECONDS,
    MIN_SECONDS,
    Analysis,
    Progress,
    analyse,
)
from eegscreen.screening.result import Result

_UNFAMILIAR = (
    "This EEG is unlike any that the model learnt from. Check that each electrode is in its place "
    "and named correctly; if so, have a clinician read the EEG."
)


def screen(
    recording: Recording,
    models: Sequence[Model],
    min_seconds: float = MIN_SECONDS,
    on_progress: Progress | None = None,
) -> Result:
    """Score a recording, or say why not. Among models of one size, the first is preferred."""
    if not min_seconds >= LOWEST_MIN_SECONDS:
        raise InputError(
            f"--min-seconds must be at least {LOWEST_MIN_SECONDS:g}, not {min_seconds:g}"
        )
    scalp = scalp_of(recording)
    result = Result(electrodes=list(scalp.electrodes), simulated=recording.simulated)
    result.warnings = [*recording.warnings, *scalp.warnings]
    if recording.simulated:
        result.warnings.append("Simulated signal: this is not a patient's result.")
    if min_seconds < MIN_SECONDS:
        result.warnings.append(
            f"The least clean signal was lowered from {MIN_SECONDS:g} s to {min_seconds:g} s. "
            "Short recordings give less certain scores."
        )

    covered = [m for m in models if set(m.manifest.electrodes) <= set(scalp.electrodes)]
    fitting = [m for m in covered if recording.has(m.manifest.condition)]
    fitting.sort(key=lambda m: (-len(m.manifest.electrodes), m.manifest.condition != EYES_CLOSED))
    faults: dict[str, str] = {}
    if fitting and 0 < recording.seconds < min_seconds:
        result.cause = "too_short"
        result.reasons = [
            f"The recording is too short: it lasts {recording.seconds:.4g} s, and "
            f"{min_seconds:g} s of clean signal are needed. Record for longer."
        ]
        return result
    for model in fitting:
        asked = model.manifest
        try:
            analysis = analyse(
                scalp,
                asked.electrodes,
                asked.recipe,
                asked.condition,
                min_seconds,
                faults,
                on_progress,
            )
        except BadElectrodes as bad:
            faults |= bad.faults
            continue
        left_out = {name: fault for name, fault in faults.items() if name not in asked.electrodes}
        result.warnings += [f"{text} A smaller model was used." for text in describe(left_out)]
        result.warnings += _narrowly_missed(scalp, models, len(asked.electrodes))
        return _scored(result, model, analysis)

    if faults:
        result.cause, result.reasons = "electrodes", describe(faults)
    elif covered:
        wanted = " or ".join(sorted({m.manifest.condition.replace("_", " ") for m in covered}))
        result.cause = "condition"
        result.reasons = [f"No part of the recording is marked as {wanted}: record that condition."]
    else:
        result.cause, result.reasons = "no_model", [_why_no_model(scalp, models)]
    return result


def _scored(result: Result, model: Model, analysis: Analysis) -> Result:
    manifest = model.manifest
    result.model, result.electrodes = manifest.id, list(manifest.electrodes)
    result.clean_seconds, result.removed = round(analysis.spectra.seconds, 1), analysis.removed
    result.warnings += [
        f"{text} It was estimated from its neighbours."
        for text in describe(analysis.removed.interpolated)
    ]
    if manifest.cohort.simulated:
        result.warnings.append("The model learnt from simulated signal: it says nothing of people.")
    if analysis.refusal:
        result.cause, result.reasons = analysis.refusal
    elif not model.is_familiar(analysis.vector):
        result.cause, result.reasons = "unfamiliar", [_UNFAMILIAR]
    else:
        probabilities = model.probabilities(analysis.vector)
        result.probabilities = {name: round(value, 4) for name, value in probabilities.items()}
        result.score = round(1 - result.probabilities[NORMAL], 4)
        result.outcome = manifest.thresholds.outcome(result.score)
        result.findings = findings_of(analysis.spectra)
    return result


def _narrowly_missed(scalp: Scalp, models: Sequence[Model], used: int) -> list[str]:
    larger = [m.manifest.electrodes for m in models if len(m.manifest.electrodes) > used]
    for electrodes in sorted(larger, key=len):
        if 0 < len(missing := [name for name in electrodes if name not in scalp.electrodes]) <= 2:
            return [f"The recording has no {' or '.join(missing)}, so a smaller model was used."]
    return []


def _why_no_model(scalp: Scalp, models: Sequence[Model]) -> str:
    if scalp.unjoined:
        examples = ", ".join(scalp.unjoined[:3])
        return (
            f"This is a bipolar montage whose chains do not join up ({examples}): "
            "export the recording with a referential montage."
        )
    if not models:
        return "No model is installed: ask the technician to run eegscreen doctor."
    missing = min(
        ([name for name in m.manifest.electrodes if name not in scalp.electrodes] for m in models),
        key=len,
    )
    named = [channel.electrode for channel in scalp.recording.channels if channel.electrode]
    return (
        f"There is no model for these electrodes ({', '.join(dict.fromkeys(named))}). "
        f"Record with {', '.join(missing)} as well."
    )
