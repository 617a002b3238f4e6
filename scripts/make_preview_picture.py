"""Makes docs/images/preview.png: one frame of a saved run's GIF preview."""

import tempfile
from pathlib import Path

from PIL import Image

import napari_bdm as bdm

scenario = bdm.load_scenario("langerin-rab11").with_values({"acquisition.frames": 40})
with tempfile.TemporaryDirectory() as folder:
    saved = bdm.simulate(scenario).save(folder, formats=["gif"])
    with Image.open(saved / "preview.gif") as gif:
        gif.seek(39)
        picture = gif.convert("RGB").quantize(256)
picture.save(Path(__file__).parent.parent / "docs/images/preview.png", optimize=True)
