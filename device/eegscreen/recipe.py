"""How a model's features are computed. It travels in the bundle, and the box follows it."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta


class Recipe(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    feature_set: str
    clean: bool = True
    high_pass_hz: Annotated[float, Meta(ge=0.3, le=2)] = 0.5
    calibration_seconds: Annotated[int, Meta(ge=20, le=120)] = 60
    # The rest has one value in this version. A bundle that asks for another is refused.
    work_rate_hz: Literal[120] = 120
    low_pass_hz: Literal[45] = 45
    reference: Literal["average"] = "average"
    window: Literal["hann, 2 s, 75% overlap"] = "hann, 2 s, 75% overlap"
    cleaning_rules: Literal[1] = 1
