"""The API reference, from the signatures and NumPy-style docstrings of the public names."""

import inspect
import re
import textwrap
from functools import cached_property

from docstring_parser.numpydoc import parse

import napari_bdm as bdm

INTRODUCTION = """\
# Python reference

The public names of `napari_bdm`, which the manual imports as `bdm`. `scripts/make_reference.py`
writes this page from their docstrings.

Programs written against these names keep working in later releases. So do those that use
`__version__`, the commands and their flags, the scenario's keys, the stored formats, and any other
attribute that the manual names. Every submodule is private.
"""

# Each name is followed by its public members. The classes have others, which are the engine's own.
SECTIONS = {
    "Scenarios": [
        "load_scenario",
        "save_scenario",
        "Scenario from_data to_data with_values marks",
    ],
    "Runs": [
        "simulate",
        "load_run",
        "Run scenario tracks events particles filaments movie labels clean channel_names has_movie"
        " added_to reimage save",
    ],
    "Track files": [
        "read_tracks",
        "write_tracks",
        "inspect_tracks",
        "TrackReading to_dict",
    ],
    "Fitting and describing": [
        "calibrate",
        "Calibration verdict observe figure to_dict",
        "describe",
        "Description figure to_dict",
    ],
    "Trackers": [
        "tune",
        "Tuning to_dict",
        "track",
        "compare",
        "Comparison to_dict",
        "score",
        "Score to_dict",
    ],
    "Training data": ["make_dataset", "Samples run epoch"],
    "Your own classes": [
        "Motion start step mobility_of step_scales drawn_values scale_mobility",
        "Rate reach_um per_particle step_scales",
        "Rule intensity jump step_scales",
        "Distribution draw",
        "Psf intensity",
        "Camera read_out mean_counts variance",
        "Particles",
        "State particles position age_s add remove transform",
        "Scale",
        "Mobility",
    ],
    "Errors and warnings": ["InputError", "Notice"],
}

# Users call these classes. They are given objects of the others, or subclass them.
CONSTRUCTED = (bdm.Samples, bdm.Scale, bdm.Mobility)


def signature(name, function):
    """Return the call with its defaults, and without annotations, which name private types."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if callable(parameter.default) and parameter.default is not parameter.empty:
            words.append(f"{parameter.name}=...")
        elif parameter.name != "self":
            words.append(str(parameter.replace(annotation=parameter.empty)))
    call = textwrap.fill(f"{name}({', '.join(words)})", 80, subsequent_indent="    ")
    return ["```py", call, "```", ""]


def one_line(text):
    return " ".join((text or "").split())


def table(heading, rows):
    """Return a table of (names, type, meaning). Markdown ends a cell at any unescaped bar."""
    lines = [f"| {heading} | meaning |", "|---|---|"]
    for names, type_name, meaning in rows:
        label = re.sub(r"\*?\w+", r"`\g<0>`", names) + (f": {type_name}" if type_name else "")
        cells = [one_line(label), one_line(meaning)]
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
    return [*lines, ""] if rows else []


def docstring(item, properties=()):
    prose, _, examples = inspect.getdoc(item).partition("\n\nExamples\n--------\n")
    parsed = parse(prose)
    lines = [parsed.description.strip(), ""]
    for heading, key, more in (("parameter", "param", ()), ("attribute", "attribute", properties)):
        found = [one for one in parsed.params if one.args[0] == key]
        rows = [(one.arg_name, one.type_name, one.description) for one in found]
        lines += table(heading, [*rows, *more])
    for verb, results in (("Returns", parsed.many_returns), ("Raises", parsed.raises)):
        for one in results:
            lines += [one_line(f"**{verb}** `{one.type_name}`. {one.description or ''}"), ""]
    if examples:
        lead, prompt, code = examples.partition(">>>")
        lines += [lead.strip(), ""] if lead else []
        lines += ["```pycon", prompt + code, "```", ""]
    return lines


def title(name):
    """The word "class" keeps the anchors of `Score` and `score` apart."""
    return f"class {name}" if inspect.isclass(getattr(bdm, name)) else name


def entry(name, *member_names):
    item = getattr(bdm, name)
    members = {member: getattr(item, member) for member in member_names}
    properties = [
        (member, "", inspect.getdoc(value))
        for member, value in members.items()
        if isinstance(value, property | cached_property)
    ]
    lines = [f"### `{title(name)}`", ""]
    if inspect.isfunction(item) or item in CONSTRUCTED:
        lines += signature(f"bdm.{name}", item)
    lines += docstring(item, properties)
    for member, method in members.items():
        if callable(method):
            lines += [f"#### `{name}.{member}`", "", *signature(member, method), *docstring(method)]
    return lines


def page():
    sections = {heading: [line.split() for line in lines] for heading, lines in SECTIONS.items()}
    listed = {name for entries in sections.values() for name, *_ in entries}
    if missing := set(bdm.__all__) - listed - {"__version__"}:
        raise SystemExit(f"Add {', '.join(sorted(missing))} to SECTIONS in {__file__}.")
    contents, body = ["| topic | names |", "|---|---|"], []
    for heading, entries in sections.items():
        links = [f"[`{name}`](#{title(name).lower().replace(' ', '-')})" for name, *_ in entries]
        contents.append(f"| {heading} | {', '.join(links)} |")
        body += [f"## {heading}", "", *(line for words in entries for line in entry(*words))]
    return "\n".join([INTRODUCTION, *contents, "", *body])
