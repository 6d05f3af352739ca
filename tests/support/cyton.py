"""An OpenBCI Cyton, with or without a Daisy, on a pseudo-terminal.

It follows OpenBCI's "Cyton Data Format": 33-byte packets at 250 Hz, each 0xA0, a one-byte sample
number, eight 24-bit big-endian values, six auxiliary bytes and 0xC0. With a Daisy, odd packets
carry the board's channels and even ones the Daisy's, each the mean of two samples.
"""

import os
import select
import threading
import time
import tty
from contextlib import suppress

import numpy as np

DAISY_WIRING = (
    "Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2", "F7", "F8", "F3", "F4",
    "T3", "T4", "P3", "P4",
)  # fmt: skip
_UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
_REPLIES = {
    b"v": b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nFirmware: v3.1.2\n$$$",
    b"d": b"updating channel settings to default$$$",
}


def packets(samples_uv):
    """Channels x samples at 250 Hz, as packets x 33 bytes."""
    length = samples_uv.shape[1] // 256 * 256  # so that the counter runs on when the signal loops
    samples = samples_uv[:, :length]
    if len(samples) == 16:
        means = (samples + np.roll(samples, 1, axis=1)) / 2
        samples = np.where(np.arange(length) % 2, means[:8], means[8:])
    counts = np.ascontiguousarray(np.rint(samples.T / _UV_PER_COUNT).astype(">i4"))
    table = np.zeros((length, 33), np.uint8)
    table[:, 0], table[:, 1], table[:, 32] = 0xA0, np.arange(length) % 256, 0xC0
    table[:, 2:26] = counts.view(np.uint8).reshape(length, 8, 4)[:, :, 1:].reshape(length, 24)
    return table


class Cyton:
    def __init__(self, link, samples_uv, speed=1.0):
        self.link, self.speed = link, speed
        self.silent, self.lose = False, lambda index: False
        self.play(samples_uv)

    def play(self, samples_uv):
        self._packets = packets(samples_uv)
        self._origin = getattr(self, "_sent", 0) // 256 * 256

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug_in(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.link.symlink_to(os.ttyname(self._slave))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self.link.unlink()
            os.close(self._master)
            os.close(self._slave)

    def _run(self):
        streaming, due, then, self._sent, pending = False, 0.0, time.monotonic(), 0, b""
        while not self._unplugged.is_set():
            if select.select([self._master], [], [], 0.004)[0]:
                for byte in os.read(self._master, 64):
                    command = bytes([byte])
                    if command in b"bsv":
                        streaming, pending = command == b"b", b""
                    if not self.silent:
                        pending += _REPLIES.get(command, b"")
            now = time.monotonic()
            if streaming and len(pending) < 2**16:
                due += (now - then) * 250 * self.speed
            then = now
            for index in range(self._sent, int(due)):
                if not (self.silent or self.lose(index)):
                    pending += self._packets[(index - self._origin) % len(self._packets)].tobytes()
            self._sent = int(due)
            with suppress(BlockingIOError):
                pending = pending[os.write(self._master, pending) :]
