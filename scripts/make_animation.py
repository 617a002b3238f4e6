"""Records docs/images/promise.gif in a real window: a movie, its look-alike, and its tracks.

A simulated movie stands in for the user's. The fit and the tuning are real, and take a few minutes.
Without a screen: xvfb-run -a -s "-screen 0 1366x768x24" python scripts/make_animation.py
"""

import napari
import numpy as np
from make_calibrate_pictures import IMAGES, wait
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont, ImageOps
from qtpy.QtWidgets import QDockWidget

import napari_bdm as bdm
from napari_bdm.plugin.compat import stop_playing
from napari_bdm.plugin.dock import open_tab

STAND_IN = {"acquisition.frames": 60}
SHOWN_FRAMES, FRAME_MS = range(20, 40, 2), 300
WIDTH_PX, CAPTION_PX = 960, 44
FONT = ImageFont.truetype(font_manager.findfont("DejaVu Sans:bold"), 20)


def film(viewer, tab, caption):
    """Return screenshots of the playing movie, each under a caption."""
    pictures = []
    for frame in SHOWN_FRAMES:
        viewer.dims.set_current_step(0, frame)
        wait(tab, 0.3)
        window = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
        window.thumbnail((WIDTH_PX, WIDTH_PX), Image.Resampling.LANCZOS)
        picture = ImageOps.expand(window, (0, CAPTION_PX, 0, 0), "#16181d")
        ImageDraw.Draw(picture).text((14, CAPTION_PX / 2), caption, "white", FONT, anchor="lm")
        pictures.append(picture)
    return pictures


def save(scenes, path):
    """Use one palette for each scene, so that its still parts are stored once."""
    frames = []
    for scene in scenes:
        palette = scene[0].quantize(96, Image.Quantize.FASTOCTREE)
        frames += [picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in scene]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=FRAME_MS, loop=0)


def main():
    run = bdm.simulate(bdm.load_scenario("endosomes").with_values(STAND_IN), seed=1)
    viewer = napari.Viewer()
    viewer.theme = "dark"
    viewer.window.resize(1200, 680)
    tab = open_tab(viewer, "Track")
    for dock in tab.window().findChildren(QDockWidget):  # This leaves more room for the movie.
        dock.setVisible(dock.isAncestorOf(tab))
    wait(tab)
    pixels = np.asarray(run.movie[:, 0])
    limits = np.quantile(pixels, [0.01, 0.999]).tolist()
    viewer.add_image(pixels, name="my movie", contrast_limits=limits)
    wait(tab)
    for name in ("interval_s", "pixel_um"):
        tab.movie.scales.boxes[name].setText(str(getattr(run.scenario.acquisition, name)))
    movie = film(viewer, tab, "1  Open your movie (this one is simulated)")

    tab.tune_and_track()
    wait(tab, 2)
    tracks = film(viewer, tab, "3  Get tracks from the tuned tracker, and the accuracy to expect")

    tab.look_button.native.click()
    calibrate = open_tab(viewer, "Calibrate")
    wait(calibrate, 2)
    stop_playing(viewer)
    pair = film(viewer, calibrate, "2  It fits a look-alike (right), whose ground truth is exact")
    save([movie, pair, tracks], IMAGES / "promise.gif")
    viewer.close()


if __name__ == "__main__":
    main()
