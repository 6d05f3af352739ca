"""The process that holds BrainFlow, so that a hang or crash in a driver cannot reach the page.

It reads a BoardSpec from standard input, writes messages to standard output, and ends when its
input closes.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import msgspec
from brainflow.board_shim import BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from eegscreen.acquisition.library import BoardShim
from eegscreen.acquisition.wire import LENGTH, BoardSpec, Description, Failure, Message, Samples
from eegscreen.electrodes import canonical

_POLL_S = 0.1
_BUFFER_S = 60
_STALE_S = 0.5  # samples from before a restart may still be on their way
_MOST_SAMPLES = 4096
_ADVICE = {
    "UNABLE_TO_OPEN_PORT_ERROR": "The amplifier is unplugged: plug in its dongle or cable.",
    "BOARD_NOT_READY_ERROR": "The amplifier does not answer: switch it on and check its battery.",
}
Send = Callable[[Message], None]


def stream(spec: BoardSpec, send: Send, stop: threading.Event) -> None:
    BoardShim.disable_board_logger()
    parameters = BrainFlowInputParams()
    vars(parameters).update(spec.parameters)
    board = BoardShim(spec.board_id, parameters)
    layout = BoardShim.get_board_descr(board.get_board_id())
    channels = layout.get("eeg_channels", [])
    names = spec.electrodes or layout.get("eeg_names", "").split(",")
    rows = {canonical(name): row for name, row in zip(names, channels, strict=False)}
    rows.pop(None, None)
    if len(names) > len(channels) or not rows:
        text = (
            f"the board {spec.name} has {len(channels)} EEG channels: name their electrodes in "
            "order in amplifier.electrodes"
        )
        send(Failure(text, is_setting=True))
        return
    rate_hz = spec.rate_hz or float(layout["sampling_rate"])
    send(Description(tuple(map(str, rows)), rate_hz))

    wanted = [layout.get("package_num_channel", 0), *rows.values()]
    board.prepare_session()
    try:
        for command in spec.commands:
            board.config_board(command)
        since = time.monotonic()
        board.start_stream(max(round(_BUFFER_S * rate_hz), 100_000 if spec.is_playback else 0))
        if not spec.is_playback:
            stop.wait(_STALE_S)
            board.get_board_data()
        while not stop.wait(_POLL_S):
            polled = time.monotonic()
            table = board.get_board_data()[wanted]
            for start in range(0, table.shape[1], _MOST_SAMPLES):
                send(Samples(since, polled, table[:, start : start + _MOST_SAMPLES].tobytes()))
            since = polled
    finally:
        board.release_session()


def _explain(error: BrainFlowError) -> Failure:
    name = BrainFlowExitCodes(error.exit_code).name
    if name in ("INVALID_ARGUMENTS_ERROR", "UNSUPPORTED_BOARD_ERROR"):
        text = (
            f"BrainFlow refuses the amplifier's settings ({name}): check serial_port and the rest"
        )
        return Failure(text, is_setting=True)
    return Failure(_ADVICE.get(name, f"The amplifier's driver reports {name}: reconnect it."))


def main() -> None:
    output = os.dup(1)
    os.dup2(2, 1)  # some drivers print
    spec = msgspec.json.decode(sys.stdin.buffer.readline(), type=BoardSpec)
    stop = threading.Event()

    def end_with_daemon() -> None:
        os.read(0, 1)
        stop.set()
        time.sleep(2)
        os._exit(1)  # the driver hangs

    def send(message: Message) -> None:
        body = msgspec.msgpack.encode(message)
        pending = LENGTH.pack(len(body)) + body
        while pending:
            pending = pending[os.write(output, pending) :]

    threading.Thread(target=end_with_daemon, daemon=True).start()
    with suppress(BrokenPipeError):
        try:
            stream(spec, send, stop)
        except BrainFlowError as error:
            send(_explain(error))
        except BrokenPipeError:
            raise
        except OSError:
            send(Failure("BrainFlow's library cannot load here: run eegscreen doctor."))


if __name__ == "__main__":
    main()
