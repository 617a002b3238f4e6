"""Train a small spot detector on simulations of a 2D movie, and use it as a tracker.

    pip install torch trackpy
    napari-bdm calibrate --movie cell.tif -o look-alike.yaml
    python train_detector.py look-alike.yaml detector.pt
    napari-bdm track cell.tif -o tracks.csv --tracker train_detector.py:track,weights=detector.pt

Six convolutions turn three consecutive frames into a heat map of the middle frame's spots.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import pandas as pd
import torch
import trackpy
from scipy import ndimage
from torch import nn

import napari_bdm as bdm

STEPS, BATCH, CROP, FEATURES = 3000, 8, 40, 16
TRAINING_PIXELS = 40_000_000


def make_network():
    layers = [nn.Conv2d(3, FEATURES, 3, padding=1), nn.ReLU()]
    for reach in (1, 2, 3, 1):
        layers += [nn.Conv2d(FEATURES, FEATURES, 3, padding=reach, dilation=reach), nn.ReLU()]
    layers.append(nn.Conv2d(FEATURES, 1, 1))
    nn.init.constant_(layers[-1].bias, -4)  # Few pixels are spots.
    return nn.Sequential(*layers).to(memory_format=torch.channels_last)


def prepare(movie):
    """Remove the background, scale by the noise, and give the end frames a second neighbour."""
    movie = np.asarray(movie, np.float32)
    if movie.ndim != 3:
        raise ValueError("this network is for 2D movies; stacks need nn.Conv3d")
    movie = movie - ndimage.uniform_filter(movie, (1, 21, 21))
    size = np.abs(movie)
    noise = np.median(size[size >= 1e-5 * size.max()])  # A black surround has none.
    movie = np.arcsinh(movie / (3 * noise))
    return torch.from_numpy(np.pad(movie, [(1, 1), (0, 0), (0, 0)], "reflect"))


def heat_map(points, shape):
    """Draw a Gaussian of height 1 at each (frame, y, x)."""
    heat = np.zeros(shape, np.float32)
    pixels = np.rint(points).astype(int)
    for step in np.ndindex(1, 7, 7):
        near = (pixels + step - (0, 3, 3)).clip(0, np.array(shape) - 1)
        np.maximum.at(heat, tuple(near.T), np.exp(-np.square(near - points).sum(axis=1) / 2))
    return torch.from_numpy(heat)


def train(scenario, steps=STEPS):
    """Return a network that has seen only simulations of the scenario's first channel."""
    torch.manual_seed(0)
    rng, size = np.random.default_rng(0), scenario.acquisition
    count = min(math.ceil(TRAINING_PIXELS / (size.frames * math.prod(size.shape))), 100)
    examples = []
    for clip, _, points in bdm.Samples(scenario, count=count, seed=1):
        points = points[points[:, 2] == 0][:, [1, -2, -1]]
        examples.append((prepare(clip[:, 0]), heat_map(points, clip[:, 0].shape)))

    def random_crop():
        movie, heat = examples[rng.integers(count)]
        t, y, x = rng.integers(np.maximum(np.array(heat.shape) - (1, CROP, CROP), 0) + 1)
        both = torch.cat(
            [a[:, y : y + CROP, x : x + CROP] for a in (movie[t : t + 3], heat[t, None])]
        )
        return both.flip([axis for axis in (1, 2) if rng.random() < 0.5])

    network = make_network()
    optimiser = torch.optim.Adam(network.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, total_steps=steps)
    for _ in range(steps):
        frames, heat = torch.stack([random_crop() for _ in range(BATCH)]).split([3, 1], dim=1)
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(network(frames), heat).backward()
        optimiser.step()
        schedule.step()
    return network


@torch.no_grad()
def detect(network, movie, threshold):
    """Return the peaks of the heat map, placed by a parabola through its logarithm."""
    movie, found = prepare(movie), []
    for frame in range(len(movie) - 2):
        heat = nn.functional.logsigmoid(network(movie[None, frame : frame + 3]))[0, 0].numpy()
        y, x = np.nonzero((heat == ndimage.maximum_filter(heat, 3)) & (heat > math.log(threshold)))
        spots = {"frame": frame, "y": y, "x": x, "strength": np.exp(heat[y, x])}
        for axis, name in enumerate("yx"):
            slope = ndimage.correlate1d(heat, [-0.5, 0, 0.5], axis, mode="mirror")[y, x]
            bend = ndimage.correlate1d(heat, [-1, 2, -1], axis, mode="mirror")[y, x]
            spots[name] = spots[name] + slope / np.maximum(bend, 1e-6)
        found.append(pd.DataFrame(spots))
    return pd.concat(found, ignore_index=True)


def track(movie, search_px, memory, weights="detector.pt", threshold=0.3):
    """The tracker. `compare` and `track` supply `movie`, `search_px` and `memory`."""
    network = make_network()
    network.load_state_dict(torch.load(weights, weights_only=True))  # This runs no code.
    spots = detect(network, movie, threshold)
    if spots.empty:
        return spots.assign(track_id=0)
    trackpy.quiet()
    return trackpy.link(spots, search_px, memory=memory, adaptive_stop=0.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", help="a preset's name, or a scenario file")
    parser.add_argument("weights", type=Path, help="a new file for the weights")
    parser.add_argument("--steps", type=int, default=STEPS)
    arguments = parser.parse_args()
    if arguments.weights.exists() or not arguments.weights.parent.is_dir():
        parser.error(f"{arguments.weights} must be a new file in a folder that exists")
    trained = train(bdm.load_scenario(arguments.scenario), arguments.steps)
    torch.save(trained.state_dict(), arguments.weights)
