"""The real movies in NAPARI_BDM_TEST_DATA/movies, and their look-alikes."""

import argparse
import json
import os
from pathlib import Path

import tifffile
from plain_movies import SCALES, fitted


def movie_parser(description, names):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("names", nargs="*", default=names, help="the movies to use")
    parser.add_argument("--fits", type=Path, help="a folder that keeps the look-alikes")
    return parser


def real_movie(name, fits=None):
    """Return the pixels, what movies.json says of them, and a look-alike, fitted if need be."""
    folder = Path(os.environ["NAPARI_BDM_TEST_DATA"]) / "movies"
    about = json.loads((folder / "movies.json").read_text())[name]
    movie = tifffile.imread(folder / f"{name}.tif")
    path = fits and fits / f"{name}.yaml"
    return movie, about, fitted(movie, {key: about[key] for key in SCALES}, path)
