"""What every view needs: the box, and the audit log."""

from typing import TypeVar

from flask import abort, current_app, g

from eegscreen.daemon.appliance import Appliance
from eegscreen.store import accounts

T = TypeVar("T")


def box() -> Appliance:
    appliance: Appliance = current_app.extensions["eegscreen"]
    return appliance


def audit(action: str) -> None:
    accounts.audit(box().store, g.user.name, action)


def found(value: T | None) -> T:
    if value is None:
        abort(404)
    return value
