"""A streaming reader of EDF, EDF+ and BDF.

Libraries for this format load or map whole signals and join EDF+D gaps; this reads a few data
records at a time and keeps the gaps.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from eegscreen.errors import InputError
from eegscreen.readers import recording as limits
from eegscreen.readers.conditions import Annotation, condition_of, spans_from
from eegscreen.readers.labels import parse_label
from eegscreen.readers.recording import Channel, Recording
from eegscreen.readers.units import microvolts_per_unit
from eegscreen.signal.blocks import Array, Block

SIMULATED_MARK = "eegscreen-simulated"

_SAMPLE_BYTES = {b"0       ": 2, b"\xffBIOSEMI": 3}
_FIELD_WIDTHS = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "prefiltering": 80, "samples per record": 8,
    "reserved": 32,
}  # fmt: skip
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_TIMED_TEXT = re.compile(rb"([+-]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")
_MAX_READ_BYTES = 2**20
_MAX_MARKS = 10_000


@dataclass(frozen=True)
class _Signal:
    offset: int  # bytes from the start of a record
    count: int  # samples in a record
    gain: float = 1.0
    zero: float = 0.0


@dataclass(frozen=True)
class _Layout:
    path: Path
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_count: int
    record_s: float


def is_edf(first_bytes: bytes) -> bool:
    return first_bytes[:8] in _SAMPLE_BYTES


def open_edf(path: Path) -> Recording:
    size = path.stat().st_size
    limits.check_size(size, limits.MAX_BINARY_BYTES)
    with path.open("rb") as file:
        head = _header_text(file, 256)
        fields = _signal_fields(file, _whole(head[252:256], "number of signals"))
        counts = [_whole(field["samples per record"], "samples per record") for field in fields]
        layout = _layout(path, head, counts, size)
        offsets = (np.cumsum([0, *counts]) * layout.sample_bytes).tolist()

        channels, signals, annotation_signals, warnings = [], [], [], list[str]()
        for field, offset, count in zip(fields, offsets, counts, strict=False):
            if field["label"] in _ANNOTATION_LABELS:
                annotation_signals.append(_Signal(offset, count))
                continue
            factor = _unit_factor(field, warnings)
            channels.append(Channel(field["label"], count / layout.record_s, factor is not None))
            signals.append(_Signal(offset, count, *_scaling(field, factor)))
        if not channels:
            raise InputError("the file holds annotations only: give the file with the signals")
        if head[192:197] in ("EDF+D", "BDF+D") and not annotation_signals:
            raise _damaged("it is marked as having gaps, but has no annotations that place them")
        stretches, annotations = _timeline(file, layout, annotation_signals, head[196] == "D")

    return Recording(
        tuple(channels),
        layout.record_count * layout.record_s,
        partial(_read, layout, signals, stretches),
        spans_from(annotations),
        list(dict.fromkeys(warnings)),
        simulated=SIMULATED_MARK in head[88:168],
    )


def _damaged(cause: str) -> InputError:
    return InputError(f"the EDF file is damaged ({cause}): export the recording again")


def _header_text(file: BinaryIO, length: int) -> str:
    raw = file.read(length)
    if len(raw) < length:
        raise InputError("the file is cut short inside its header: copy or export it again")
    return raw.decode("latin-1")


def _signal_fields(file: BinaryIO, count: int) -> list[dict[str, str]]:
    limits.check_channel_count(count)
    fields: list[dict[str, str]] = [{} for _ in range(count)]
    for name, width in _FIELD_WIDTHS.items():
        for field in fields:
            field[name] = _header_text(file, width).strip(" \0")
    return fields


def _number(text: str, name: str) -> float:
    try:
        value = float(text.strip(" \0").replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise _damaged(f"its {name} is {text.strip()!r}, which is not a usable number")
    return value


def _whole(text: str, name: str) -> int:
    value = _number(text, name)
    if value < 1 or value != int(value):
        raise _damaged(f"its {name} is {text.strip()!r}, which is not a positive whole number")
    return int(value)


def _layout(path: Path, head: str, counts: list[int], size: int) -> _Layout:
    sample_bytes = _SAMPLE_BYTES[head[:8].encode("latin-1")]
    header_bytes, record_bytes = 256 * (len(counts) + 1), sum(counts) * sample_bytes
    if _number(head[184:192], "header size") != header_bytes:
        raise _damaged(f"its header size does not fit its {len(counts)} signals")
    record_s = _number(head[244:252], "record duration")
    if record_s < 1e-6:
        raise _damaged(f"its records last {record_s:g} s, so it holds no signal")
    present = (size - header_bytes) // record_bytes
    if _number(head[236:244], "record count") == -1:  # the recorder never closed the file
        claimed = present
    else:
        claimed = _whole(head[236:244], "record count")
    if present < max(claimed, 1):
        raise InputError(
            f"the file is cut short: it holds {present} of the {max(claimed, 1)} data records "
            "that its header announces. Copy or export it again"
        )
    if present > claimed and not _is_padding(path, header_bytes + claimed * record_bytes):
        raise _damaged(f"its header announces {claimed} data records, but it holds {present}")
    limits.check_length(claimed * record_s)
    return _Layout(path, sample_bytes, header_bytes, record_bytes, claimed, record_s)


def _is_padding(path: Path, offset: int) -> bool:
    with path.open("rb") as file:
        file.seek(offset)
        return not file.read(_MAX_READ_BYTES).strip(b"\0 \x1a")


def _unit_factor(field: dict[str, str], warnings: list[str]) -> float | None:
    if not field["unit"] and parse_label(field["label"])[0]:
        warnings.append("The file gives no unit for its EEG channels; they were read as µV.")
        return 1.0
    return microvolts_per_unit(field["unit"])


def _scaling(field: dict[str, str], factor: float | None) -> tuple[float, float]:
    if factor is None:
        return 1.0, 0.0
    low, high, digital_low, digital_high = (
        _number(field[name], f"{name} of {field['label']!r}") for name in list(_FIELD_WIDTHS)[3:7]
    )
    if abs(digital_high - digital_low) < 1:
        raise _damaged(f"the digital range of {field['label']!r} is empty")
    gain = (high - low) / (digital_high - digital_low)
    return gain * factor, (low - digital_low * gain) * factor


def _timeline(
    file: BinaryIO, layout: _Layout, signals: list[_Signal], has_gaps: bool
) -> tuple[list[tuple[int, float]], list[Annotation]]:
    """The first record and onset of each unbroken stretch, and the marks of a condition."""
    stretches, annotations, origin_s = [(0, 0.0)], [], 0.0
    for record in range(layout.record_count if signals else 0):
        entries = []
        for signal in signals:
            file.seek(layout.header_bytes + record * layout.record_bytes + signal.offset)
            length = min(signal.count * layout.sample_bytes, _MAX_READ_BYTES)
            entries += _TIMED_TEXT.findall(file.read(length))
        if entries and entries[0][2].startswith(b"\x14"):  # the record's own time stamp
            origin_s = origin_s if record else float(entries[0][0])
            onset_s = float(entries[0][0]) - origin_s
            late_s = onset_s - stretches[-1][1] - (record - stretches[-1][0]) * layout.record_s
            if has_gaps and late_s < -0.01:
                raise _damaged(f"data record {record + 1} starts before the previous one ends")
            if late_s > (0.002 if has_gaps else layout.record_s / 2):
                limits.check_length(onset_s)
                stretches.append((record, onset_s))
        elif has_gaps:
            raise _damaged(f"data record {record + 1} has no time stamp")
        for onset, duration, texts in entries:
            for text in filter(None, texts.decode("utf-8", "replace").split("\x14")):
                if condition_of(text):
                    annotations.append(
                        Annotation(float(onset) - origin_s, float(duration or 0), text)
                    )
        if len(annotations) > _MAX_MARKS:
            raise InputError(f"the file marks over {_MAX_MARKS} conditions: export a shorter part")
    return stretches, annotations


def _read(
    layout: _Layout, signals: list[_Signal], stretches: list[tuple[int, float]], rows: Sequence[int]
) -> Iterator[Block]:
    chosen = [signals[row] for row in rows]
    count = chosen[0].count
    gains, zeros = (np.array([[getattr(s, name)] for s in chosen]) for name in ("gain", "zero"))
    position = 0
    with layout.path.open("rb") as file:
        for (first, onset_s), (stop, _) in pairwise([*stretches, (layout.record_count, 0.0)]):
            position = max(position, round(onset_s * count / layout.record_s))
            for digital in _digital(file, layout, chosen, first, stop):
                yield Block(position, digital * gains + zeros)
                position += digital.shape[1]


def _digital(
    file: BinaryIO, layout: _Layout, signals: list[_Signal], first: int, stop: int
) -> Iterator[Array]:
    """The signals' stored integers from record `first` up to `stop`, in bounded pieces."""
    count, width = signals[0].count, layout.sample_bytes
    most = max(limits.BLOCK_VALUES // len(signals), 1)

    def fetch(record: int, offset: int, length: int) -> np.ndarray:
        file.seek(layout.header_bytes + record * layout.record_bytes + offset)
        raw = file.read(length)
        if len(raw) < length:
            raise InputError("the file became shorter while it was read: copy it and try again")
        return np.frombuffer(raw, np.uint8)

    step = min(most // count, _MAX_READ_BYTES // layout.record_bytes)
    for record in range(first, stop, max(step, 1)):
        if step:
            raw = fetch(record, 0, min(step, stop - record) * layout.record_bytes)
            raw = raw.reshape(-1, layout.record_bytes)
            yield _integers([raw[:, s.offset : s.offset + count * width] for s in signals], width)
            continue
        for done in range(0, count, most):  # one record is larger than a block
            length = min(most, count - done) * width
            yield _integers(
                [fetch(record, s.offset + done * width, length) for s in signals], width
            )


def _integers(raw: list[np.ndarray], width: int) -> Array:
    joined = np.stack(raw).reshape(len(raw), -1)
    if width == 2:
        return joined.view("<i2").astype(float)
    low, middle, high = joined[:, 0::3], joined[:, 1::3], joined[:, 2::3].view(np.int8)
    return low + 256.0 * middle + 65536.0 * high
