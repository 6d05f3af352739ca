"""Errors that are shown to people as one line, without a traceback."""


class EegscreenError(Exception):
    """A foreseen failure. The message names the cause and the remedy."""

    exit_status = 1


class InputError(EegscreenError):
    """A file, setting or argument that the user can correct."""

    exit_status = 2
