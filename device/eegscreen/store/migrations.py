"""The database's schema, as named steps. Add a step; never change one that was released."""

import uuid

from sqlite_utils import Database, Migrations

migrations = Migrations("eegscreen")


def _run(db: Database, *statements: str) -> None:
    for statement in statements:
        db.execute(statement)


@migrations()
def m001_log(db: Database) -> None:
    # AUTOINCREMENT: ids give the order of events, which a Pi's clock cannot, and are never reused.
    _run(
        db,
        "CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "CREATE TABLE models (id TEXT PRIMARY KEY, manifest BLOB NOT NULL, graph BLOB NOT NULL)",
        """CREATE TABLE patients (
            id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL UNIQUE,
            clinic_id TEXT NOT NULL, clinic_key TEXT NOT NULL UNIQUE, name TEXT NOT NULL,
            search_text TEXT NOT NULL, birth_year INTEGER NOT NULL, sex TEXT NOT NULL,
            stroke_date TEXT)""",
        """CREATE TABLE visits (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            patient_id INTEGER NOT NULL REFERENCES patients ON DELETE CASCADE,
            day TEXT NOT NULL, share_raw INTEGER NOT NULL, moca INTEGER, mmse INTEGER,
            cautions TEXT NOT NULL)""",
        """CREATE TABLE screenings (
            id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL UNIQUE,
            visit_id INTEGER REFERENCES visits ON DELETE CASCADE,
            recorded_at TEXT NOT NULL, clock_trusted INTEGER NOT NULL, source TEXT NOT NULL,
            protocol TEXT NOT NULL, state TEXT NOT NULL, min_seconds REAL NOT NULL,
            has_raw INTEGER NOT NULL, software TEXT NOT NULL, outcome TEXT, score REAL,
            model TEXT REFERENCES models, diagnosis TEXT, diagnosis_cause TEXT, result TEXT)""",
        "CREATE INDEX visits_by_patient ON visits (patient_id)",
        "CREATE INDEX screenings_by_visit ON screenings (visit_id)",
        "CREATE INDEX screenings_by_outcome ON screenings (outcome)",
        "CREATE INDEX screenings_with_raw ON screenings (recorded_at) WHERE has_raw",
        """CREATE TABLE users (
            name TEXT PRIMARY KEY COLLATE NOCASE, role TEXT NOT NULL,
            password_hash TEXT NOT NULL)""",
        """CREATE TABLE audit (
            id INTEGER PRIMARY KEY AUTOINCREMENT, at TEXT NOT NULL, user TEXT NOT NULL,
            action TEXT NOT NULL)""",
    )
    db.table("settings").insert({"key": "box_id", "value": str(uuid.uuid4())})
