"""The schema, as named steps that SQLite and PostgreSQL share. Never change a released step."""

MIGRATIONS = {
    "m001_records": (
        "CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
        """CREATE TABLE devices (
            name TEXT PRIMARY KEY, token_hash TEXT UNIQUE, last_contact TEXT, state TEXT,
            minute BIGINT NOT NULL DEFAULT 0, requests INTEGER NOT NULL DEFAULT 0)""",
        # An erased record keeps its row with no report, so that an old copy cannot bring it back.
        """CREATE TABLE records (
            id TEXT PRIMARY KEY, device TEXT NOT NULL REFERENCES devices, lineage TEXT NOT NULL,
            received_at TEXT NOT NULL, report TEXT, patient TEXT)""",
        "CREATE INDEX records_by_patient ON records (patient) WHERE patient IS NOT NULL",
        "CREATE TABLE recordings (id TEXT PRIMARY KEY REFERENCES records, bdf {bytes} NOT NULL)",
        # Kept with each write, so that the dashboard's time does not grow with the records.
        """CREATE TABLE tallies (
            device TEXT NOT NULL REFERENCES devices, model TEXT NOT NULL, outcome TEXT NOT NULL,
            cause TEXT NOT NULL, diagnosis TEXT NOT NULL, simulated INTEGER NOT NULL,
            count BIGINT NOT NULL,
            PRIMARY KEY (device, model, outcome, cause, diagnosis, simulated))""",
        """CREATE TABLE models (
            id TEXT PRIMARY KEY, place INTEGER NOT NULL, package {bytes} NOT NULL)""",
        """CREATE TABLE users (
            name TEXT PRIMARY KEY, password_hash TEXT NOT NULL, login_key TEXT NOT NULL)""",
        """CREATE TABLE guesses (
            who TEXT PRIMARY KEY, count INTEGER NOT NULL, last_at BIGINT NOT NULL)""",
    ),
}
