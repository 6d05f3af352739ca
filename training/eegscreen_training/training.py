"""Fits, evaluates and checks a model, and writes its bundle."""

import json
from functools import partial

import msgspec
import numpy as np

from eegscreen.electrodes import MONTAGES
from eegscreen.features.findings import Findings
from eegscreen.models import manifest as schema
from eegscreen.models.bundle import CARD_FILE, GRAPH_FILE, MANIFEST_FILE, model_from
from eegscreen.recipe import Recipe
from eegscreen_training import evaluation
from eegscreen_training.card import model_card
from eegscreen_training.classifiers import balanced_scaler, learn
from eegscreen_training.cohort import Cohort
from eegscreen_training.dataset import Dataset
from eegscreen_training.export import check_parity

BUNDLE_FILES = (MANIFEST_FILE, GRAPH_FILE, CARD_FILE)
# Far from all training rows a Gaussian SVM gives one fixed score, which would mean nothing.
_FAMILIAR_MARGIN = 1.5


def build_bundle(
    cohort: Cohort,
    data: Dataset,
    montage: str,
    recipe: Recipe,
    condition: str,
    classifier: str,
    repeats: int = evaluation.REPEATS,
) -> dict[str, bytes]:
    """The bundle's files by name, checked as a box would check them."""
    learner = partial(learn, classifier)
    model = learner(data)(data)
    onnx_bytes = model.to_onnx()
    parity = check_parity(onnx_bytes, data.values, model.probabilities(data.values))
    held_out = evaluation.cross_validate(
        data, learner, repeats=repeats, with_outcomes=True, title="Cross-validation"
    )
    ages = [entry.age for entry in data.entries if entry.age is not None]
    centre = data.values.mean(axis=0, keepdims=True)
    manifest = schema.Manifest(
        montage=montage,
        classifier=classifier,
        classes=data.classes,
        electrodes=MONTAGES[montage],
        condition=condition,
        recipe=recipe,
        thresholds=held_out.thresholds(),
        cohort=schema.Cohort(
            cohort.name,
            cohort.credit,
            data.people_by_class,
            len(data.entries),
            data.left_out,
            (min(ages), max(ages)) if ages else None,
            data.simulated,
        ),
        validation=schema.Validation(
            f"{len(data.folds(evaluation.FOLDS, 0))}-fold cross-validation split by person, "
            f"repeated {repeats} times, with scaling, tuning, calibration and thresholds fitted "
            "inside each training fold",
            held_out.figures(),
            held_out.outcome_shares(),
            evaluation.shuffled_auc(data, learner, 2 * repeats),
        ),
        reference_ranges=_reference_ranges(data),
        feature_names=data.names,
        familiarity=_familiarity(data),
        self_test=schema.SelfTest(centre[0].tolist(), model.probabilities(centre)[0].tolist()),
    )
    fields = json.loads(
        msgspec.json.encode(manifest), parse_float=lambda t: float(f"{float(t):.7g}")
    )
    fields |= schema.identity_of(fields, onnx_bytes)._asdict()
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in fields.items())
    manifest_bytes = f"{{\n{lines}\n}}\n".encode()
    card = model_card(model_from(manifest_bytes, onnx_bytes).manifest, parity)
    return {MANIFEST_FILE: manifest_bytes, GRAPH_FILE: onnx_bytes, CARD_FILE: card.encode()}


def _familiarity(data: Dataset) -> schema.Familiarity:
    scaler = balanced_scaler(data)
    # A small cohort's own rows lie closer to its centre than new people will.
    people = len(set(data.people))
    farthest = np.linalg.norm(scaler.transform(data.values), axis=1).max() * (1 + 4 / people)
    return schema.Familiarity(
        scaler.mean_.tolist(), scaler.scale_.tolist(), float(_FAMILIAR_MARGIN * farthest)
    )


def _reference_ranges(data: Dataset) -> schema.ReferenceRanges:
    normal = data.rows(np.flatnonzero(data.labels == 0)).findings

    def percentile(rank: float) -> Findings:
        def of(values: list) -> list[float]:
            return np.percentile(values, rank, axis=0).round(5).tolist()

        markers = of([list(each.markers.values()) for each in normal])
        return Findings(
            dict(zip(normal[0].markers, markers, strict=True)),
            of([each.spectrum for each in normal]),
            {band: of([each.maps[band] for each in normal]) for band in normal[0].maps},
        )

    return schema.ReferenceRanges(percentile(5), percentile(50), percentile(95))
