"""The `napari-bdm` command."""
