"""Descriptions as named numbers, and as a table of text."""

from collections.abc import Iterator, Sequence

from napari_bdm.tracks.description_fields import DescriptionFields, Descriptors
from napari_bdm.tracks.descriptors import CLOSE_PX

SHOWN_LAGS = (1, 2, 4, 8)
Key = tuple[str, str]


def headlines(description: DescriptionFields) -> dict[Key, float]:
    """The main numbers, keyed by (group, descriptor). A group is a regime, a species or both."""
    numbers: dict[Key, float | None] = {}
    for species, own in description.species.items():
        prefix = f"{species}, " if len(description.species) > 1 else ""
        for regime in own.births:
            numbers |= {(prefix + regime, what): value for what, value in _of_regime(own, regime)}
        group = f"{prefix}all regimes"
        numbers[group, "tracks"] = own.tracks
        numbers[group, "median nearest neighbour (px)"] = own.nearest_neighbour_px.median
        for partner, near in description.closeness.get(species, {}).items():
            numbers[group, f"share within {CLOSE_PX:g} px of {partner}"] = near.close
    return {key: value for key, value in numbers.items() if value is not None}


def _of_regime(own: Descriptors, regime: str) -> Iterator[tuple[str, float | None]]:
    yield "trajectories", own.trajectories[regime]
    yield "births", own.births[regime]
    yield "deaths", own.deaths[regime]
    for name, counts_by_regime in (("merges", own.merges), ("splits", own.splits)):
        yield name, counts_by_regime[regime] if any(counts_by_regime.values()) else None
    yield "transformations", sum(own.transformations[regime].values())
    yield "particles per frame", own.particles_per_frame[regime].mean
    counts = own.particles_per_frame[regime].quantiles
    yield "swing in particles per frame", counts[-2] - counts[1] if counts else None
    yield "median lifetime (frames)", own.lifetime_frames[regime].median
    for lag in SHOWN_LAGS:
        yield f"MSD at lag {lag} (px²)", own.msd_px2[regime].get(lag)
    yield "median step (px)", own.step_px[regime].median
    yield "mean turning angle (°)", own.turning_angle_deg[regime].mean
    bins = own.drift_deviation_counts[regime]
    radial = sum(bins[index] for index in (-1, 0, 1, 5, 6, 7))
    yield "share moving radially", radial / sum(bins) if any(bins) else None


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def grouped(header: Sequence[str], rows: dict[Key, Sequence[str]]) -> str:
    """An aligned table, with each group's rows under its name."""
    lines = [["", *header]]
    for group in dict.fromkeys(group for group, _ in rows):
        lines.append([group, *[""] * len(header)])
        lines += [[f"  {what}", *cells] for (own, what), cells in rows.items() if own == group]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
        for line in lines
    )


def columns(descriptions: Sequence[DescriptionFields]) -> dict[Key, Sequence[str]]:
    """The headlines of several descriptions, row by row."""
    numbers = [headlines(description) for description in descriptions]
    keys = dict.fromkeys(key for own in numbers for key in own)
    return {key: [number(own.get(key)) for own in numbers] for key in keys}


def center_of(each: DescriptionFields) -> str:
    return "centre at y {:.1f}, x {:.1f} px".format(*each.center_px)


def provenance(each: DescriptionFields) -> str:
    source = "the regime column" if each.regimes_from == "column" else "the test of Briane et al."
    return (
        f"{each.name}: {each.tracks:,} tracks, {each.points:,} points, {each.frames:,} frames; "
        f"{center_of(each)}; regimes from {source}"
    )


def side_by_side(descriptions: Sequence[DescriptionFields]) -> str:
    rows, sources = columns(descriptions), list(map(provenance, descriptions))
    if all(each.pixel_um == 1 for each in descriptions):  # Such pixels are micrometres.
        rows = {(group, what.replace("px", "µm", 1)): row for (group, what), row in rows.items()}
        sources = [source.replace(" px; regimes", " µm; regimes") for source in sources]
    return "\n".join([*sources, "", grouped([each.name for each in descriptions], rows)])
