"""The classifiers. Each is fitted as normalisers, a model, and a calibration, on one dataset."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegscreen.features import family_of
from eegscreen.signal.blocks import Array
from eegscreen_training import export
from eegscreen_training.dataset import Dataset
from eegscreen_training.metrics import auc

INNER_FOLDS = 5
SHIPPED = "svm-tuned"
_COSTS, _GAMMAS = (1.0, 4.0, 16.0), (0.05, 0.15, 0.5)


class Fitted(Protocol):
    def probabilities(self, values: Array) -> Array: ...

    def to_onnx(self) -> bytes: ...


Fit = Callable[[Dataset], Fitted]


@dataclass(frozen=True)
class FittedPipeline:
    pipeline: Pipeline

    def probabilities(self, values: Array) -> Array:
        return np.asarray(self.pipeline.predict_proba(values))

    def to_onnx(self) -> bytes:
        return export.pipeline_to_onnx(self.pipeline)


def balanced_scaler(data: Dataset) -> StandardScaler:
    """Standardises so that each feature family weighs the same, and distances are near 1.

    A Gaussian kernel on the result is the product of one kernel for each family."""
    scaler = StandardScaler().fit(data.values)
    sizes = Counter(map(family_of, data.names))
    scaler.scale_ *= np.sqrt([sizes[family_of(name)] * len(sizes) for name in data.names])
    return scaler


def calibrated(data: Dataset, scaler: StandardScaler, model: Any) -> FittedPipeline:
    """Platt scaling on decision values for held-out people, at even prior odds."""
    calibration = CalibratedClassifierCV(model, cv=data.folds(INNER_FOLDS, 0), ensemble=False)
    calibration.fit(scaler.transform(data.values), data.labels, data.even_odds_weights())
    return FittedPipeline(make_pipeline(scaler, calibration))


def tune_gaussian_svm(data: Dataset) -> Fit:
    """Choose C and gamma by cross-validation within `data`."""
    weights, folds = data.even_odds_weights(), data.folds(INNER_FOLDS, 1)
    grid = list(product(_COSTS, _GAMMAS))
    decisions = np.zeros((len(grid), len(weights), len(data.classes)))
    for train, test in folds:
        scaled = balanced_scaler(data.rows(train)).transform(data.values)
        distances = euclidean_distances(scaled, scaled[train], squared=True)
        for index, (cost, gamma) in enumerate(grid):
            kernel = np.exp(-gamma * distances)
            svm = SVC(C=cost, kernel="precomputed")
            found = svm.fit(kernel[train], data.labels[train], weights[train]).decision_function(
                kernel[test]
            )
            decisions[index, test] = np.c_[-found, found] if found.ndim == 1 else found
    classes = range(len(data.classes))
    merits = np.array(
        [np.mean([auc(data.labels == c, d[:, c], weights) for c in classes]) for d in decisions]
    )
    # With few people the merits are noisy, so the middle of the grid stays unless clearly beaten.
    merits[len(grid) // 2] += 0.02
    cost, gamma = grid[int(merits.argmax())]
    return lambda part: calibrated(part, balanced_scaler(part), SVC(C=cost, gamma=gamma))


# Each entry looks at training data alone, settles its settings, and returns how to fit.
CLASSIFIERS: dict[str, Callable[[Dataset], Fit]] = {SHIPPED: tune_gaussian_svm}
