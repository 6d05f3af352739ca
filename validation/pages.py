"""Writes measured tables into a page of the manual, between `<!-- name -->` and `<!-- end -->`."""

import re
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from validation.recordings import AHEPA

DOCS = Path(__file__).parents[1] / "docs"


def refresh(page_name: str, tables: Mapping[str, Callable[[], str]]) -> None:
    """Measure the tables that the command line names, or all of them."""
    names, page = sys.argv[1:] or list(tables), DOCS / page_name
    if not AHEPA.is_dir() or set(names) - set(tables):
        sys.exit(
            f"This needs the recordings in {AHEPA.parent}, and takes only: {', '.join(tables)}"
        )
    for name in names:
        began, table = time.monotonic(), tables[name]()
        print(f"{name} ({time.monotonic() - began:.0f} s)\n{table}\n", flush=True)
        before, after = re.split(f"(?s)<!-- {name} -->.*?<!-- end -->", page.read_text("utf-8"))
        page.write_text(f"{before}<!-- {name} -->\n{table}\n<!-- end -->{after}", "utf-8")
