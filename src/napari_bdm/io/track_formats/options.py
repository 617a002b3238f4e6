"""How messages name the options for reading: as a flag and a keyword, or in words for a dialog."""

import re

_WORDS = {
    "pixel_um": "the pixel size",
    "slice_um": "the distance between slices",
    "interval_s": "the frame interval",
    "unit": "the unit",
    "columns": "the columns",
    "first_frame": "the first frame",
    "origin": "the origin",
    "part": "the part to read",
}
_FLAGS = {name: "--" + name.replace("_", "-") for name in _WORDS} | {"columns": "--column"}
_MENTION = re.compile(rf"(?:{'|'.join(_FLAGS.values())})(?: (.*?))?? \((\w+)= in Python\)")


def option(name: str, value: object = None) -> str:
    """Name an option, with a value if one is advised, for both the command line and Python."""
    return f"{_FLAGS[name]}{'' if value is None else f' {_quoted(str(value))}'} ({name}= in Python)"


def column_option(**titles: str) -> str:
    """Name the option that gives these roles to these columns."""
    flags = " ".join(f"--column {_quoted(f'{role}={title}')}" for role, title in titles.items())
    return f"{flags} (columns= in Python)"


def options_named(*messages: str) -> tuple[str, ...]:
    """Return the keywords of the options that these messages offer as their remedy."""
    return tuple(dict.fromkeys(match[2] for text in messages for match in _MENTION.finditer(text)))


def without_flags(message: str) -> str:
    """Rewrite a message for a dialog, which has neither flags nor keywords.

    Examples
    --------
    >>> without_flags(f"give {option('origin', 1)}, or {column_option(time_s='t')}")
    'give 1 as the origin, or t as the column for time_s'
    """
    return _MENTION.sub(lambda match: _in_words(match[2], match[1]), message)


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w=./-]+", text) else f'"{text}"'


def _in_words(name: str, value: str | None) -> str:
    if value is None:
        return _WORDS[name]
    value = value.replace('"', "")
    if name != "columns":
        return f"{value} as {_WORDS[name]}"
    pairs = (pair.partition("=")[::2] for pair in value.split(" --column "))
    return ", ".join(_column_in_words(*pair) for pair in pairs)


def _column_in_words(role: str, title: str) -> str:
    if title in ("", "NAME"):
        return f"{'the' if title else 'no'} column for {role}"
    return (
        f"column {title} for {role}" if title.isdecimal() else f"{title} as the column for {role}"
    )
