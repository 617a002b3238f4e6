"""Places: the shapes that a cell can have, and the regions that rules refer to."""

from napari_bdm.model.regions import box, ellipse, extruded, mask, polygon, relative

__all__ = ["box", "ellipse", "extruded", "mask", "polygon", "relative"]
