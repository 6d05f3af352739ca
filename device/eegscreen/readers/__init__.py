"""Opens a recording in any supported format, told by its content."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegscreen.errors import InputError
from eegscreen.readers import delimited, edf, mne_formats, native, text
from eegscreen.readers.conditions import Span, condition_of, task_of
from eegscreen.readers.labels import name_electrodes
from eegscreen.readers.recording import Recording, check_rate, from_array

__all__ = ["Recording", "from_array", "open_recording"]

_COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def open_recording(
    path: Path | str,
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    age_years: float | None = None,
) -> Recording:
    """Open a file for streaming. `channels` and `rate_hz` serve files that do not say."""
    if rate_hz is not None:
        check_rate(rate_hz)
    try:
        recording = _open(Path(path), rate_hz)
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"the file cannot be opened ({cause}): check the path") from None
    recording = name_electrodes(recording, channels)
    if not recording.spans and (task := condition_of(task_of(Path(path).name) or "")):
        recording = replace(recording, spans=(Span(task, 0.0, math.inf),))
    if rate_hz is not None and abs(recording.rate_hz / rate_hz - 1) > 0.001:
        recording.warnings.append(
            f"--rate {rate_hz:g} was ignored: the file says {recording.rate_hz:g} Hz."
        )
    return recording if age_years is None else replace(recording, age_years=age_years)


def _open(path: Path, rate_hz: float | None) -> Recording:
    if path.exists() and not path.is_file():
        raise InputError("this is a folder or a device, not a file: name a recording's file")
    with path.open("rb") as file:
        first_bytes = file.read(256)
    suffix = path.suffix.lower()
    if not first_bytes:
        raise InputError("the file is empty: copy or export the recording again")
    if edf.is_edf(first_bytes) and b"\n" not in first_bytes[168:]:
        return edf.open_edf(path)
    if first_bytes.startswith(native.MAGIC):
        return native.open_native(path)
    if suffix in mne_formats.FORMATS:
        return mne_formats.open_with_mne(path)
    if suffix in _COMPANIONS and (header := path.with_suffix(_COMPANIONS[suffix])).is_file():
        return mne_formats.open_with_mne(header)
    if suffix in (".edf", ".bdf"):
        raise InputError(
            f"the file is named {suffix} but does not start like one: it is damaged or another "
            "kind of file. Export the recording again"
        )
    if encoding := delimited.encoding_of(path):
        return text.open_text(path, encoding, rate_hz)
    if first_bytes.startswith((b"PK", b"\x1f\x8b")):
        raise InputError("this is an archive or a workbook: unpack it, or save the sheet as CSV")
    raise InputError(
        "this is not an EEG recording in a known format: give EDF, BDF, BrainVision (.vhdr), "
        "EEGLAB (.set), or OpenBCI, BrainFlow or CSV text"
    )
