"""Channel labels as vendors spell them, and the user's own names for them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from eegscreen.electrodes import canonical
from eegscreen.errors import InputError
from eegscreen.readers.recording import Channel, Recording

EARS = ("A1", "A2")
SKIP = ("", "-")

_PREFIX = re.compile(r"^(EEG|RAW|POL|EXG|CH(AN(NEL)?)?\s*\d+)[\s_.:-]*", re.IGNORECASE)
_COMMON_REFERENCE = re.compile(
    r"REF\w*|RF|R|LE|LM|AVG?|AVE|AVR|AVERAGE|AR|CAR|CR|COM|CMS|GND|G[12]|ORG|EEG|AA|A12|"
    r"[AM]1[+/&]?[AM]2|EARS?"
)


def parse_label(label: str) -> tuple[str | None, str | None]:
    """The electrode that a label names, and its reference if that is an electrode too."""
    text = _PREFIX.sub("", label.strip(" \0\t'\""))
    parts = [part for part in re.split(r"[\s_.:()\[\]–-]+", text.upper()) if part]
    electrode = canonical(parts[0]) if parts else None
    rest = "".join(part for part in parts[1:] if part != "EEG")
    if electrode is None:
        return None, None
    if not rest or _COMMON_REFERENCE.fullmatch(rest) or canonical(rest) == electrode:
        return electrode, None
    reference = canonical(rest)
    return (electrode, reference) if reference else (None, None)


def name_electrodes(recording: Recording, names: Sequence[str] | None) -> Recording:
    """Give each channel its electrode, from its label or from `--channels`."""
    channels = _identify(recording.channels, [c.name or c.label for c in recording.channels])
    if names is not None:
        channels = _apply_names(channels, names, recording.warnings)
    return replace(recording, channels=channels)


def _identify(channels: Sequence[Channel], labels: Sequence[str]) -> tuple[Channel, ...]:
    parsed = [
        parse_label(label) if channel.is_voltage else (None, None)
        for channel, label in zip(channels, labels, strict=True)
    ]
    references = [reference for electrode, reference in parsed if electrode]
    shared = references[0] if len(references) > 2 and len(set(references)) == 1 else None
    return tuple(
        replace(
            channel,
            electrode=electrode,
            reference=reference,
            is_bipolar=reference not in (None, shared, *EARS),
        )
        for channel, (electrode, reference) in zip(channels, parsed, strict=True)
    )


def _apply_names(
    channels: tuple[Channel, ...], names: Sequence[str], warnings: list[str]
) -> tuple[Channel, ...]:
    for name in names:
        if name not in SKIP and parse_label(name)[0] is None:
            raise InputError(
                f"--channels has {name!r}, which is not an electrode: use 10-20 names such as "
                "Fp1 or O2, and - for a channel to leave out"
            )
    wanted = {parse_label(name)[0] for name in names} - {None}
    voltages = [row for row, channel in enumerate(channels) if channel.is_voltage]
    rows = range(len(channels)) if len(names) == len(channels) else voltages
    if len(names) == len(rows):
        by_row = dict(zip(rows, names, strict=True))
        named = _identify(channels, [by_row.get(row, "") for row in range(len(channels))])
        for old, new in zip(channels, named, strict=True):
            if old.is_bipolar and new.electrode and not new.reference:
                raise InputError(
                    f"--channels calls the bipolar channel {old.label!r} {new.electrode}: "
                    "leave --channels out, or export a referential montage"
                )
        if any(
            old.electrode and new.electrode and old.electrode != new.electrode
            for old, new in zip(channels, named, strict=True)
        ):
            warnings.append("--channels replaced electrode names that the file gives.")
        return named
    if wanted <= {channel.electrode for channel in channels}:
        return tuple(c if c.electrode in wanted else replace(c, electrode=None) for c in channels)
    raise InputError(
        f"--channels has {len(names)} names and the file has {len(voltages)} signal channels: "
        "give one name for each, in the file's order, and - for a channel to leave out"
    )
