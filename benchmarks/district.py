"""The central server on PostgreSQL, with many boxes and many results."""

import random
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path

import msgspec

from benchmarks.measuring import Rows, best_s
from eegscreen.electrodes import TEN_TWENTY
from eegscreen.sync.protocol import Answer, Batch, BoxState, Record, Report
from eegscreen.sync.transport import Link, SyncError
from eegscreen_server import devices, records, users
from eegscreen_server.overview import overview
from tests.support import postgres
from tests.support.daemon import PASSWORD, Client
from tests.support.district import Central

BOXES, RESULTS_EACH, STORED = 200, 250, 1_000_000
_OUTCOMES = (("refer", 0.9), ("borderline", 0.4), ("no_signs", 0.1), ("not_scored", None))


def _made_up_batch(count: int) -> Batch:
    def record() -> Record:
        outcome, score = random.choice(_OUTCOMES)
        report = Report(
            day=date(2026, 1, 1), clock_trusted=True, source="live", state="complete",
            simulated=False, software="0", outcome=outcome, score=score, probabilities={},  # type: ignore[arg-type]
            cause=None if score else random.choice(("artefacts", "electrodes", "too_short")),
            model=random.choice(("made-up-a", "made-up-b")), electrodes=list(TEN_TWENTY),
            clean_seconds=280, diagnosis=random.choice((None, "normal", "mci", "dementia")),
        )  # fmt: skip
        return Record(id=str(uuid.uuid4()), lineage="00000001", report=report)

    state = BoxState(software="0", models=["made-up-a"], waiting=0)
    return Batch(id=str(uuid.uuid4()), box=state, records=[record() for _ in range(count)])


def _send(link: Link, bodies: list[bytes]) -> int:
    """Gives the number of tries that failed."""
    failures = 0
    while bodies and failures < 20:
        try:
            assert link.send("POST", "/api/v1/batches", bodies[-1]).decoded(Answer)
            bodies.pop()
        except SyncError:
            failures += 1
            time.sleep(1)
    return failures


def district(folder: Path) -> Rows:
    with postgres.cluster() as new_database, Central(folder / "server", new_database()) as central:
        names = [f"Box {number:03}" for number in range(BOXES)]
        links = [Link(central.url, devices.add_device(central.database, name)) for name in names]
        batches = [[_made_up_batch(50) for _ in range(RESULTS_EACH // 50)] for _ in names]
        sent = {record.id for own in batches for batch in own for record in batch.records}
        bodies = [[msgspec.json.encode(batch) for batch in own] for own in batches]
        began = time.monotonic()
        with ThreadPoolExecutor(BOXES) as pool:
            retries = sum(pool.map(_send, links, bodies))
        rate = len(sent) / (time.monotonic() - began)
        lost = len(sent - set(central.results()))
        yield (
            f"{BOXES} simulated boxes at once, {len(sent):,} results",
            f"{rate:,.0f} results/s, {lost} lost, {retries} retries",
        )

        def store_share(name: str) -> None:
            with central.database.writing() as db:
                records.take_batch(db, name, _made_up_batch(STORED // BOXES - RESULTS_EACH))

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(store_share, names))
        users.set_user(central.database, "viewer", PASSWORD)
        viewer = Client(central.url).login("viewer")
        total = overview(central.database).total.outcomes.total()
        page_s = best_s(partial(viewer.get, "/"), 3, time.monotonic)
        yield f"The dashboard with {total:,} results", f"{1000 * page_s:.0f} ms"
