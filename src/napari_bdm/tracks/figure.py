"""Descriptions as pictures. Colour tells the regime, and line style the set of tracks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from napari_bdm.tracks.description_fields import DescriptionFields, Descriptors
from napari_bdm.tracks.descriptors import ANGLE_BINS, LEVELS, Summary
from napari_bdm.tracks.points import REGIMES, Points

# The window's blue, red and yellow, made darker to show on white as well. They differ in lightness
# and along the blue-yellow axis, so they stay apart under red-green colour blindness.
REGIME_COLOURS = dict(zip(REGIMES, ("#3b82e0", "#cc3311", "#f0c419"), strict=True))
OTHER_COLOURS = ("#88ccee", "#d9b38c", "#885577", "#6644aa", "#ee99aa")
_ORANGE = "#e69f00"
_STYLES = (("-", ""), ("--", "////"), (":", "...."), ("-.", "xxxx"))
_GREY = "#888888"
_MAX_DRAWN_POINTS = 200_000


@dataclass(frozen=True)
class _Series:
    """One species of one description."""

    label: str
    species: str
    own: Descriptors
    description: DescriptionFields
    line: str
    hatch: str


class Sets:
    """Descriptions to draw together, in micrometres and seconds if all of them have those."""

    def __init__(self, descriptions: Sequence[DescriptionFields]) -> None:
        styles = cycle(_STYLES)
        self.descriptions = descriptions
        self.sets = [
            _Series(
                _label(description, species, len(descriptions)),
                species,
                own,
                description,
                *next(styles),
            )
            for description in descriptions
            for species, own in description.species.items()
        ]
        regimes = dict.fromkeys(regime for each in self.sets for regime in each.own.births)
        spare = cycle(OTHER_COLOURS)
        self.colours = {name: REGIME_COLOURS.get(name) or next(spare) for name in regimes}
        self.length_unit = "µm" if all(each.pixel_um for each in descriptions) else "px"
        self.time_unit = "s" if all(each.interval_s for each in descriptions) else "frames"

    def length(self, description: DescriptionFields) -> float:
        return description.pixel_um or 1.0 if self.length_unit == "µm" else 1.0

    def time(self, description: DescriptionFields) -> float:
        return description.interval_s or 1.0 if self.time_unit == "s" else 1.0

    def curves(self) -> Iterator[tuple[_Series, str, dict[str, str]]]:
        """Each regime of each set, with the style of its line."""
        for each in self.sets:
            for regime, count in each.own.trajectories.items():
                if count:
                    yield each, regime, {"color": self.colours[regime], "linestyle": each.line}

    def slots(self) -> Iterator[tuple[_Series, str, float, float]]:
        """The place and width of a bar for each regime of each set."""
        width = 0.8 / len(self.sets)
        for index, each in enumerate(self.sets):
            for regime in each.own.births:
                place = list(self.colours).index(regime) - 0.4 + (index + 0.5) * width
                yield each, regime, place, 0.9 * width

    def legend(self, figure: Figure, columns: int) -> None:
        handles: list[Any] = [Patch(color=colour) for colour in self.colours.values()]
        labels = [_literal(regime) for regime in self.colours]
        if len(self.sets) > 1:
            for each in self.sets:
                bar = Patch(fill=False, hatch=each.hatch, edgecolor=_GREY)
                handles.append((Line2D([], [], color=_GREY, linestyle=each.line), bar))
                labels.append(each.label)
        figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            handlelength=3,
            handler_map={tuple: HandlerTuple(ndivide=None)},
        )


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _label(description: DescriptionFields, species: str, descriptions: int) -> str:
    if len(description.species) == 1:
        return _literal(description.name)
    return _literal(species if descriptions == 1 else f"{description.name}, {species}")


def _trajectories(axes: Any, sets: Sets, description: DescriptionFields) -> None:
    points: Points = description._points
    shown = points.segments.take(slice(None, None, len(points) // _MAX_DRAWN_POINTS + 1))
    for code, regime in enumerate(points.regimes):
        own = shown.take(points.regime[shown.start] == code)
        places = points.position[own.rows(), -2:] * sets.length(description)
        y, x = np.insert(places, np.cumsum(own.sizes), np.nan, axis=0).T
        axes.plot(x, y, color=sets.colours.get(regime, _GREY), linewidth=0.6, rasterized=True)
    unit = sets.length_unit
    axes.set(title=_literal(description.name), xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    axes.set_aspect("equal", adjustable="datalim")
    axes.invert_yaxis()


def _regime_ticks(axes: Any, sets: Sets) -> None:
    axes.set_xticks(range(len(sets.colours)), map(_literal, sets.colours), fontsize="small")
    axes.set_ylim(bottom=0)


def _events(axes: Any, sets: Sets) -> None:
    for each, regime, place, width in sets.slots():
        own, colour = each.own, sets.colours[regime]
        counts = (own.births[regime], own.deaths[regime], sum(own.transformations[regime].values()))
        places = place + np.array([-1, 0, 1]) * width / 3
        colours = [(colour, alpha) for alpha in (0.9, 0.5, 0.15)]
        axes.bar(places, counts, width / 3, color=colours, edgecolor=colour, hatch=each.hatch)
    axes.set(ylabel="count (dark to pale)")
    _regime_ticks(axes, sets)


def _population(axes: Any, sets: Sets) -> None:
    for each, regime, place, width in sets.slots():
        if values := each.own.particles_per_frame[regime].quantiles:
            colour = sets.colours[regime]
            axes.vlines([place] * 2, values[:16:15], values[5::15], colour, linewidth=1)
            height, style = values[15] - values[5], {"edgecolor": colour, "hatch": each.hatch}
            axes.bar(place, height, width, values[5], color=(colour, 0.3), **style)
            axes.hlines(values[10], place - width / 2, place + width / 2, colour, linewidth=2.5)
    axes.set(ylabel="median, quartiles and range")
    _regime_ticks(axes, sets)


def _cumulative(axes: Any, summary: Summary, scale: float, **style: Any) -> None:
    """Plot a cumulative distribution without its top 5%, which would squeeze the rest."""
    if summary.quantiles:
        axes.plot(np.array(summary.quantiles[:-1]) * scale, LEVELS[:-1], **style)
    axes.set(ylabel="share below", ylim=(0, 1))


def _lifetimes(axes: Any, sets: Sets) -> None:
    for each, regime, style in sets.curves():
        _cumulative(axes, each.own.lifetime_frames[regime], sets.time(each.description), **style)
    axes.set(xlabel=f"lifetime ({sets.time_unit})")


def _steps(axes: Any, sets: Sets) -> None:
    for each, regime, style in sets.curves():
        _cumulative(axes, each.own.step_px[regime], sets.length(each.description), **style)
    axes.set(xlabel=f"step ({sets.length_unit})")


def _turns(axes: Any, sets: Sets) -> None:
    for each, regime, style in sets.curves():
        _cumulative(axes, each.own.turning_angle_deg[regime], 1.0, **style)
    axes.set(xlabel="angle (°); 0 is straight on", xticks=range(0, 181, 45))


def _msd(axes: Any, sets: Sets) -> None:
    for each, regime, style in sets.curves():
        if curve := [pair for pair in each.own.msd_px2[regime].items() if pair[1] > 0]:
            lags, squares = np.array(curve).T
            axes.loglog(
                lags * sets.time(each.description),
                squares * sets.length(each.description) ** 2,
                **style,
            )
    axes.set(xlabel=f"lag ({sets.time_unit})", ylabel=f"MSD ({sets.length_unit}²)")
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            axis.set_major_locator(LogLocator(subs=(1, 3)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")


def _drift(axes: Any, sets: Sets) -> None:
    """Plot the drift of superdiffusive tracks, as in the paper, or of all if there are none."""
    curves = [curve for curve in sets.curves() if curve[1] == "superdiffusive"] or list(
        sets.curves()
    )
    edges = np.radians((np.arange(ANGLE_BINS + 1) - 0.5) * 360 / ANGLE_BINS)
    for each, regime, style in curves:
        counts = np.array(each.own.drift_deviation_counts[regime])
        shares = np.repeat(counts / max(counts.sum(), 1), 2)
        axes.plot(np.r_[np.repeat(edges, 2)[1:-1], edges[0]], np.r_[shares, shares[0]], **style)
    axes.set_thetagrids([0, 90, 180, 270], ["in", "90°", "out", "270°"])
    axes.set_yticklabels([])


def _neighbours(axes: Any, sets: Sets) -> None:
    for each in sets.sets:
        scale, style = sets.length(each.description), {"linestyle": each.line}
        _cumulative(axes, each.own.nearest_neighbour_px, scale, color=_GREY, **style)
        for near in each.description.closeness.get(each.species, {}).values():
            _cumulative(axes, near.distance_px, scale, color=_ORANGE, **style)
    several = any(each.closeness for each in sets.descriptions)
    axes.set(xlabel=f"distance ({sets.length_unit})" + several * "\norange: to another species")


_PANELS: dict[str, Callable[[Any, Sets], None]] = {
    "Births, deaths, transformations": _events,
    "Particles per frame": _population,
    "Lifetimes": _lifetimes,
    "Drift against the centre": _drift,
    "Mean squared displacement": _msd,
    "Step lengths": _steps,
    "Turning angles": _turns,
    "Nearest neighbours": _neighbours,
}


def panels(sets: Sets) -> dict[str, Callable[[Figure, Any], None]]:
    """By title, what draws each picture at a place in a figure."""

    def put(title: str, paint: Any, figure: Figure, place: Any) -> None:
        axes = figure.add_subplot(place, polar=paint is _drift)
        axes.set_title(title)
        paint(axes, sets)

    maps = {
        f"Trajectories {index}: {each.name}": partial(_trajectories, description=each)
        for index, each in enumerate(sets.descriptions, 1)
    }
    return {title: partial(put, title, paint) for title, paint in (maps | _PANELS).items()}


def draw(descriptions: Sequence[DescriptionFields]) -> Figure:
    sets = Sets(descriptions)
    painters = panels(sets)
    columns = 3 if len(painters) == 9 else 5 if len(painters) == 10 else 4
    rows = -(-len(painters) // columns)
    figure = Figure((3.4 * columns, 3.1 * rows + 0.4), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    for index, paint in enumerate(painters.values()):
        paint(figure, grid[index])
    sets.legend(figure, columns=6)
    # The maps' limits, and so their tick labels, are only known after a first layout.
    figure.draw_without_rendering()
    return figure
