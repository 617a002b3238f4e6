"""The manual's examples run, its links lead somewhere, its reference is current, and it builds."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer
import yaml

import napari_bdm as bdm
from napari_bdm.cli.app import app
from napari_bdm.io.scenario_file import parse_value, preset_names
from tests.manual import blocks, commands, run_examples

ROOT = Path(__file__).parent.parent
MANUAL = sorted(ROOT.glob("docs/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
MODEL = (ROOT / "docs/model.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p.read_text(encoding="utf-8"))], ids=lambda p: p.name
)
def test_the_examples_of_a_page_run(page, cli, tmp_path, monkeypatch, quick_fits):
    run_examples(page, cli, tmp_path, monkeypatch)


def test_the_commands_that_are_too_slow_to_run_have_real_names_and_flags():
    known = typer.main.get_command(app).commands
    slow = [
        words[words.index("napari-bdm") + 1 :]
        for page in PAGES
        for _, code in blocks(page.read_text("utf-8"), "console")
        for words in commands(code)
        if "napari-bdm" in words[:2] and words[-1] != "napari-bdm"
    ]
    assert slow
    for name, *arguments in slow:
        flags = {flag for parameter in known[name].params for flag in parameter.opts}
        assert {word for word in arguments if word.startswith("-")} <= flags, (name, arguments)


EXAMPLES = re.findall(r"^\| (\d*) ?\| ([^|]+) \| (`\S+: .*`) \|$", MODEL, re.MULTILINE)


def test_the_model_page_has_all_17_examples():
    assert [int(number) for number, *_ in EXAMPLES if number] == list(range(1, 18))


@pytest.mark.parametrize(("number", "title", "lines"), EXAMPLES, ids=[e[1] for e in EXAMPLES])
def test_each_example_of_the_model_page_has_an_effect(number, title, lines):
    base = bdm.Scenario.from_data(parse_value(blocks(MODEL)[0][1]))
    values = parse_value(lines.replace("`", "").replace("<br>", "\n"))
    run = bdm.simulate(base.with_values(values))
    if "rules" in values:
        kind = values["rules"][0]["kind"]
        assert set(run.events.event) == {kind if kind in ("birth", "death") else "transformation"}
    else:
        assert not np.allclose(run.tracks.x, bdm.simulate(base).tracks.x)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("contents", ["README.md", "docs/index.md"])
def test_every_page_is_listed(contents):
    linked = re.findall(r"\]\((?:docs/)?([\w-]+\.md)", (ROOT / contents).read_text("utf-8"))
    assert {page.name for page in MANUAL} - set(linked) <= {Path(contents).name}


def test_every_preset_and_command_is_listed():
    readme, presets = (path.read_text("utf-8") for path in (PAGES[0], ROOT / "docs/presets.md"))
    assert [name for name in preset_names() if f"`{name}`" not in presets] == []
    assert [
        name for name in typer.main.get_command(app).commands if f"`{name}`" not in readme
    ] == []


def test_the_references_are_what_their_script_writes(tmp_path):
    # In a process of its own, where no test has registered a kind.
    subprocess.run([sys.executable, ROOT / "scripts/make_reference.py", tmp_path], check=True)
    for name in ("scenario.md", "api.md"):
        kept, fresh = ((folder / name).read_text("utf-8") for folder in (ROOT / "docs", tmp_path))
        assert kept == fresh, "run scripts/make_reference.py"


@pytest.mark.parametrize(
    ("section", "prefix"),
    [
        ("Acquisition", "acquisition"),
        ("Imaging", "imaging"),
        ("Emitter", "imaging.emitters.spot"),
        ("Background", "imaging.background"),
        ("Camera", "imaging.camera"),
    ],
)
def test_values_outside_the_references_ranges_are_refused(section, prefix):
    text = (ROOT / "docs/scenario.md").read_text("utf-8")
    table = text.split(f"\n## {section}\n")[1].split("\n#")[0]
    rows = re.findall(
        r"^\| `(\w+)` \| (?:whole )?number(?:,| [>≥]) (\S+)(?: to (\S+))?", table, re.M
    )
    scenario = bdm.load_scenario("brownian")
    assert rows
    for key, low, high in rows:
        for end, step in [(low, -1), (high, 1)] if high else [(low, -1)]:
            outside = f"{float(end.replace(',', '')) + step:.15g}"
            with pytest.raises(bdm.InputError, match=rf"{key}: must be (greater|less|between)"):
                scenario.with_values({f"{prefix}.{key}": outside})


def test_the_site_builds_strictly_with_equations_and_search(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    model = (tmp_path / "model.html").read_text("utf-8")
    assert model.count('display="block"') == MODEL.count("$$") // 2
    assert not re.search(r"[$\\]", model.partition("<article")[2].partition("</article")[0])
    index = json.loads((tmp_path / "search/search_index.json").read_text("utf-8"))
    assert any("Gillespie" in entry["text"] for entry in index["docs"])


def test_the_citation_is_of_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == bdm.__version__
