"""The dashboard's users. Logins and throttling live in the database, so workers share them."""

import hashlib
import secrets
import time

from eegscreen.errors import InputError
from eegscreen.passwords import check_user_name, hash_password, password_matches
from eegscreen_server.database import Database

FREE_GUESSES, LOCK_S = 5, 300


class Throttled(Exception):
    """Too many wrong passwords for this name."""


def set_user(database: Database, name: str, password: str) -> None:
    check_user_name(name)
    fields = {"name": name.casefold(), "hash": hash_password(password), "key": secrets.token_hex()}
    with database.writing() as db:
        db.run(
            """INSERT INTO users VALUES (:name, :hash, :key) ON CONFLICT (name)
            DO UPDATE SET password_hash = :hash, login_key = :key""",
            [fields],
        )


def remove_user(database: Database, name: str) -> None:
    with database.writing() as db:
        if not db.run("DELETE FROM users WHERE name = :name", name=name.casefold()):
            raise InputError(f"there is no user {name}: check the name")


def log_in(database: Database, name: str, password: str) -> str | None:
    """The key that a session must hold, if the password is right."""
    name = "".join(filter(str.isprintable, name.strip().casefold()))
    who, now = hashlib.sha256(name.encode()).hexdigest(), int(time.time())  # it may be a password
    with database.writing() as db:
        db.run("DELETE FROM guesses WHERE last_at < :since", since=now - LOCK_S)
        counted = db.run(
            """INSERT INTO guesses VALUES (:who, 1, :now) ON CONFLICT (who)
            DO UPDATE SET count = guesses.count + 1, last_at = :now WHERE guesses.count < :free""",
            who=who,
            now=now,
            free=FREE_GUESSES,
        )
        user = db.row("SELECT * FROM users WHERE name = :name", name=name)
    if not counted:
        raise Throttled
    if not password_matches(user and user.password_hash, password):
        return None
    with database.writing() as db:
        db.run("DELETE FROM guesses WHERE who = :who", who=who)
    return str(user.login_key)


def is_logged_in(database: Database, key: str) -> bool:
    with database.reading() as db:
        return bool(db.row("SELECT 1 FROM users WHERE login_key = :key", key=key))


def log_out(database: Database, key: str) -> None:
    with database.writing() as db:
        db.run(
            "UPDATE users SET login_key = :new WHERE login_key = :key",
            new=secrets.token_hex(),
            key=key,
        )
