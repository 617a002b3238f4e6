"""Units of length and time, as tracking programs spell them."""

import unicodedata

PIXEL = "pixel"
FRAME = "frame"
BLANK = ""  # what ImageJ writes for an image that was never calibrated


def _spellings(sizes: dict[float, str]) -> dict[str, float]:
    return {name: size for size, names in sizes.items() for name in names.split()}


_MICROMETRES = _spellings(
    {
        1e-4: "å angstrom",
        1e-3: "nm nanometer nanometre",
        1.0: "um μm micron micrometer micrometre \\u00b5m",
        1e3: "mm millimeter millimetre",
        1e4: "cm centimeter centimetre",
        25400.0: "inch inches",
        1e6: "m meter metre",
    }
)
_SECONDS = _spellings(
    {
        1e-6: "us μs microsecond",
        1e-3: "ms msec millisecond",
        1.0: "s sec second",
        60.0: "min minute",
        3600.0: "h hr hour",
        86400.0: "day",
    }
)


def _forms(unit: str | None) -> tuple[str, str]:
    """Return the unit in lower case, and its singular. Both Unicode forms of µ become one."""
    name = unicodedata.normalize("NFKC", (unit or "").replace("Â", "")).strip().lower()
    return name, name.removesuffix("s") if len(name) > 3 else name


def micrometres(unit: str | None) -> float | None:
    name, singular = _forms(unit)
    return _MICROMETRES.get(name) or _MICROMETRES.get(singular)


def seconds(unit: str | None) -> float | None:
    name, singular = _forms(unit)
    return _SECONDS.get(name) or _SECONDS.get(singular)


def is_pixel(unit: str | None) -> bool:
    return _forms(unit)[1] in (PIXEL, "px", "pix", "pxl", "voxel", "slice")


def is_frame(unit: str | None) -> bool:
    return _forms(unit)[1] == FRAME


def is_unit(text: str) -> bool:
    return bool(micrometres(text) or seconds(text) or is_pixel(text) or is_frame(text))


def standard_name(unit: str | None) -> str | None:
    """Return "pixel", "um", "nm" or "mm" for any spelling of those, and any other unit as it is."""
    if unit == BLANK or is_pixel(unit):
        return PIXEL
    return {1.0: "um", 1e-3: "nm", 1e3: "mm"}.get(micrometres(unit) or 0, unit)


def round_scale(scale: float) -> float:
    """Round away the error that converting or fitting leaves in the last digits of a scale."""
    return float(f"{scale:.12g}")
