"""The library's errors and notices, rewritten to name the window's controls.

The library names a setting by its scenario key (`engine.max_step_s`), its keyword (`z_scale`) or
its flag (`--z-scale`). Keys become the form's labels. Keywords and flags become the controls of the
tab that shows the message, and advice about one that has no control there is left out. Quoted text
and file names are the user's own, and stay as they are.
"""

import re
from collections.abc import Callable, Iterator, Mapping

from napari_bdm.model.spec import Location, Spec
from napari_bdm.plugin.captions import item_name, kind_label, label, place
from napari_bdm.scenario import Scenario

READ_AS = "Read as…"
"""The button that opens the dialog of a track file."""

# Where a tab has no control of its own for these, the dialog of a track file has.
_FILE_CONTROLS = {
    "--column": "Columns",
    "--part": "Part",
    "--unit": "Unit",
    "--origin": "Origin",
    "--first-frame": "First frame",
    "--pixel-um": "Pixel (µm)",
    "--slice-um": "Slice (µm)",
    "--interval-s": "Interval (s)",
}

_START, _END = r"(?<![\w./\\-])", r"(?![\w/\\-]|\.\w)"
_FLAG = rf"{_START}--[a-z]+(?:-[a-z]+)*"
_USER_TEXT = re.compile(r"""(?<!\w)'[^'\n]*'(?!\w)|“[^”\n]*”""")
_CLAUSE_START = re.compile(r"(?=; |: --|\. |, or |, so )")
_WORD = r"[a-z][a-z0-9_]*"


def in_window_terms(text: str, controls: Mapping[str, str] | None = None) -> str:
    """Rewrite a message for the window.

    Parameters
    ----------
    text
        An error, a notice or the description of a field.
    controls
        The label of the control for each flag or key, where the form's labels do not apply. A flag
        also stands for its keyword.

    Examples
    --------
    >>> in_window_terms("lower engine.max_step_s")
    'lower “Accuracy and limits › Longest time step (s)”'
    >>> in_window_terms("set z_scale (--z-scale) to 0", {"--z-scale": "Pixels a slice"})
    'set “Pixels a slice” to 0'
    """
    named = {_keyword(name): control for name, control in (controls or {}).items()}
    return "\n".join(_rewrite_line(line, named) for line in text.split("\n"))


def _rewrite_line(line: str, controls: Mapping[str, str]) -> str:
    line = re.sub(r" \(\w+= in Python\)", "", line)
    line = _outside_quotes(line, _replace_paths)
    if flags := re.findall(_FLAG, line):
        of_file = (flag for flag in flags if flag in _FILE_CONTROLS)
        controls = {_keyword(f): f"{READ_AS} › {_FILE_CONTROLS[f]}" for f in of_file} | dict(
            controls
        )
        line = _replace_flags(line, controls)
        controls = {key: label(key) for key in map(_keyword, flags)} | dict(controls)
    return _outside_quotes(line, lambda part: _replace_keys(part, controls))


def _outside_quotes(line: str, rewrite: Callable[[str], str]) -> str:
    quoted = [*_USER_TEXT.findall(line), ""]
    return "".join(rewrite(a) + b for a, b in zip(_USER_TEXT.split(line), quoted, strict=True))


def _replace_flags(line: str, controls: Mapping[str, str]) -> str:
    def is_offered(text: str) -> bool:
        return all(_keyword(flag) in controls for flag in re.findall(_FLAG, text))

    def aside(match: re.Match[str]) -> str:
        """Keep a bracketed flag only if it has a control that the sentence has not named yet."""
        first = _keyword(re.findall(_FLAG, match[0])[0])
        if not is_offered(match[0]) or ("_" in first and first in line):
            return ""
        setting = re.sub(rf"\(({_FLAG}) (\w+)\)", r"(set \1 to \2)", match[0])
        return setting.replace("(--", "(see --")

    text = re.sub(rf" \({_FLAG}[^()]*\)|; see {_FLAG}", aside, line)
    first, *clauses = _CLAUSE_START.split(text)
    text = first + "".join(filter(is_offered, clauses))
    return re.sub(_FLAG, lambda flag: _control(_keyword(flag[0]), controls), text)


def _replace_paths(text: str) -> str:
    """Replace dotted keys, and a section that heads the message or is given a kind."""
    sections = "|".join(Scenario.model_fields)
    text = re.sub(
        rf"\b({sections}): \{{kind: (\w+)(?:[^{{}}]|\{{[^{{}}]*\}})*\}}",
        lambda match: f"“{place((match[1],))}” to “{kind_label(match[2])}”",
        text,
    )
    text = re.sub(rf"^({sections}):(?= )", lambda match: f"“{place((match[1],))}”:", text)
    done = ""
    while start := re.search(rf"{_START}{_WORD}(?=\.\w)", text):
        location, end = _read_path(text, start, _scenario_keys())
        is_path = len(location) > 1 and re.compile(_END).match(text, end)
        where = place(location) if location[0] in Scenario.model_fields else _last_label(location)
        done += f"{text[: start.start()]}“{where}”" if is_path else text[:end]
        text = text[end:]
    return done + text


def _read_path(text: str, start: re.Match[str], keys: set[str]) -> tuple[Location, int]:
    """Read as much of a dotted key as there is. Names that the user gave may hold spaces."""
    location: list[str | int] = [start[0]]
    end, field, level = start.end(), start[0], 0
    while start[0] in keys:
        is_name = bool(item_name(field, level)) and (field != "species" or location[0] == field)
        step = re.compile(r"\.(\d+\b|[^.:;,=\n]+(?=[.:=])|[\w/-]+)" if is_name else r"\.(\w+)")
        if not (part := step.match(text, end)):
            break
        if part[1].isdecimal() and field not in ("species", "regions"):
            location.append(int(part[1]))
        elif is_name or part[1] in keys:
            location.append(part[1])
        else:
            break
        field, level = (field, level + 1) if is_name else (part[1], 0)
        end = part.end()
    return tuple(location), end


def _last_label(location: Location) -> str:
    return label(str(location[-1]), *map(str, location[-2:-1]))


def _replace_keys(text: str, controls: Mapping[str, str]) -> str:
    def is_key(word: str) -> bool:
        return word in controls or word in _scenario_keys()

    def assignment(match: re.Match[str]) -> str:
        verb, key, value = match.groups()
        if not is_key(key):
            return match[0]
        if value in ("true", "false"):
            return f"{'tick' if value == 'true' else 'untick'} {_control(key, controls)}"
        return f"{verb} {_control(key, controls)} {'to' if verb == 'set' else 'set to'} {value}"

    # A keyword of one word is told from the same word in a sentence by its place.
    text = re.sub(
        r"^[a-z]+(?= (?:must|needs|names|is \d))|(?:(?<=\bset )|(?<=\bwith ))[a-z]+\b(?!:)",
        lambda word: _control(word[0], controls) if word[0] in controls else word[0],
        text,
    )
    text = re.sub(rf"\b(set|with) ({_WORD}): (true|false|\d+(?:\.\d+)?)", assignment, text)
    return re.sub(
        rf"{_START}[a-z0-9]+(?:_[a-z0-9]+)+{_END}",
        lambda word: _control(word[0], controls) if is_key(word[0]) else word[0],
        text,
    )


def _control(key: str, controls: Mapping[str, str]) -> str:
    return f"“{controls.get(key) or label(key)}”"


def _keyword(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")


def _scenario_keys() -> set[str]:
    """Return the keys of all parts of a scenario, including those of users' own classes."""
    return {
        field.alias or name
        for spec in _subclasses(Spec)
        for name, field in spec.model_fields.items()
    }


def _subclasses(base: type[Spec]) -> Iterator[type[Spec]]:
    for spec in base.__subclasses__():
        yield spec
        yield from _subclasses(spec)
