"""Decide which axis of a stored movie is time, which the channels and which the slices."""

import warnings

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.movie_readers.stored import UNKNOWN, StoredMovie, warn_of_others

_KNOWN = "tczyxs"
_MOST_GUESSED_CHANNELS = 4
_MOST_CHANNELS = 16


def resolve_axes(stored: StoredMovie, given: str | None, name: str) -> str:
    """Return a letter for each axis. Only the first index is read along an `UNKNOWN` one."""
    shape = tuple(stored.pixels.shape)
    if len(shape) < 2 or 0 in shape:
        raise InputError(f"{name} has the shape {list(shape)}, but must hold images")
    axes = stored.axes
    if set(axes) == {UNKNOWN}:
        is_colour = len(shape) > 2 and shape[-1] in (3, 4)
        axes = ("yxs" if is_colour else "yx").rjust(len(shape), UNKNOWN)
    if given is not None:
        return _given_axes(given, axes, shape, name)
    if not {"y", "x"} <= set(axes):
        raise InputError(f"{name} has the axes {axes}, but a movie needs rows and columns")
    for letter, size in zip(axes, shape, strict=True):
        if letter not in _KNOWN + UNKNOWN:
            warn_of_others(name, size, f"positions or views (its axis {letter})")
    letters = [
        a if a in _KNOWN and (n > 1 or a in "tyx") else UNKNOWN
        for a, n in zip(axes, shape, strict=True)
    ]
    unknown = [i for i, letter in enumerate(axes) if letter == UNKNOWN and (shape[i] > 1 or i == 0)]
    if "t" not in letters and unknown:
        letters[unknown.pop(0)] = "t"
    elif "t" not in letters:
        _find_time(letters, shape, stored, name)
    _guess(letters, unknown, shape, name)
    return "".join(letters)


def _given_axes(given: str, stated: str, shape: tuple[int, ...], name: str) -> str:
    """The user may leave out the samples of a colour, and the axes of length 1."""
    letters = str(given).lower()
    if not {"y", "x"} <= set(letters) <= set(_KNOWN) or len(set(letters)) < len(letters):
        raise InputError(f"axes must be y, x and any of t, c and z, each once, not {given!r}")
    if len(letters) == len(shape):
        return letters
    named = [i for i, size in enumerate(shape) if size > 1 and stated[i] != "s"]
    if len(letters) != len(named):
        raise InputError(
            f"axes names {len(letters)} axes, but {name} has the shape {list(shape)}; "
            "give one letter for each"
        )
    by_index = dict(zip(named, letters, strict=True))
    return "".join(by_index.get(i, "s" if a == "s" else UNKNOWN) for i, a in enumerate(stated))


def _find_time(letters: list[str], shape: tuple[int, ...], stored: StoredMovie, name: str) -> None:
    """A movie that is saved as a plain stack mostly calls its frames slices, or channels."""
    if "z" in letters:
        letters[letters.index("z")] = "t"
        if "slice_um" in stored.scales:
            _notice(f"{name} has slices but no time, so its slices are read as frames")
    elif "c" in letters and (count := shape[letters.index("c")]) > _MOST_GUESSED_CHANNELS:
        letters[letters.index("c")] = "t"
        if count <= _MOST_CHANNELS:
            _notice(f"{name} has {count} channels but no time, so they are read as frames")


def _guess(letters: list[str], unknown: list[int], shape: tuple[int, ...], name: str) -> None:
    """Name the axes that are left: a short one holds channels, and a long one slices."""
    free = [letter for letter in "cz" if letter not in letters]
    unknown = [index for index in unknown if shape[index] > 1]
    if len(unknown) > len(free):
        raise InputError(f"{name} has the shape {list(shape)}, but must be (t, [c], [z], y, x)")
    if len(unknown) < len(free) and unknown and shape[unknown[0]] > _MOST_GUESSED_CHANNELS:
        free = ["z"]
    elif len(unknown) == 2 and shape[unknown[0]] > _MOST_GUESSED_CHANNELS >= shape[unknown[1]]:
        free = ["z", "c"]  # This is ImageJ's order.
    for index, letter in zip(unknown, free, strict=False):
        letters[index] = letter
    if unknown:
        order = "".join(letters).replace(UNKNOWN, "").removesuffix("s")
        _notice(
            f"{name} does not name its axes, so its shape {list(shape)} is read as {order}; "
            "set axes if that is wrong"
        )


def _notice(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)
