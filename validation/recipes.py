"""The candidate recipes for the shipped Gaussian SVM, and the choice among them, nested."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.svm import SVC

from eegscreen.features import SHIPPED_SET
from eegscreen.readers import from_array
from eegscreen.readers.conditions import EYES_CLOSED
from eegscreen.readers.montage import scalp_of
from eegscreen.recipe import Recipe
from eegscreen.signal.blocks import Array
from eegscreen_training import extraction, metrics
from eegscreen_training.classifiers import INNER_FOLDS, balanced_scaler
from eegscreen_training.cohort import Entry
from eegscreen_training.dataset import Dataset, Indices
from eegscreen_training.evaluation import FOLDS
from eegscreen_training.parallel import cached, in_parallel, source_digest
from validation.artefacts import spoil
from validation.recordings import RATE_HZ, load
from validation.robustness import AMPLIFIERS

REPEATS, COST, GAMMA = 3, 1.0, 0.15
NESTED = "the best of these, chosen inside each fold"


class Candidate(NamedTuple):
    feature_set: str
    extra_rows: str = ""  # further training rows for each person: segments, or augmented


CANDIDATES = {
    "spectral shape": Candidate("shape"),
    "finer shape": Candidate("fine_shape"),
    "shape aligned to the alpha peak": Candidate("aligned_shape"),
    "spread over time": Candidate("spread"),
    "bias-corrected coherence": Candidate("unbiased_coherence"),
    "imaginary coherency": Candidate("imaginary_coherency"),
    "log band covariance": Candidate("log_covariance"),
    "band correlation": Candidate("correlation"),
    "shape + topography": Candidate("shape+topography"),
    "shape + spread": Candidate("shape+spread"),
    "shape + coherence": Candidate("shape+unbiased_coherence"),
    "shape + log covariance": Candidate("shape+log_covariance"),
    "shape + correlation": Candidate("shape+correlation"),
    "**shape + correlation + topography (shipped)**": Candidate(SHIPPED_SET),
    "the same, with one-minute segments": Candidate(SHIPPED_SET, "segments"),
    "the same, augmented": Candidate(SHIPPED_SET, "augmented"),
}
ALL_SETS = "+".join(candidate.feature_set for candidate in CANDIDATES.values())


def _augmented(
    entry: Entry, seed: int, montage: str, reading: extraction.Reading
) -> list[extraction.Extracted]:
    """Another reference with another filter and skew; noise with unequal gains; artefacts; 8 s."""

    def compute() -> list[extraction.Extracted]:
        names, samples = load(entry.file)
        random, other = np.random.default_rng(seed), samples
        for change in ("another reference", "1 Hz high-pass", "4 ms skew"):
            other = AMPLIFIERS[change](names, other)
        gains = random.uniform(0.97, 1.03, (len(names), 1))
        noisy = samples * gains + random.normal(0, 3, samples.shape)
        variants = [
            v[:, 40 * k * RATE_HZ :][:, : 90 * RATE_HZ]
            for k, v in enumerate((other, noisy, spoil(names, samples, seed)))
        ]
        variants += [samples[:, start * RATE_HZ :][:, : 8 * RATE_HZ] for start in (100, 220)]
        scalps = [scalp_of(from_array(variant, RATE_HZ, names)) for variant in variants]
        return [
            extraction.extract_one(s, montage, Recipe(SHIPPED_SET), EYES_CLOSED, 4) for s in scalps
        ]

    key = (
        reading.key(entry.file),
        seed,
        montage,
        source_digest(sorted(Path(__file__).parent.glob("[ar]*.py"))),
    )
    return cached(reading.cache_dir, key, list[extraction.Extracted], compute)


def extra_rows(data: Dataset, montage: str, reading: extraction.Reading) -> dict[str, Dataset]:
    recipe, entries = Recipe(SHIPPED_SET), data.entries
    tasks = [(entry, seed, montage, reading) for seed, entry in enumerate(entries)]
    variants = zip(entries, in_parallel(_augmented, tasks, "Augmenting"), strict=True)
    return {
        "segments": extraction.extract_parts(entries, montage, recipe, EYES_CLOSED, reading, 60),
        "augmented": extraction.as_dataset(
            [(e, v) for e, own in variants for v in own], montage, recipe
        ),
    }


def _one_fold(data: Dataset, extras: dict[str, Dataset], train: Indices, test: Indices) -> Array:
    """Each candidate's decisions for the test rows, and last the inner folds' favourite's."""
    row_of = {entry: row for row, entry in enumerate(data.entries)}
    inner_folds = [(train[a], train[b]) for a, b in data.rows(train).folds(INNER_FOLDS, 0)]
    decisions, merits = [], []
    for feature_set, extra in CANDIDATES.values():
        own = data.only(feature_set)
        more = extras[extra] if extra else own.rows([])
        source = np.array([*range(len(row_of)), *(row_of[entry] for entry in more.entries)])
        scaled = balanced_scaler(own.rows(train)).transform(np.vstack([own.values, more.values]))
        kernel = np.exp(-GAMMA * euclidean_distances(scaled, squared=True))
        found = np.zeros(len(row_of))
        for fitted, judged in [*inner_folds, (train, test)]:
            rows = np.flatnonzero(np.isin(source, fitted))
            svm = SVC(C=COST, kernel="precomputed", class_weight="balanced")
            svm.fit(
                kernel[np.ix_(rows, rows)],
                data.labels[source[rows]],
                1 / np.bincount(source)[source[rows]],
            )
            found[judged] = svm.decision_function(kernel[np.ix_(judged, rows)])
        decisions.append(found[test])
        merits.append(float(metrics.auc(data.labels[train] > 0, found[train], np.ones(len(train)))))
    return np.array([*decisions, decisions[int(np.argmax(merits))]])


def compare(entries: list[Entry], montage: str, reading: extraction.Reading) -> dict[str, str]:
    """Each candidate's AUC on held-out people."""
    data = extraction.extract(entries, montage, Recipe(ALL_SETS), EYES_CLOSED, reading)
    extras = extra_rows(data, montage, reading)
    splits = [(repeat, *fold) for repeat in range(REPEATS) for fold in data.folds(FOLDS, repeat)]
    tasks = [(data, extras, train, test) for _, train, test in splits]
    decisions = np.zeros((len(CANDIDATES) + 1, REPEATS, len(data.entries)))
    for (repeat, _, test), found in zip(
        splits, in_parallel(_one_fold, tasks, "Recipes"), strict=True
    ):
        decisions[:, repeat, test] = found
    weights = metrics.bootstrap_weights(data)
    return {
        title: str(
            metrics.estimate(
                np.mean([metrics.auc(data.labels > 0, d, weights) for d in repeats], axis=0)
            )
        )
        for title, repeats in zip([*CANDIDATES, NESTED], decisions, strict=True)
    }
