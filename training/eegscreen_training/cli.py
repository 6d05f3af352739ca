"""The `train` command."""

from pathlib import Path

import click

from eegscreen.cli import options
from eegscreen.electrodes import MONTAGES
from eegscreen.errors import InputError
from eegscreen.features import SHIPPED_SET, families_of
from eegscreen.models.bundle import load_model
from eegscreen.readers.conditions import CONDITIONS
from eegscreen.recipe import Recipe
from eegscreen.screening.analysis import LOWEST_MIN_SECONDS, MIN_SECONDS
from eegscreen_training import evaluation, extraction, training
from eegscreen_training.classifiers import CLASSIFIERS, SHIPPED
from eegscreen_training.cohort import check_classes, parse_mapping, read_cohort
from eegscreen_training.parallel import default_cache_dir


def _report(message: str) -> None:
    click.echo(message, err=True)


def cohort_options(command: options.Command) -> options.Command:
    decorators = [
        click.argument("cohort_path", metavar="COHORT", type=click.Path(path_type=Path)),
        click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR"),
        click.option("--montage", type=click.Choice(list(MONTAGES)), help="Default: the largest."),
        click.option("--label", metavar="COLUMN", help="The column of classes, or mmse_level."),
        click.option("--map", "mapping", metavar="A=dementia,C=normal", help="Names the classes."),
        click.option("--condition", type=click.Choice(CONDITIONS), help="Default: the commonest."),
        click.option(
            "--repeats",
            type=click.IntRange(1, 100),
            default=evaluation.REPEATS,
            show_default=True,
            help="Repeats of the cross-validation.",
        ),
        click.option(
            "--min-seconds",
            type=click.FloatRange(min=LOWEST_MIN_SECONDS),
            default=MIN_SECONDS,
            show_default=True,
            help="The least clean signal that is used.",
        ),
        click.option(
            "--data-dir",
            "--cache-dir",
            "cache_dir",
            type=click.Path(file_okay=False, path_type=Path),
            default=default_cache_dir,
            help="Folder for the feature cache.",
        ),
        options.reading_options,
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


@click.command()
@cohort_options
@click.option("--set", "feature_set", default=SHIPPED_SET, show_default=True, metavar="NAME")
@click.option(
    "--classifier", type=click.Choice(list(CLASSIFIERS)), default=SHIPPED, show_default=True
)
@click.option("--no-clean", is_flag=True, help="Filter and re-reference, but remove nothing.")
def train(
    cohort_path: Path,
    out: Path,
    montage: str | None,
    label: str | None,
    mapping: str | None,
    condition: str | None,
    repeats: int,
    min_seconds: float,
    cache_dir: Path,
    channels: list[str] | None,
    rate_hz: float | None,
    feature_set: str,
    classifier: str,
    no_clean: bool,
) -> None:
    """Fit and evaluate a model on a BIDS folder or a sheet, and write its bundle."""
    families_of(feature_set)
    training.check_replaceable(out, training.BUNDLE_FILES)
    cohort = read_cohort(cohort_path, label, parse_mapping(mapping), _report)
    extraction.refuse_copies(cohort.entries)
    check_classes(cohort.entries)
    reading = extraction.Reading(channels, rate_hz, min_seconds, cache_dir)
    montage = montage or extraction.largest_montage(cohort.entries, reading)
    condition = condition or extraction.commonest_condition(cohort.entries)
    recipe = Recipe(feature_set, clean=not no_clean)
    data = extraction.extract(cohort.entries, montage, recipe, condition, reading, _report)
    try:
        check_classes(data.entries)
    except InputError as error:
        raise InputError(f"of the {condition} recordings that passed the gate, {error}") from None

    files = training.build_bundle(cohort, data, montage, recipe, condition, classifier, repeats)
    with training.replacing(out) as scratch:
        for name, content in files.items():
            (scratch / name).write_bytes(content)
    manifest = load_model(out).manifest
    figures = manifest.validation.figures
    click.echo(
        f"Wrote {manifest.id} to {out}{' (simulated cohort)' if data.simulated else ''}: "
        f"AUC {figures['auc']}, balanced accuracy {figures['balanced_accuracy']}, "
        f"n = {len(set(data.people))} people."
    )
