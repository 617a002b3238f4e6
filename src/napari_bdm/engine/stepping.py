"""The length of the engine's step: what cannot be exact is held fixed for that long."""

import math

from napari_bdm.model.distributions import Distribution
from napari_bdm.model.dynamics import Dynamics
from napari_bdm.model.spec import Spec, walk


def stepped_parts(dynamics: Dynamics) -> list[Spec]:
    """The motions, rates, rules and interactions that change between jumps."""
    parts = walk((dynamics.species, dynamics.rules, dynamics.interactions))
    # A birth's density is read at the moment of the birth, which is exact.
    return [part for at, part in parts if getattr(part, "stepped", False) and at[-1] != "density"]


def longest_step_s(dynamics: Dynamics) -> float:
    """`engine.max_step_s`, or else a step that is short against the model's scales."""
    interval = dynamics.acquisition.interval_s
    if dynamics.engine.max_step_s is not None:
        return min(dynamics.engine.max_step_s, interval)
    parts = stepped_parts(dynamics)
    if not parts:
        return interval
    reach = min(getattr(part, "reach_um", 0) or math.inf for part in parts)
    diffusion, speed = (_quickest(dynamics, name) for name in ("diffusion_um2_s", "speed_um_s"))
    crossing = min((reach / 4) ** 2 / (2 * diffusion), reach / 4 / speed)
    stiffness = sum(interaction.stiffness_per_s for interaction in dynamics.interactions)
    return min(interval / 10, max(crossing, interval / 100), 0.05 / max(stiffness, 1e-300))


def _quickest(dynamics: Dynamics, field: str) -> float:
    laws = [getattr(motion, field, None) for motion in dynamics.motions]
    return max([1e-300, *(law.typical() for law in laws if isinstance(law, Distribution))])
