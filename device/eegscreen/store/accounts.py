"""Who may log in, and the audit log of what they did."""

import sqlite3
from typing import Any

import msgspec

from eegscreen.errors import InputError
from eegscreen.passwords import check_user_name, hash_password
from eegscreen.store import Store, now

OPERATOR, ADMIN = "operator", "admin"
COMMAND_LINE = "command line"  # the user in the audit log, where there was no login
ROLES = (OPERATOR, ADMIN)


class User(msgspec.Struct, frozen=True):
    name: str
    role: str
    password_hash: str


def add_user(store: Store, name: str, role: str, password: str) -> None:
    check_user_name(name)
    try:
        store.change("INSERT INTO users VALUES (?, ?, ?)", name, role, hash_password(password))
    except sqlite3.IntegrityError:
        raise InputError(f"the user {name} exists: choose another name") from None


def set_password(store: Store, name: str, password: str) -> None:
    sql = "UPDATE users SET password_hash = ? WHERE name = ?"
    if not store.change(sql, hash_password(password), name):
        raise InputError(f"there is no user {name}: check the name")


def remove_user(store: Store, name: str) -> None:
    if not store.change("DELETE FROM users WHERE name = ?", name):
        raise InputError(f"there is no user {name}: check the name")


def get_user(store: Store, name: str) -> User | None:
    return next(
        (User(**row) for row in store.rows("SELECT * FROM users WHERE name = ?", name)), None
    )


def list_users(store: Store) -> list[User]:
    return [User(**row) for row in store.rows("SELECT * FROM users ORDER BY name")]


def audit(store: Store, user: str, action: str) -> None:
    """`action` names patients and screenings by number only, so that erasure leaves no name."""
    store.change("INSERT INTO audit (at, user, action) VALUES (?, ?, ?)", now(), user, action)


def audit_page(store: Store, before: int = 2**62) -> list[dict[str, Any]]:
    return store.rows("SELECT * FROM audit WHERE id < ? ORDER BY id DESC LIMIT 100", before)
