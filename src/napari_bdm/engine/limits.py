"""The limits of a run's size, and what the user is told at each."""

from napari_bdm.errors import InputError
from napari_bdm.model.dynamics import Dynamics

MAX_SAMPLES = 50_000_000
MAX_STEPS = 10_000_000


def too_many_particles(dynamics: Dynamics, rule: int, time_s: float) -> InputError:
    when = f"at about {time_s:.3g} s" if time_s else "before the first frame"
    return InputError(
        f"{_name(dynamics, rule)}: the population passes the limit of "
        f"{dynamics.engine.max_particles:,} particles {when}; "
        "lower this rate, raise the deaths, or raise engine.max_particles"
    )


def no_steady_state(dynamics: Dynamics, rule: int) -> InputError:
    return InputError(
        f"{_name(dynamics, rule)}: deaths do not catch up with these births, so there is no steady "
        f"state below the limit of {dynamics.engine.max_particles:,} particles; lower this rate, "
        "check that every regime has a way to die, or begin without one: start: {kind: population}"
    )


def too_many_jumps(dynamics: Dynamics, rule: int, burn_in_s: float = 0) -> InputError:
    sooner = f"set start.burn_in_s below {burn_in_s:.3g}, " if burn_in_s else ""
    return InputError(
        f"{_name(dynamics, rule)}: the run passes the limit of {dynamics.engine.max_jumps:,} "
        f"jumps, most of them from this rule; {sooner}lower its rate, or raise engine.max_jumps"
    )


def check_samples(count: float) -> None:
    if count > MAX_SAMPLES:
        raise InputError(
            f"acquisition.frames: the run records {count:,.0f} positions, past the limit of "
            f"{MAX_SAMPLES:,}; use fewer frames, particles or exposure_steps"
        )


def check_steps(duration_s: float, step_s: float) -> None:
    if duration_s / step_s > MAX_STEPS:
        raise InputError(
            f"engine.max_step_s: {duration_s:.3g} s in steps of {step_s:.3g} s is past the limit "
            f"of {MAX_STEPS:,} steps; lengthen the step, weaken interactions, or shorten the run"
        )


def _name(dynamics: Dynamics, index: int) -> str:
    rule = dynamics.rules[index]
    species = getattr(rule, "species", None)
    return (
        f"rules.{index} ({rule.kind} of {species})" if species else f"rules.{index} ({rule.kind})"
    )
