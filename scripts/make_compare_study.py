"""Runs the study of docs/compare-trackers.md, and draws docs/images/compare-study.png from it."""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from napari_bdm.evaluate.sweeps.curves import draw_curves
from napari_bdm.evaluate.sweeps.study import summarise

DOCS = Path(__file__).parent.parent / "docs"


def main(folder):
    page = (DOCS / "compare-trackers.md").read_text(encoding="utf-8").replace("\\\n", "")
    arguments = shlex.split(re.search(r"\$ napari-bdm (sweep isbi-vesicles .*)", page)[1])
    program = "from napari_bdm.cli.app import main; main()"
    subprocess.run([sys.executable, "-c", program, *arguments], cwd=folder, check=True)
    results = pd.read_csv(Path(folder, "study", "results.csv"))
    keys = list(results.columns[: results.columns.get_loc("seed")])
    figure = draw_curves(*summarise(results, keys), "hota")
    figure.savefig(DOCS / "images" / "compare-study.png", dpi=100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if sys.argv[1:] else scratch)
