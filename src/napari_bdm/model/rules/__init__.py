"""The jumps: births, deaths and transformations, each with its rate."""

from napari_bdm.model.rules import adopt, birth, death, transformation

__all__ = ["adopt", "birth", "death", "transformation"]
