"""MkDocs hooks that let one Markdown source serve the site and the plain files."""

import html
import re

from latex2mathml.converter import convert

EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
LINK_OUTSIDE = re.compile(r"\[([^]]+)\]\(\.\./[^)]+\)")
CELL = re.compile(r"<td>.*?</td>", re.DOTALL)


def as_mathml(match):
    display = "block" if match[1] == "div" else "inline"
    mathml = convert(html.unescape(match[2]), display=display)
    return f'<{match[1]} class="arithmatex">{mathml}</{match[1]}>'


def on_page_markdown(markdown, **_):
    # The site holds only docs/, so a link to another file of the project becomes plain text.
    return LINK_OUTSIDE.sub(r"\1", markdown)


def on_page_content(content, **_):
    # Browsers draw MathML themselves, so the equations need no script and no network.
    content = EQUATION.sub(as_mathml, content)
    # GitHub needs a backslash before a bar in a table's code, and Python-Markdown would show it.
    return CELL.sub(lambda cell: cell[0].replace("\\|", "|"), content)
