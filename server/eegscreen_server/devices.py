"""Boxes, their tokens, and how often each may call."""

import secrets
import time

import msgspec

from eegscreen.errors import InputError
from eegscreen.store import now
from eegscreen.sync.parcel import token_digest
from eegscreen.sync.protocol import BoxState
from eegscreen_server.database import Database, Transaction


def add_device(database: Database, name: str) -> str:
    """Gives the token, which is not kept. A revoked name gets a new one and keeps its records."""
    if not (0 < len(name) <= 64 and name.isprintable() and name == name.strip()):
        raise InputError(
            "a device's name has 1 to 64 printable characters, with no space at an end"
        )
    token = f"eeg_{secrets.token_urlsafe(32)}"
    with database.writing() as db:
        added = db.run(
            """INSERT INTO devices (name, token_hash) VALUES (:name, :hash) ON CONFLICT (name)
            DO UPDATE SET token_hash = :hash WHERE devices.token_hash IS NULL""",
            name=name,
            hash=token_digest(token),
        )
    if not added:
        raise InputError(f"the device {name} exists: revoke it first to give it a new token")
    return token


def revoke_device(database: Database, name: str) -> None:
    with database.writing() as db:
        if not db.run("UPDATE devices SET token_hash = NULL WHERE name = :name", name=name):
            raise InputError(f"there is no device {name}: the dashboard lists them")


def admit(database: Database, token: str) -> tuple[str, int] | None:
    """The token's device, and its number of requests in this minute, counting this one."""
    with database.writing() as db:
        row = db.row(
            """UPDATE devices SET
            requests = CASE WHEN minute = :minute THEN requests + 1 ELSE 1 END,
            minute = :minute WHERE token_hash = :hash RETURNING name, requests""",
            minute=int(time.time() // 60),
            hash=token_digest(token),
        )
    return row and (row.name, row.requests)


def lock(db: Transaction, name: str, state: BoxState | None = None) -> None:
    """Note the contact. The row's lock then keeps one device's writes in single file."""
    db.run(
        "UPDATE devices SET last_contact = :at, state = coalesce(:state, state) WHERE name = :name",
        at=now(),
        state=state and msgspec.json.encode(state).decode(),
        name=name,
    )
