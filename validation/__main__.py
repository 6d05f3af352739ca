"""Rewrites the tables in docs/validation.md: python -m validation [TABLE...]"""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from eegscreen.electrodes import MONTAGES
from eegscreen.features import SHIPPED_SET
from eegscreen.models.manifest import OUTCOMES
from eegscreen.readers import open_recording
from eegscreen.readers.conditions import EYES_CLOSED
from eegscreen.recipe import Recipe
from eegscreen.screening import screen
from eegscreen_training import extraction, metrics
from eegscreen_training.card import markdown_table
from eegscreen_training.classifiers import COG_EEG, SEQUENCE_SET, SHIPPED, learn
from eegscreen_training.cohort import MMSE_LEVEL, Entry, parse_mapping, read_cohort
from eegscreen_training.dataset import Dataset
from eegscreen_training.evaluation import cross_validate
from eegscreen_training.study import comparison
from eegscreen_training.study.plan import Plan
from eegscreen_training.study.report import Table
from eegscreen_training.study.runs import Run
from validation import blinks, dipoles, recipes, robustness
from validation.pages import DOCS, refresh
from validation.recordings import AHEPA, ANCONA, recordings_in

READING = extraction.Reading()
PLAN = Plan("full19", EYES_CLOSED, READING, 3, lambda message: print(message, file=sys.stderr))
DEMENTIA, THREE_GROUPS = "A=dementia,F=dementia,C=normal", "A=alzheimer,F=frontotemporal,C=normal"
MODEL_COLUMNS = [f"`{montage}`" for montage in MONTAGES]
# The method, its feature set and classifier, and the accuracy that its paper claims.
CLAIMS = (
    ("Hadiyoso, scenario E, Gaussian SVM", "hadiyoso-e", "svm-gaussian", "96%, n = 50"),
    ("Asayesh, LSTM", SEQUENCE_SET, "lstm", "68%, n = 20"),
    ("Asayesh, hybrid, cubic SVM", "asayesh-hybrid", "svm-cubic", ""),
    ("Asayesh's prefrontal baseline, cubic SVM", "prefrontal", "svm-cubic", ""),
    ("Cog-EEG", "cog-eeg", COG_EEG, "96.7%, 1,170 segments"),
    ("Shipped recipe", SHIPPED_SET, SHIPPED, ""),
)


def entries(mapping: str | None, column: str = "Group", cohort: Path = AHEPA) -> list[Entry]:
    return read_cohort(cohort, column, parse_mapping(mapping)).entries


@cache
def everything(mapping: str | None, column: str = "Group") -> Dataset:
    return PLAN.extract(entries(mapping, column))


def shipped() -> str:
    found = [robustness.shipped()[montage].manifest for montage in MONTAGES]
    rows: list[tuple[object, ...]] = [("people", *(sum(m.cohort.people.values()) for m in found))]
    for name, title in (("auc", "AUC"), ("balanced_accuracy", "balanced accuracy")):
        rows.append((title, *(m.validation.figures[name] for m in found)))
    rows.append(("AUC with shuffled labels", *(f"{m.validation.shuffled_auc:.2f}" for m in found)))
    uncleaned = []
    for montage in MONTAGES:
        data = extraction.extract(
            entries(DEMENTIA), montage, Recipe(SHIPPED_SET, clean=False), EYES_CLOSED, READING
        )
        uncleaned.append(
            cross_validate(data, partial(learn, SHIPPED), title=montage).figures()["auc"]
        )
    rows.append(("AUC with cleaning off", *uncleaned))
    for group in ("normal", "dementia"):
        for outcome in OUTCOMES[:3]:
            rows.append(
                (
                    f"{group}: `{outcome}`",
                    *(m.validation.outcome_shares[group][outcome] for m in found),
                )
            )
    return markdown_table(("", *MODEL_COLUMNS), rows)


def papers() -> str:
    tasks = (everything(DEMENTIA), everything(THREE_GROUPS), everything(None, MMSE_LEVEL))
    runs = [Run(data.only(name), classifier) for _, name, classifier, _ in CLAIMS for data in tasks]
    figures = iter(held_out.figures() for held_out in PLAN.run(runs, "Papers"))
    rows = []
    for title, _, _, claim in CLAIMS:
        two, three, levels = next(figures), next(figures), next(figures)
        cells = (two["auc"], *(each["balanced_accuracy"] for each in (two, three, levels)))
        rows.append((title, claim, *cells))
    header = (
        "method",
        "its paper's accuracy",
        "dementia: AUC",
        "dementia",
        "three groups",
        "MMSE levels",
    )
    return markdown_table(header, rows)


def alzheimer() -> str:
    rows = []
    for montage in MONTAGES:
        data = extraction.extract(
            entries("A=alzheimer,C=normal"), montage, Recipe(SHIPPED_SET), EYES_CLOSED, READING
        )
        figures = cross_validate(data, partial(learn, SHIPPED), repeats=3, title=montage).figures()
        rows.append((f"`{montage}`", len(data.entries), figures["accuracy"], figures["auc"]))
    return markdown_table(("model", "people", "accuracy", "AUC"), rows)


def leakage() -> str:
    recipe = Recipe("hadiyoso-e+cog-eeg")
    minutes = extraction.extract_parts(
        entries(THREE_GROUPS), "full19", recipe, EYES_CLOSED, READING, 60
    )
    (table,) = comparison.leakage_section(PLAN, minutes, ["Hadiyoso E", "Cog-EEG"]).parts
    assert isinstance(table, Table)
    columns = ("method", "split", "segments", "accuracy")
    return markdown_table(columns, [[row[name] for name in columns] for row in table.rows])


def ancona() -> str:
    people, rows = entries("A=dementia,C=normal", cohort=ANCONA), []
    for montage in list(MONTAGES)[1:]:
        results = [screen(open_recording(p.file), [robustness.shipped()[montage]]) for p in people]
        counts = [
            " / ".join(
                str(
                    sum(
                        r.outcome == outcome and p.label == label
                        for r, p in zip(results, people, strict=True)
                    )
                )
                for outcome in OUTCOMES
            )
            for label in ("normal", "dementia")
        ]
        scores = np.array([result.score for result in results], float)
        scored = np.flatnonzero(np.isfinite(scores))
        data = Dataset(people, [], scores[:, None]).rows(scored)
        auc = metrics.auc(data.labels > 0, scores[scored], metrics.bootstrap_weights(data))
        rows.append((f"`{montage}`", *counts, metrics.estimate(auc)))
    return markdown_table(("model", "9 normal", "4 Alzheimer's", "AUC"), rows)


def recipe_table() -> str:
    columns = [recipes.compare(entries(DEMENTIA), montage, READING) for montage in MONTAGES]
    return markdown_table(
        ("recipe", *MODEL_COLUMNS), [(title, *(c[title] for c in columns)) for title in columns[0]]
    )


@cache
def variants() -> list[robustness.Results]:
    return robustness.score_all(recordings_in(AHEPA))


def blink_table() -> str:
    found = blinks.compare()
    blinks.plot(found, DOCS / "images/blinks.png")
    rows = [
        (name, f"{found.blink_uv[name]:.0f} µV", f"{found.alpha_kept[name]:.0%}")
        for name in found.signals
    ]
    table = markdown_table(("", "RMS at Fp1 and Fp2 during blinks", "occipital alpha power"), rows)
    return f"{table}\n\nWhat the two methods take out correlates at {found.correlation:.2f}."


def dipole_table() -> str:
    rows = [
        (f"`{name}`", *(f"{share:.0%}" for share in dipoles.recovery(e)))
        for name, e in MONTAGES.items()
    ]
    return markdown_table(
        ("electrodes", "own region", "own or a neighbour", "that, by chance"), rows
    )


TABLES: dict[str, Callable[[], str]] = {
    "shipped": shipped,
    "ancona": ancona,
    "papers": papers,
    "leakage": leakage,
    "alzheimer": alzheimer,
    "recipes": recipe_table,
    "stability": lambda: robustness.stability_table(variants()),
    "artefacts": lambda: robustness.artefact_table(variants()),
    "blinks": blink_table,
    "dipoles": dipole_table,
}


if __name__ == "__main__":
    refresh("validation.md", TABLES)
