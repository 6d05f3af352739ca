"""What the patient was doing when, read from a recording's annotations."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

EYES_CLOSED, EYES_OPEN = "eyes_closed", "eyes_open"
PHOTIC, HYPERVENTILATION, MEMORY_TASK = "photic", "hyperventilation", "memory_task"
UNUSABLE = "unusable"
CONDITIONS = (EYES_CLOSED, EYES_OPEN, PHOTIC, HYPERVENTILATION, MEMORY_TASK)

_PATTERNS = {
    UNUSABLE: r"^bad\b|^unusable$",
    PHOTIC: r"photi|photo ?stim|\bphot\b|\bips\b|\bsli\b|strobe|foto ?stim|\bflash",
    HYPERVENTILATION: r"hyper ?vent|iperpnea|hyperpn|hiperven|\bhvt?\b|\bhpn\b",
    MEMORY_TASK: r"memory",
    EYES_OPEN: r"eyes? ?(are )?open|open(ed|s)? (the )?eyes|^(rest )?eo$|augen (auf|offen)"
    r"|yeux ouverts|occhi aperti|ojos abiertos",
    EYES_CLOSED: r"eyes? ?(are )?(clos|shut)|close[ds]? (the )?eyes|^(rest )?ec$"
    r"|augen (zu|geschlossen)|yeux ferm|occhi chiusi|ojos cerrados",
}
_ENDING = re.compile(r"\b(end(ed|s|e)?|stop(ped)?|off|post|done|finish(ed)?|fin)\b")


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


class Span(NamedTuple):
    condition: str
    start_s: float
    stop_s: float


def condition_of(text: str) -> str | None:
    """The condition that an annotation, a BIDS task or a sheet cell names."""
    words = _words(text)
    return next((name for name, pattern in _PATTERNS.items() if re.search(pattern, words)), None)


def spans_from(annotations: Iterable[Annotation]) -> tuple[Span, ...]:
    """Turn annotations into spans. A mark with no duration holds until a mark ends it."""
    marks = [(note, found) for note in sorted(annotations) if (found := condition_of(note.text))]
    spans = _eye_spans([mark for mark in marks if mark[1] in (EYES_OPEN, EYES_CLOSED)])
    for condition in (PHOTIC, HYPERVENTILATION, MEMORY_TASK, UNUSABLE):
        since: float | None = None
        has_ending = any(found == condition and _ends(note) for note, found in marks)
        for note, found in marks:
            if found == condition and note.duration_s > 0:
                spans.append(Span(condition, note.onset_s, note.onset_s + note.duration_s))
            elif found == condition != UNUSABLE and not _ends(note):
                since = note.onset_s if since is None else since
            elif since is not None and (found == condition or not has_ending):
                spans.append(Span(condition, since, note.onset_s))
                since = None
        if since is not None:
            spans.append(Span(condition, since, math.inf))
    return tuple(spans)


def times_in(condition: str, spans: Sequence[Span]) -> list[tuple[float, float]]:
    """When `condition` held and nothing disturbed it. If never marked, it is assumed."""
    wanted = sorted((s.start_s, s.stop_s) for s in spans if s.condition == condition)
    # Activation is done with the eyes open or closed, so eye marks do not interrupt it.
    ignored = (EYES_OPEN, EYES_CLOSED) if wanted and not condition.startswith("eyes") else ()
    others = sorted(s[1:] for s in spans if s.condition not in (condition, *ignored))
    times: list[tuple[float, float]] = []
    for start, stop in wanted or [(0.0, math.inf)]:
        start = max(start, times[-1][1]) if times else start
        for other_start, other_stop in others:
            if other_start < stop and other_stop > start:
                if other_start > start:
                    times.append((start, other_start))
                start = other_stop
        if start < stop:
            times.append((start, stop))
    return times


def _eye_spans(marks: list[tuple[Annotation, str]]) -> list[Span]:
    opposite = {EYES_OPEN: EYES_CLOSED, EYES_CLOSED: EYES_OPEN}
    marks = [(note, opposite[state] if _ends(note) else state) for note, state in marks]
    spans = []
    if marks and not marks[0][0].duration_s and marks[0][0].onset_s > 0:
        spans.append(Span(opposite[marks[0][1]], 0.0, marks[0][0].onset_s))
    following = [note.onset_s for note, _ in marks[1:]] + [math.inf]
    for (note, state), next_s in zip(marks, following, strict=False):
        stop_s = note.onset_s + note.duration_s if note.duration_s > 0 else next_s
        spans.append(Span(state, note.onset_s, stop_s))
    return spans


def _ends(note: Annotation) -> bool:
    return bool(_ENDING.search(_words(note.text)))


def _words(text: str) -> str:
    return re.sub(r"[\W_\d]+", " ", text.rpartition("Comment/")[2].lower()).strip()
