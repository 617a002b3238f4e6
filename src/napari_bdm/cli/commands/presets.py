"""`napari-bdm presets`"""

import sys
from typing import Annotated

import typer


def presets(
    name: Annotated[str | None, typer.Argument(help="The preset to print.")] = None,
) -> None:
    """List the presets, or print one as a scenario file to start from.

    Example: napari-bdm presets brownian > mine.yaml
    """
    from napari_bdm.io.scenario_file import preset_names, preset_text
    from napari_bdm.io.yaml_text import Document

    if name is not None:
        # As bytes, so that a redirected file is UTF-8 on any system.
        sys.stdout.buffer.write(preset_text(name).encode())
        return
    for preset in preset_names():
        print(f"{preset:<20} {Document(preset_text(preset)).data['description']}")
