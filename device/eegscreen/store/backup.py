"""Backups: one zip file with the database, the recordings, the settings and installed models."""

import json
import os
import re
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

from eegscreen import __version__
from eegscreen.config import CONFIG_FILE
from eegscreen.errors import InputError
from eegscreen.store import DATABASE_FILE, RECORDINGS, Store, locked, now

FORMAT_VERSION = 1
DAEMON_LOCK = ".daemon.lock"
_LABEL = "backup.json"
_MEMBER = re.compile(rf"{DATABASE_FILE}|{CONFIG_FILE}|{RECORDINGS}/\w[\w.-]*")


def write_backup(store: Store, target: Path) -> None:
    """Safe while the daemon runs. `target` appears only once it is whole."""
    if target.exists() or not target.parent.is_dir():
        raise InputError(f"{target} exists, or its folder does not: name a new file")
    with tempfile.TemporaryDirectory(prefix=".backup-", dir=target.parent) as scratch:
        snapshot, partial = Path(scratch, DATABASE_FILE), Path(scratch, "partial.zip")
        with store.reading() as db, closing(sqlite3.connect(snapshot)) as copy:
            db.conn.backup(copy)
        partial.touch(mode=0o600)
        with zipfile.ZipFile(
            partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
        ) as archive:
            label = {"format_version": FORMAT_VERSION, "software": __version__, "made": now()}
            archive.writestr(_LABEL, json.dumps(label))
            archive.write(snapshot, DATABASE_FILE)
            for path in (*store.folder.glob(CONFIG_FILE), *store.folder.glob(f"{RECORDINGS}/*")):
                archive.write(path, path.relative_to(store.folder))
        with partial.open("rb") as file:
            os.fsync(file.fileno())
        partial.replace(target)


def restore_backup(source: Path, folder: Path, replace: bool) -> Path | None:
    """Check all of a backup, then put it in place. Gives the folder where the old data went."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with (
        locked(folder / DAEMON_LOCK, f"the daemon is using {folder}: stop it first"),
        tempfile.TemporaryDirectory(prefix=".restore-", dir=folder) as scratch,
    ):
        if (folder / DATABASE_FILE).exists() and not replace:
            raise InputError(f"{folder} already holds data: add --replace to set it aside")
        _unpack(source, Path(scratch))
        incoming = [path for path in Path(scratch).iterdir() if not path.name.startswith(".")]
        outgoing = {*folder.glob(f"{DATABASE_FILE}*"), *(folder / path.name for path in incoming)}
        aside = None
        for path in filter(Path.exists, outgoing):
            aside = aside or Path(tempfile.mkdtemp(prefix="before-restore-", dir=folder))
            path.rename(aside / path.name)
        for path in incoming:
            path.rename(folder / path.name)
    os.sync()
    return aside


def _unpack(source: Path, scratch: Path) -> None:
    try:
        with zipfile.ZipFile(source) as archive:
            if json.loads(archive.read(_LABEL))["format_version"] != FORMAT_VERSION:
                raise InputError(f"{source} is from a newer eegscreen: upgrade first")
            archive.getinfo(DATABASE_FILE)
            members = [each for each in archive.infolist() if _MEMBER.fullmatch(each.filename)]
            if sum(each.file_size for each in members) > shutil.disk_usage(scratch).free:
                raise InputError(f"{source} does not fit on this disk: free some space")
            archive.extractall(scratch, members)
    except (zipfile.BadZipFile, zlib.error, OSError, KeyError, ValueError, EOFError) as error:
        raise InputError(
            f"{source} is not a whole eegscreen backup ({error}): try another"
        ) from None
    (scratch / DATABASE_FILE).chmod(0o600)
    store = Store(scratch)
    if store.rows("PRAGMA integrity_check") != [{"integrity_check": "ok"}]:
        raise InputError(f"the database in {source} is damaged: try an older backup")
    store.change(  # a FHIR server cannot tell an old copy from a new one, so the admin decides
        "UPDATE outbox SET rejection = ? WHERE target = 'fhir' AND ? "
        "AND uid IN (SELECT uid FROM screenings)",
        "It is from a restored backup, and may have been changed or erased since.",
        bool(store.setting("last_sync_fhir")),
    )
    store.set_setting("running", 0)  # it was copied from a running box, which did not crash
