"""Patients and their visits."""

import json
import sqlite3
import unicodedata
import uuid
from typing import Any

import msgspec

from eegscreen.clinic.people import Patient, Visit
from eegscreen.errors import InputError
from eegscreen.store import Store

PAGE = 50


def _folded(text: str) -> str:
    """Without case and accents, as people type a search."""
    letters = unicodedata.normalize("NFKD", " ".join(text.split()).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def save_patient(store: Store, patient: Patient) -> int:
    fields = msgspec.to_builtins(patient)
    del fields["id"]
    fields["clinic_key"] = patient.clinic_id.casefold()
    fields["search_text"] = _folded(f"{patient.clinic_id} {patient.name}")
    try:
        with store.writing() as db:
            if patient.id:
                db.table("patients").update(patient.id, fields)
                return patient.id
            return int(
                db.table("patients").insert(fields | {"uid": str(uuid.uuid4())}).last_pk or 0
            )
    except sqlite3.IntegrityError:
        raise InputError("Another patient has this clinic id: search for it first.") from None


def get_patient(store: Store, patient_id: int) -> Patient | None:
    found = store.rows("SELECT * FROM patients WHERE id = ?", patient_id)
    return msgspec.convert(found[0], Patient) if found else None


def search_patients(store: Store, text: str) -> list[Patient]:
    """Those whose id or name holds every word; an exact clinic id first, then the newest."""
    words = _folded(text).split()[:8]
    matches = " AND ".join(["instr(search_text, ?)"] * len(words)) or "1"
    rows = store.rows("SELECT * FROM patients WHERE clinic_key = ?", text.strip().casefold())
    rows += store.rows(
        f"SELECT * FROM patients WHERE {matches} ORDER BY id DESC LIMIT ?", *words, PAGE
    )
    return msgspec.convert(list({row["id"]: row for row in rows}.values()), list[Patient])


def add_visit(store: Store, visit: Visit) -> int:
    fields = msgspec.to_builtins(visit)
    del fields["id"]
    with store.writing() as db:
        return int(db.table("visits").insert(fields).last_pk or 0)


def get_visit(store: Store, visit_id: int | None) -> tuple[Patient, Visit] | None:
    for row in store.rows("SELECT * FROM visits WHERE id = ?", visit_id):
        if patient := get_patient(store, row["patient_id"]):
            return patient, visit_from(row)
    return None


def visit_from(row: dict[str, Any]) -> Visit:
    return msgspec.convert(row | {"cautions": json.loads(row["cautions"])}, Visit, strict=False)


def withdraw_raw_consent(store: Store, patient_id: int) -> None:
    store.change("UPDATE visits SET share_raw = 0 WHERE patient_id = ? AND share_raw", patient_id)


def erase_patient(store: Store, patient_id: int) -> None:
    """Remove a patient's details, results and recordings from the disk."""
    with store.writing() as db:
        own = "SELECT uid FROM screenings JOIN visits ON visits.id = visit_id WHERE patient_id = ?"
        # Files go first: after a power cut a patient can be erased again, but a stray file stays.
        for (uid,) in db.execute(own, [patient_id]).fetchall():
            store.raw_path(uid).unlink(missing_ok=True)
        db.execute("DELETE FROM patients WHERE id = ?", [patient_id])
    with store.reading() as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # the log still holds the old pages
