"""The peak memory of `napari-bdm track` on a large TIFF, which is written and then deleted.

Usage: tracking.py [GIGABYTES] [TRACKER]

The frames are 2048 × 2048, with 3,000 spots, so the 4 GB movie also gives 1.4 million rows.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

SIDE, SPOTS, DISTINCT_FRAMES = 2048, 3000, 6


def write_movie(path, frames):
    """Write a few frames of diffusing spots, played forward and backward again and again."""
    rng = np.random.default_rng(0)
    places, images = rng.integers(20, SIDE - 20, (2, SPOTS)), []
    for _ in range(DISTINCT_FRAMES):
        light = np.zeros((SIDE, SIDE), np.float32)
        light[*places] = 500
        images.append(rng.poisson(20 + ndimage.gaussian_filter(light, 1.3)).astype(np.uint16))
        places += rng.integers(-1, 2, places.shape)
    cycle = images + images[-2:0:-1]
    pages = (cycle[index % len(cycle)] for index in range(frames))
    shape, metadata = (frames, SIDE, SIDE), {"axes": "TYX"}
    tifffile.imwrite(path, pages, shape=shape, dtype=np.uint16, bigtiff=True, metadata=metadata)


def main(gigabytes="4", tracker="laptrack"):
    with tempfile.TemporaryDirectory() as folder:
        movie, tracks = Path(folder, "movie.tif"), Path(folder, "tracks.csv")
        write_movie(movie, round(float(gigabytes) * 1e9 / (2 * SIDE**2)))
        command = [sys.executable, "-c", "from napari_bdm.cli.app import main; main()"]
        subprocess.run([*command, "track", movie, "-o", tracks, "--tracker", tracker], check=True)
        size = movie.stat().st_size / 1e9
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = used.ru_maxrss / 1e6
    print(
        f"{size:.1f} GB: peak memory {peak:.2f} GB, {peak / size:.2f} × the movie; "
        f"{used.ru_utime + used.ru_stime:.0f} s of CPU time"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
