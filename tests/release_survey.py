"""What a version offers and reads, as plain data. It runs on the released code as on this one."""

import hashlib
import inspect
import json
import sys
from pathlib import Path

import numpy as np
import typer

import napari_bdm as bdm
from napari_bdm.cli.app import app
from napari_bdm.io.scenario_file import preset_names

FORMATS = ["imagej", "ome-zarr", "ctc", "isbi", "trackmate", "geff", "clean", "heatmap"]


def parameters(function):
    """Each parameter's name, whether it can be given by position, and whether it is required."""
    return [
        [one.name, one.kind is one.POSITIONAL_OR_KEYWORD, one.default is one.empty]
        for one in inspect.signature(function).parameters.values()
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]


def surface():
    functions = {name: getattr(bdm, name) for name in bdm.__all__ if name[0].islower()}
    functions["Samples"] = bdm.Samples
    functions |= {f"Run.{name}": getattr(bdm.Run, name) for name in ("save", "reimage")}
    commands = typer.main.get_command(app).commands
    return {
        "names": [*bdm.__all__, *preset_names()],
        "parameters": {name: parameters(function) for name, function in functions.items()},
        "flags": [f"{n} {flag}" for n, c in commands.items() for p in c.params for flag in p.opts],
    }


def contents(folder):
    """A saved run's tables, and the checksums of its images."""
    run = bdm.load_run(folder)
    images = {name: np.asarray(getattr(run, name)) for name in ("movie", "labels") if run.has_movie}
    found = {k: [*v.shape, hashlib.sha256(v.tobytes()).hexdigest()] for k, v in images.items()}
    for name in ("tracks", "events"):
        columns = getattr(run, name).items()
        found |= {f"{name}.{key}": [*map(repr, values.tolist())] for key, values in columns}
    return found | {"channels": [*run.channel_names], "seed": run.scenario.seed}


def save_samples(folder):
    for name in preset_names():
        run = bdm.simulate(bdm.load_scenario(name).with_values({"acquisition.frames": 6}), seed=3)
        run.save(folder / name, formats=FORMATS if name in ("brownian", "cell-3d") else ())
    run.save(folder / "no-movie", tracks_only=True)
    short = bdm.load_scenario("brownian").with_values({"acquisition.frames": 4})
    bdm.make_dataset(short, folder / "set", count=3, vary={"imaging.snr": (2, 10)}, workers=1)


if __name__ == "__main__":
    save_samples(folder := Path(sys.argv[1]))
    runs = {str(record.parent): contents(record.parent) for record in folder.rglob("run.json")}
    (folder / "survey.json").write_text(json.dumps(surface() | {"runs": runs}))
