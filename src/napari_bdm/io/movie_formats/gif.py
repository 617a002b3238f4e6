"""An animated GIF, written picture by picture; Pillow's own writer keeps them all in memory."""

from collections.abc import Iterable
from pathlib import Path

from PIL import GifImagePlugin, Image


def write_gif(pictures: Iterable[Image.Image], palette: bytes, rate: int, path: Path) -> None:
    colours = Image.new("P", (1, 1))
    colours.putpalette(palette)
    with path.open("wb") as file:
        for index, picture in enumerate(pictures):
            indexed = picture.quantize(palette=colours, dither=Image.Dither.NONE)
            if index == 0:
                file.writelines(GifImagePlugin.getheader(indexed.copy(), info={"loop": 0})[0])
            file.writelines(GifImagePlugin.getdata(indexed, duration=1000 // rate))
        file.write(b";")
