"""How often a simulated dipole is found in its own region, or one that touches it."""

from typing import NamedTuple

import numpy as np

from eegscreen.features.sources import referenced_gain, region_filters, template_head

TRIALS, NOISE = 1000, 1 / 3  # amplitude of the electrodes' noise against the dipole's


class Recovery(NamedTuple):
    own: float
    own_or_neighbour: float
    chance: float  # of hitting the own region or a neighbour


def recovery(electrodes: tuple[str, ...]) -> Recovery:
    """The head that simulates is the one that inverts, so real heads will do worse."""
    head, gain, random = template_head(), referenced_gain(electrodes), np.random.default_rng(0)
    sources = random.integers(0, gain.shape[1], TRIALS)
    fields = gain[:, sources] / gain[:, sources].std(axis=0)
    signals = fields[..., None] * random.standard_normal((TRIALS, 100))
    signals += random.normal(0, NOISE, signals.shape)
    found = np.tensordot(region_filters(electrodes), signals, axes=1).var(axis=-1).argmax(axis=0)
    truth = head.region_of[sources]
    return Recovery(
        float((found == truth).mean()),
        float(head.neighbours[truth, found].mean()),
        float(head.neighbours[truth].mean()),
    )
