"""The record of a dataset's settings, which decides whether it can be resumed."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from napari_bdm.dataset.recipe import Recipe
from napari_bdm.errors import InputError
from napari_bdm.io.record import RecordKind
from napari_bdm.io.scenario_file import load_scenario
from napari_bdm.run.fingerprints import text_fingerprint
from napari_bdm.run.formats import SCENARIO
from napari_bdm.run.source import data_digest

DATASET = RecordKind("dataset", "dataset.json", version=1)
MANIFEST = "manifest.csv"

_SHOWN = 4


def settings_of(recipe: Recipe, split: tuple[float, ...], formats: list[str]) -> dict[str, Any]:
    """Return every setting that affects the movies. The count is not one of them."""
    vary = {key: variation.to_data() for key, variation in recipe.variations.items()}
    settings = {"vary": vary, "split": list(split), "formats": formats}
    text = json.dumps([data_digest(recipe.scenario), settings])
    return {"identity": hashlib.sha256(text.encode()).hexdigest(), **settings}


def refuse_other_settings(
    folder: Path, record: dict[str, Any], recipe: Recipe, settings: dict[str, Any]
) -> None:
    if record.get("identity") == settings["identity"]:
        return
    # A later release may add defaults to the scenario, so compare what both mean.
    stored, keys = load_scenario(folder / SCENARIO), sorted(settings.keys() - {"identity"})
    earlier = stored.to_data() | {key: record.get(key) for key in keys}
    found = list(
        _differences(earlier, recipe.scenario.to_data() | {key: settings[key] for key in keys}, "")
    )
    found = [one for one in found if not one.startswith("description ")] or found
    if text_fingerprint(folder / SCENARIO) != record.get("scenario_fingerprint"):
        found = [f"its {SCENARIO} was edited"]
    elif not found and data_digest(stored) != data_digest(recipe.scenario):
        found = ["its species, regimes or other names are in another order"]
    if found:
        more = f", and {len(found) - _SHOWN} more" if len(found) > _SHOWN else ""
        raise InputError(
            f"{folder} holds a dataset with other settings: {'; '.join(found[:_SHOWN])}{more}. "
            "Repeat its settings to go on, choose another folder, or replace it (--overwrite)"
        )


def refuse_other_release(folder: Path, record: dict[str, Any]) -> None:
    if record.get("written_by") != DATASET.writer:
        raise InputError(
            f"{folder} was begun by {record.get('written_by')}, and {DATASET.writer} may draw "
            "other movies; finish it with that release, or replace it (--overwrite)"
        )


def _differences(earlier: Any, asked: Any, key: str) -> Iterator[str]:
    if isinstance(earlier, dict) and isinstance(asked, dict):
        for name in {**earlier, **asked}:
            yield from _differences(earlier.get(name), asked.get(name), f"{key}.{name}")
    elif key == ".rules" and len(earlier) == len(asked):
        for index, pair in enumerate(zip(earlier, asked, strict=True)):
            yield from _differences(*pair, f"{key}.{index}")
    elif earlier != asked:
        yield f"{key[1:]} is {_brief(earlier)} there and {_brief(asked)} here"


def _brief(value: Any) -> str:
    text = "not set" if value is None else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
