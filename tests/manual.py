"""Runs the examples in a page of the manual."""

import re
import shlex
import shutil
from pathlib import Path

import napari_bdm as bdm
from napari_bdm.model.spec import Kind


def blocks(text, languages="python|yaml|sh"):
    return re.findall(rf"^```({languages})\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def run_commands(code, cli):
    for words in commands(code):
        if words[0] == "cp":
            shutil.copy(*words[1:])
            continue
        assert words[0] == "napari-bdm", "mark what cannot be run here as a console block"
        command, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        outcome = cli(*command[1:])
        assert outcome.code == 0, f"{shlex.join(words)}\n{outcome.err}"
        if target:
            Path(target).write_text(outcome.out, encoding="utf-8")


def run_examples(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for family in Kind.__subclasses__():
        monkeypatch.setattr(family, "_registry", dict(family._registry))
    namespace = {"__name__": "__main__"}
    for language, code in blocks(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh":
            run_commands(code, cli)
        else:
            name = re.search(r"^# *(\S+\.yaml)", code, re.MULTILINE)
            path = Path(name[1] if name else "example.yaml")
            path.write_text(code, encoding="utf-8")
            assert bdm.load_scenario(path).marks
