"""The dashboard's figures."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import msgspec

from eegscreen.models.manifest import NORMAL, NOT_SCORED, REFER, Estimate
from eegscreen.sync.protocol import BoxState
from eegscreen_server.database import Database

QUIET_DAYS, HIGH_NOT_SCORED = 7, 0.25


@dataclass
class Counts:
    """Of real screenings; simulated ones are counted apart and are in no other figure."""

    outcomes: Counter[str] = field(default_factory=Counter)
    causes: Counter[str] = field(default_factory=Counter)
    confirmed: Counter[tuple[bool, bool]] = field(default_factory=Counter)  # impaired, referred
    simulated: int = 0

    def add(self, tally: Any) -> None:
        _, _, outcome, cause, diagnosis, simulated, count = tally
        if simulated:
            self.simulated += count
            return
        self.outcomes[outcome] += count
        if outcome == NOT_SCORED:
            self.causes[cause or "unknown"] += count
        elif diagnosis:
            self.confirmed[diagnosis != NORMAL, outcome == REFER] += count

    @property
    def not_scored(self) -> Estimate | None:
        total = self.outcomes.total()
        return Estimate.of_share(self.outcomes[NOT_SCORED] / total, total) if total else None

    def accuracy(self, impaired: bool) -> tuple[Estimate | None, int]:
        """Sensitivity or specificity, and its n."""
        right = self.confirmed[impaired, impaired]
        total = right + self.confirmed[impaired, not impaired]
        return (Estimate.of_share(right / total, total) if total else None), total


@dataclass(frozen=True)
class Site:
    name: str
    last_contact: str | None
    is_revoked: bool
    state: BoxState | None
    counts: Counts

    @property
    def concerns(self) -> list[str]:
        if self.is_revoked:
            return []
        if self.last_contact is None:
            return ["Never connected"]
        concerns = [f"{name} fault" for name in self.state.faults] if self.state else []
        if (quiet := datetime.now(UTC) - datetime.fromisoformat(self.last_contact)) > timedelta(
            QUIET_DAYS
        ):
            concerns.append(f"Silent for {quiet.days} days")
        if (share := self.counts.not_scored) and share.low > HIGH_NOT_SCORED:
            concerns.append("Many not scored")
        return concerns


@dataclass(frozen=True)
class Overview:
    total: Counts
    sites: list[Site]  # those that need help first
    by_model: dict[str, Counts]
    by_model_and_site: dict[tuple[str, str], Counts]


def overview(database: Database) -> Overview:
    with database.reading() as db:
        tallies = db.rows("SELECT * FROM tallies WHERE count > 0 ORDER BY model, device")
        devices = db.rows("SELECT * FROM devices ORDER BY name")
    total, by_site = Counts(), defaultdict[str, Counts](Counts)
    by_model, by_both = (
        defaultdict[str, Counts](Counts),
        defaultdict[tuple[str, str], Counts](Counts),
    )
    for tally in tallies:
        total.add(tally)
        by_site[tally.device].add(tally)
        if tally.diagnosis and tally.outcome != NOT_SCORED and not tally.simulated:
            by_model[tally.model].add(tally)
            by_both[tally.model, tally.device].add(tally)
    sites = [
        Site(
            row.name,
            row.last_contact,
            row.token_hash is None,
            row.state and msgspec.json.decode(row.state, type=BoxState),
            by_site[row.name],
        )
        for row in devices
    ]
    return Overview(total, sorted(sites, key=lambda site: not site.concerns), by_model, by_both)
