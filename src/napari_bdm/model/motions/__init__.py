"""How particles move between jumps."""

from napari_bdm.model.motions import (
    brownian,
    confined,
    directed,
    flow,
    follower,
    fractional,
    transport,
)

__all__ = ["brownian", "confined", "directed", "flow", "follower", "fractional", "transport"]
