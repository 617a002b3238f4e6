"""Writes the manual's generated pages, scenario.md and api.md, into docs/ or the folder given."""

import sys
from pathlib import Path

from reference import api, scenario

DOCS = Path(__file__).parent.parent / "docs"

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else DOCS
    for name, text in {"scenario.md": scenario.page(), "api.md": api.page()}.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
