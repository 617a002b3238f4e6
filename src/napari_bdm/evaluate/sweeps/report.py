"""The files of a study: its CSV, and one HTML page that needs no other file."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from napari_bdm.errors import InputError
from napari_bdm.evaluate.scoring import MEASURES
from napari_bdm.evaluate.sweeps.curves import draw_curves, label_of_measure
from napari_bdm.evaluate.sweeps.study import CONFIDENCE, Study, summarise
from napari_bdm.evaluate.text import aligned, cell_text
from napari_bdm.io.atomic import atomic_file, refuse_existing
from napari_bdm.io.csv_table import write_csv
from napari_bdm.io.yaml_text import to_yaml
from napari_bdm.model.image_data import ImageData
from napari_bdm.version import __version__

_FILES = ("results.csv", "report.html")
_CURVES = ("hota", "idf1", "mota", "alpha", "beta", "recall", "precision", "localisation_error")
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 72rem;
       margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2rem 0 0 } img { max-width: 100% } div, pre { overflow-x: auto }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .5rem; border-bottom: 1px solid #ddd; text-align: left; white-space: pre }
"""


def prepare_folder(folder: Path, overwrite: bool) -> None:
    """Fail before the study is run if its files could not be written."""
    for name in _FILES:
        refuse_existing(folder / name, overwrite)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error


def save_study(study: Study, results: pd.DataFrame, folder: Path, overwrite: bool) -> list[Path]:
    table, report = paths = [folder / name for name in _FILES]
    write_csv(results, table, overwrite=overwrite)
    with atomic_file(report, overwrite=overwrite) as temporary:
        temporary.write_text(_page(study, results), encoding="utf-8")
    return paths


def summary_text(study: Study, results: pd.DataFrame) -> str:
    measures = ["hota", "idf1", "alpha"]
    rows = _summary_rows(*summarise(results, list(study.grid)), measures)
    header = [*study.grid, "tracker", *measures]
    return "\n".join(aligned([header, *rows], len(study.grid) + 1)).replace("±", "+-")


def _summary_rows(
    means: pd.DataFrame, margins: pd.DataFrame, measures: Sequence[str]
) -> list[list[str]]:
    labels = means.index.to_frame().astype(str).to_numpy().tolist()
    return [
        [*label, *map(_with_margin, mean, margin)]
        for label, mean, margin in zip(
            labels,
            means[list(measures)].to_numpy(),
            margins[list(measures)].to_numpy(),
            strict=True,
        )
    ]


def _with_margin(mean: float, margin: float) -> str:
    return cell_text(mean) + ("" if pd.isna(margin) else f" ± {margin:.3f}")


def _page(study: Study, results: pd.DataFrame) -> str:
    means, margins = summarise(results, list(study.grid))
    title = escape(f"Trackers on {study.name}")
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        f"<p>{escape(_terms(study))}</p>",
        *_troubles(study, results),
    ]
    for measure in (*_CURVES, "seconds"):
        label = label_of_measure(measure)
        meaning = MEASURES[measure]["meaning"] if measure in MEASURES else "time to track a movie"
        picture = io.BytesIO()
        draw_curves(means, margins, measure).savefig(picture, format="svg", metadata={"Date": None})
        source = f"data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}"
        parts.append(f'<h2>{label}</h2><p>{meaning}</p><p><img alt="{label}" src="{source}"></p>')
    header = [*study.grid, "tracker", *map(label_of_measure, means.columns)]
    parts += [
        "<h2>All measures</h2>",
        _table(header, _summary_rows(means, margins, list(means.columns))),
        "<h2>The scenario before any value is varied</h2>",
        f"<pre>{escape(to_yaml(_without_pixels(study.scenario.to_data())))}</pre></body></html>\n",
    ]
    return "\n".join(parts)


def _terms(study: Study) -> str:
    contest, seeds = study.contest, study.seed_range()
    spread = (
        f"Each point is a mean over the seeds {seeds[0]} to {seeds[-1]}, with its "
        f"{CONFIDENCE:.0%} confidence interval (Student's t)."
        if len(seeds) > 1
        else "Each point is one movie, so there are no confidence intervals."
    )
    terms = [f"Gate: {contest.gate:g} px."]
    if study.scenario.acquisition.is_stack:
        terms.append(f"A slice counts as {contest.z_scale:g} px.")
    if contest.species:
        terms.append(f"Species: {contest.species}.")
    if contest.flaws:
        flaws = ", ".join(f"{key} = {value:g}" for key, value in vars(contest.flaws).items())
        terms.append(f"Linking only, on true detections with {flaws}.")
    return " ".join([spread, *terms, f"Made by napari-bdm {__version__}."])


def _troubles(study: Study, results: pd.DataFrame) -> list[str]:
    said = results["failure"].fillna(results["notices"])
    rows = results[[*study.grid, "seed", "tracker"]].assign(message=said)[said != ""]
    if rows.empty:
        return []
    return [
        "<h2>Failures and notices</h2><p>A trial that failed is left out of the means.</p>",
        _table(list(rows), rows.astype(str).to_numpy().tolist()),
    ]


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = [line("th", header), *(line("td", row) for row in rows)]
    return "<div><table>\n" + "\n".join(lines) + "\n</table></div>"


def _without_pixels(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _without_pixels(item) for key, item in data.items()}
    if isinstance(data, list):
        return [_without_pixels(item) for item in data]
    return data.name if isinstance(data, ImageData) else data
