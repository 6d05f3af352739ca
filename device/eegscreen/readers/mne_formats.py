"""BrainVision and EEGLAB files, opened through MNE (the `formats` extra)."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from eegscreen.errors import InputError
from eegscreen.readers import recording as limits
from eegscreen.readers.conditions import Annotation, spans_from
from eegscreen.readers.recording import Channel, Recording
from eegscreen.readers.units import microvolts_per_unit
from eegscreen.signal.blocks import Block

FORMATS = {".vhdr": "BrainVision", ".set": "EEGLAB"}
_MAX_HEADER_BYTES = {".vhdr": 2**20, ".set": 2**30}  # MNE loads these files whole
_BRAINVISION_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}


def open_with_mne(path: Path) -> Recording:
    suffix = path.suffix.lower()
    limits.check_size(path.stat().st_size, _MAX_HEADER_BYTES[suffix])
    try:
        import mne
    except ImportError:
        raise InputError(
            f"{FORMATS[suffix]} files need the formats extra: run pip install '.[formats]' in "
            "the eegscreen folder, or export the recording as EDF"
        ) from None
    header = path.read_text("latin-1") if suffix == ".vhdr" else ""
    if stated := re.search(r"NumberOfChannels\s*=\s*(\d{1,12})", header, re.IGNORECASE):
        limits.check_channel_count(int(stated[1]))
    with _translated_errors(suffix):
        reader = mne.io.read_raw_brainvision if header else mne.io.read_raw_eeglab
        raw = reader(path, verbose="error")
    rate_hz, length = float(raw.info["sfreq"]), int(raw.n_times)
    limits.check_channel_count(len(raw.ch_names))
    limits.check_rate(rate_hz)
    limits.check_length(length / rate_hz)
    _check_complete(raw, header)

    factors = [_factor(raw, row, header) for row in range(len(raw.ch_names))]
    notes = [Annotation(a["onset"], a["duration"], a["description"]) for a in raw.annotations]
    joins = {
        round(note.onset_s * rate_hz)
        for note in notes
        if note.text.lower().startswith(("boundary", "new segment"))
    }
    edges = [0, *sorted(join for join in joins if 0 < join < length), length]
    return Recording(
        tuple(
            Channel(name, rate_hz, factor is not None)
            for name, factor in zip(raw.ch_names, factors, strict=True)
        ),
        length / rate_hz,
        partial(_read, raw, suffix, edges, factors),
        spans_from(notes),
    )


@contextmanager
def _translated_errors(suffix: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # MNE raises almost any type for a damaged file
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"the {FORMATS[suffix]} file cannot be read ({cause}): keep its companion files "
            "beside it under their own names, or export one continuous recording again"
        ) from error


def _check_complete(raw: Any, header: str) -> None:
    data_file = Path(raw.filenames[0])
    size = data_file.stat().st_size
    limits.check_size(size, limits.MAX_BINARY_BYTES)
    values = len(raw.ch_names) * raw.n_times
    if data_file.suffix.lower() == ".fdt":
        complete = size >= 4 * values
    elif header and not re.search(r"DataFormat\s*=\s*ASCII", header, re.IGNORECASE):
        stated = re.search(r"DataPoints\s*=\s*(\d{1,15})", header, re.IGNORECASE)
        complete = size == _BRAINVISION_SAMPLE_BYTES.get(raw.orig_format, 4) * values
        complete &= not stated or int(stated[1]) <= raw.n_times
    else:
        complete = True
    if not complete or not values:
        raise InputError(f"the data file {data_file.name} is cut short: copy or export it again")


def _factor(raw: Any, row: int, header: str) -> float | None:
    """What turns MNE's values into µV. MNE leaves a unit that it does not know unscaled."""
    channel = raw.info["chs"][row]
    if not header:
        return 1e6 if raw.get_channel_types(row)[0] in ("eeg", "eog", "ecg", "emg") else None
    line = re.search(rf"^Ch{row + 1}=(.*)$", header, re.MULTILINE | re.IGNORECASE)
    cells = line[1].strip().split(",") if line else []
    factor = microvolts_per_unit(cells[3]) if cells[3:] and cells[3] else 1.0
    return factor and factor / float(channel["range"])


def _read(
    raw: Any, suffix: str, edges: list[int], factors: list[float | None], rows: Sequence[int]
) -> Iterator[Block]:
    step = max(limits.BLOCK_VALUES // len(rows), 1)
    # A join has no length, so the samples just after it are left out to break the run.
    pause = round(0.05 * raw.info["sfreq"])
    for first, stop in pairwise(edges):
        for start in range(first + (pause if first else 0), stop, step):
            with _translated_errors(suffix):
                values = raw.get_data(list(rows), start, min(start + step, stop), verbose="error")
            yield Block(start, values * [[factors[row] or 1.0] for row in rows])
