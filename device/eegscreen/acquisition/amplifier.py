"""Keeps one amplifier streaming: watches its driver, says what is wrong, and reconnects."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import msgspec
import numpy as np

from eegscreen.acquisition.link import DriverLink
from eegscreen.acquisition.timeline import Timeline
from eegscreen.acquisition.wire import BoardSpec, Description, Failure, Samples
from eegscreen.signal.blocks import Array

NOT_SET_UP, CONNECTING, STREAMING = "not_set_up", "connecting", "streaming"
SILENT, DISCONNECTED, WRONG_RATE = "silent", "disconnected", "wrong_rate"
PREVIEW_S = 6
_SILENT_S, _GIVE_UP_S, _CONNECT_S, _RETRY_S = 1.5, 5.0, 45.0, 2.0
_LOSSY_SHARE = 0.02

log = logging.getLogger(__name__)


class AmplifierStatus(msgspec.Struct, frozen=True):
    state: str
    message: str
    board: str | None = None
    rate_hz: float | None = None
    electrodes: tuple[str, ...] = ()
    lost_share: float = 0.0
    simulated: bool = False


class Piece(NamedTuple):
    """Unbroken samples from one connection."""

    spec: BoardSpec
    arrived_after: float
    lost_before: int | None  # None at the start of a connection, where no counter can tell
    samples_uv: Array


class Amplifier:
    def __init__(self, spec: BoardSpec | None, on_piece: Callable[[Piece], None]) -> None:
        self._spec, self._on_piece = spec, on_piece
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="amplifier", daemon=True)
        self._described, self._answered = threading.Event(), threading.Event()
        self._setting_fault: str | None = None
        self.status = AmplifierStatus(NOT_SET_UP, "No amplifier is set up. Files can be uploaded.")
        self.recent_uv: Array | None = None
        self.heartbeat = time.monotonic()

    def start(self) -> str | None:
        """Gives the fault if BrainFlow refuses the settings straight away."""
        self._thread.start()
        if self._spec and self._described.wait(_CONNECT_S):
            self._answered.wait(1)
        return self._setting_fault

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def switch_to(self, spec: BoardSpec) -> None:
        """Drop the connection and open this one."""
        self._spec = spec

    def _run(self) -> None:
        while not self._stopping.is_set():
            self.heartbeat = time.monotonic()
            if spec := self._spec:
                if self.status.state == NOT_SET_UP:
                    self.status = AmplifierStatus(
                        CONNECTING, "Connecting to the amplifier.", spec.name
                    )
                try:
                    with closing(DriverLink(spec)) as link:
                        self._follow(link, spec)
                except (EOFError, OSError):
                    self._say(
                        DISCONNECTED, "The amplifier's driver stopped. It is being restarted."
                    )
                self.recent_uv = None
                self._described.set()
                self._answered.set()
            if spec is self._spec:
                self._stopping.wait(_RETRY_S)

    def _follow(self, link: DriverLink, spec: BoardSpec) -> None:
        """Pass on one connection's samples until it fails or is no longer wanted."""
        timeline, heard, is_first = None, time.monotonic(), True
        while spec is self._spec and not self._stopping.is_set():
            self.heartbeat = time.monotonic()
            for message in link.receive(0.25):
                if isinstance(message, Failure):
                    self._setting_fault = message.text if message.is_setting else None
                    self._say(DISCONNECTED, message.text)
                    return
                if isinstance(message, Description):
                    timeline = Timeline(message.rate_hz, spec.is_playback)
                    self._update(**msgspec.structs.asdict(message), simulated=spec.simulated)
                    self._described.set()
                elif timeline:
                    self._deliver(spec, timeline, message, is_first)
                    heard, is_first = time.monotonic(), False
            quiet_s = time.monotonic() - heard
            if quiet_s > (_CONNECT_S / 3 if is_first else _SILENT_S):
                self.recent_uv = None
                self._say(SILENT, "The amplifier sends nothing: check its switch and its battery.")
                if quiet_s > (_CONNECT_S if is_first else _GIVE_UP_S):
                    return

    def _deliver(
        self, spec: BoardSpec, timeline: Timeline, message: Samples, is_first: bool
    ) -> None:
        rate_hz = self.status.rate_hz or 0.0
        table = np.frombuffer(message.table).reshape(1 + len(self.status.electrodes), -1)
        pieces = timeline.place(table, message.polled)
        recent = table[1:] if self.recent_uv is None else np.hstack([self.recent_uv, table[1:]])
        self.recent_uv = recent[:, -round(PREVIEW_S * rate_hz) :]
        self._update(lost_share=round(timeline.lost_share, 3))
        if measured_hz := timeline.wrong_rate_hz(spec.rate_tolerance):
            self._say(
                WRONG_RATE,
                f"The amplifier sends about {measured_hz:.0f} samples a second, not {rate_hz:g}: "
                "the technician must check the board in the settings.",
            )
        elif timeline.lost_share > _LOSSY_SHARE:
            self._say(STREAMING, "Packets are being lost: move the dongle closer to the cap.")
        else:
            self._say(STREAMING, "Connected.")
        self._answered.set()
        for index, (lost, samples) in enumerate(pieces):
            unknown = is_first and not index and not spec.is_playback
            self._on_piece(Piece(spec, message.arrived_after, None if unknown else lost, samples))

    def _say(self, state: str, message: str) -> None:
        if state != self.status.state and message != self._setting_fault:  # `start` reports that
            log.info("Amplifier %s: %s", state, message)
        self._update(state=state, message=message)

    def _update(self, **fields: object) -> None:
        self.status = msgspec.structs.replace(self.status, **fields)
