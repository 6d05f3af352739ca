import os

import pytest


def need(condition, reason):
    """Skip for a user who lacks something; in CI, fail."""
    if not condition:
        (pytest.fail if os.environ.get("EEGSCREEN_REQUIRE_ALL") else pytest.skip)(reason)
