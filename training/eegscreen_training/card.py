"""The readable card that travels with a model."""

import re
from collections.abc import Iterable, Sequence

from eegscreen.models.manifest import OUTCOMES, Manifest
from eegscreen.screening.result import NOTICE


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _plain(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|#])", r"\\\1", " ".join(text.split()))


def model_card(manifest: Manifest, parity: float) -> str:
    cohort, validation, limits = manifest.cohort, manifest.validation, manifest.thresholds
    people = ", ".join(f"{count} {_plain(name)}" for name, count in cohort.people.items())
    ages = "{:g} to {:g}".format(*cohort.age_range) if cohort.age_range else "not given"
    facts = [
        ("Electrodes", " ".join(manifest.electrodes)),
        ("Condition", manifest.condition),
        ("Features", f"`{manifest.recipe.feature_set}`, {len(manifest.feature_names)} values"),
        ("Classifier", f"`{manifest.classifier}`"),
        ("Cohort", _plain(cohort.name)),
        ("Credit", _plain(cohort.credit) or "not given"),
        ("People", people),
        ("Recordings", f"{cohort.recordings}, and {cohort.left_out} that failed the quality gate"),
        ("Ages", ages),
        ("`refer`", f"score above {limits.refer_above:.4f}"),
        ("`no_signs`", f"score below {limits.no_signs_below:.4f}"),
        ("ONNX against the fitted model", f"at most {parity:.0e} on any training row"),
    ]
    shares = [
        (f"{_plain(name)} (n = {cohort.people[name]})", *by_outcome.values())
        for name, by_outcome in validation.outcome_shares.items()
    ]
    simulated = "**Trained on simulated signal. No figure here says anything about people.**\n\n"
    no_mci = " It has no MCI class, and `borderline` does not mean MCI."
    return f"""# Model {manifest.id}

{simulated if cohort.simulated else ""}{NOTICE}

The score is the probability of any class but `normal`, at even prior odds.\
{"" if "mci" in manifest.classes else no_mci}

{markdown_table(("", ""), facts)}

## Validation

{validation.method}. Brackets give 95% intervals over people. AUC is for `normal` against \
the rest; the other figures are for the most likely class. With shuffled labels the AUC is \
{validation.shuffled_auc:.2f}.

{markdown_table(("figure", "value"), validation.figures.items())}

Share of each group that got each outcome:

{markdown_table(("group", *(f"`{name}`" for name in OUTCOMES[:3])), shares)}

These figures hold for the cohort above. Expect much worse with another amplifier, population or \
clinic, until confirmed diagnoses show otherwise.
"""
