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
    stored = load_scenario(folder / SCENARIO)
    of_scenario = list(_differences(stored.to_data(), recipe.scenario.to_data(), ""))
    found = [*_option_differences(record, settings), *of_scenario]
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


def _option_differences(earlier: dict[str, Any], asked: dict[str, Any]) -> Iterator[str]:
    there, here = earlier["vary"] if isinstance(earlier.get("vary"), dict) else {}, asked["vary"]
    for key in there | here:
        if there.get(key) != here.get(key):
            yield f"{key} is {_drawn(there.get(key))} there and {_drawn(here.get(key))} here"
    for key, subject in {"split": "the split is", "formats": "the formats are"}.items():
        if earlier.get(key) != asked[key]:
            yield f"{subject} {_brief(earlier.get(key))} there and {_brief(asked[key])} here"


def _differences(earlier: Any, asked: Any, key: str) -> Iterator[str]:
    if isinstance(earlier, dict) and isinstance(asked, dict):
        if earlier.get("kind") != asked.get("kind"):  # Their other fields then differ anyway.
            earlier, asked = ({"kind": each.get("kind")} for each in (earlier, asked))
        for name in {**earlier, **asked}:
            yield from _differences(earlier.get(name), asked.get(name), f"{key}.{name}")
    elif _lists_parts(earlier) and _lists_parts(asked) and len(earlier) == len(asked):
        for index, pair in enumerate(zip(earlier, asked, strict=True)):
            yield from _differences(*pair, f"{key}.{index}")
    elif _lists_parts(earlier) and _lists_parts(asked):
        yield f"{key[1:]} has {len(earlier)} there and {len(asked)} here"
    elif earlier != asked:
        yield f"{key[1:]} is {_brief(earlier)} there and {_brief(asked)} here"


def _lists_parts(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(item, dict) for item in value)


def _drawn(variation: Any) -> str:
    """Put the result of a variation's `to_data` into words."""
    match variation:
        case {"range": [low, high]}:
            return f"varied from {low} to {high}"
        case {"log_range": [low, high]}:
            return f"varied from {low} to {high} on a log scale"
        case {"choices": choices}:
            return f"one of {_brief(choices)}"
        case {"distribution": dict(distribution)}:
            return f"drawn from {_brief(list(distribution.values()))}"
    return "not varied"


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return str(value.get("kind", "set"))
    if isinstance(value, list | tuple):
        text = ", ".join(map(_brief, value)) or "none"
    else:
        text = "not set" if value is None else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
