import itertools
import json
import os
import shutil
from pathlib import Path

import pytest

from napari_bdm.errors import InputError
from napari_bdm.io.atomic import atomic_file
from napari_bdm.io.atomic_folder import atomic_folder, recover
from napari_bdm.io.record import RecordKind
from tests.saving_support import contents, start_python, wait_until

KIND = RecordKind("thing", "thing.json", version=1)
OLD = {"a": "old", "gone/b": "old", "both/c": "old"}
NEW = {"a": "new", "come/d": "new", "both/c": "new"}


def write(folder, files, **options):
    with atomic_folder(folder, KIND, **options) as temporary:
        for name, text in files.items():
            (temporary / name).parent.mkdir(exist_ok=True)
            (temporary / name).write_text(text)
        KIND.write(temporary, {})
    return folder


@pytest.fixture
def earlier(tmp_path):
    folder = write(tmp_path / "out", OLD)
    (folder / "both/mine").write_text("the user's")
    return folder


@pytest.mark.parametrize("name", ["scenario.yaml", "thing.json", ".hidden"])
def test_a_folder_that_is_not_ours_is_never_touched(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="left as it is"):
        write(tmp_path, NEW, overwrite=True)
    assert contents(tmp_path) == {name: b"{}"}


def test_the_current_folder_can_be_written_if_it_is_empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".DS_Store").touch()
    write(Path(), {"a": "new"})
    assert set(contents(Path())) == {".DS_Store", "a", "thing.json"}


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    for folder, message in [("file", "is a file"), ("file/out", "cannot write .*out")]:
        with pytest.raises(InputError, match=message):
            write(tmp_path / folder, NEW)


@pytest.mark.skipif(os.name == "nt", reason="Windows drops '..' before it looks")
def test_a_path_back_out_of_a_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        write(tmp_path / "missing/../out", NEW)
    assert not contents(tmp_path)


def test_an_error_names_the_users_folder_and_not_the_hidden_one(tmp_path):
    with pytest.raises(InputError) as caught, atomic_folder(tmp_path / "out", KIND) as temporary:
        raise InputError(f"cannot write {temporary / 'a'}")
    assert str(caught.value) == f"cannot write {tmp_path / 'out' / 'a'}"


def test_a_folder_without_the_right_to_write_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("os.access", lambda *_: False)  # The tests may run as root.
    with pytest.raises(InputError, match="may not be written"):
        write(tmp_path / "deep/out", NEW)
    assert not contents(tmp_path)


def test_a_users_file_deep_in_the_way_stops_the_exchange(earlier):
    before = contents(earlier)
    with pytest.raises(InputError, match="mine is not part"):
        write(earlier, NEW | {"both/mine": "ours"}, overwrite=True)
    assert contents(earlier) == before


def test_an_exchange_that_fails_or_is_killed_at_any_rename_is_undone(earlier, tmp_path):
    before, rename = contents(earlier), Path.replace
    for fatal in itertools.count():
        calls, killed = itertools.count(), tmp_path / f"killed-{fatal}"

        def failing(source, destination, calls=calls, fatal=fatal, killed=killed):
            if source.name == destination.name and next(calls) == fatal:
                shutil.copytree(earlier, killed, ignore=shutil.ignore_patterns("lock"))
                raise PermissionError(13, "in use")
            return rename(source, destination)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Path, "replace", failing)
            try:
                write(earlier, NEW, overwrite=True)
                break
            except InputError as error:
                assert "in use" in str(error)
        assert (killed / "thing.json").exists() == (fatal == 0)
        recover(killed)
        assert contents(killed) == contents(earlier) == before
    assert fatal == 8
    fresh = contents(write(tmp_path / "fresh", NEW))
    assert contents(earlier) == fresh | {"both/mine": b"the user's"}


def block_renames(monkeypatch, is_blocked):
    """Fail as Windows does while another program, such as a virus scanner, holds a file open."""
    replace, error = Path.replace, PermissionError(13, "in use")
    error.winerror = 32

    def failing(source, destination):
        if is_blocked(source):
            raise error
        return replace(source, destination)

    monkeypatch.setattr(Path, "replace", failing)
    monkeypatch.setattr("napari_bdm.io.atomic._RETRY_WAITS_S", (0, 0, 0))


def test_a_rename_that_is_blocked_for_a_moment_is_tried_again(earlier, tmp_path, monkeypatch):
    blocks = itertools.cycle([True, True, False])
    block_renames(monkeypatch, lambda _: next(blocks))
    fresh = contents(write(tmp_path / "fresh", NEW))
    assert contents(write(earlier, NEW, overwrite=True)) == fresh | {"both/mine": b"the user's"}
    with atomic_file(tmp_path / "file") as temporary:
        temporary.write_text("whole")
    assert (tmp_path / "file").read_text() == "whole"


@pytest.mark.parametrize(("name", "held"), [("out", "new/come/d"), ("fresh", "new")])
def test_finished_work_is_kept_if_the_block_lasts(earlier, tmp_path, monkeypatch, name, held):
    before, expected = contents(earlier), contents(write(tmp_path / "expected", NEW))
    block_renames(monkeypatch, lambda source: source.match(held))
    with pytest.raises(InputError, match="holds one of its files open") as caught:
        write(tmp_path / name, NEW, overwrite=True)
    (copy,) = tmp_path.glob(f"{name}-*")
    assert f"the result is in {copy}" in str(caught.value)
    assert (contents(copy), contents(earlier)) == (expected, before)


@pytest.mark.parametrize("name", ["out", "new"])
def test_a_live_writer_is_respected_and_a_killed_one_is_cleared_away(earlier, tmp_path, name):
    code = (
        "import sys, pathlib, napari_bdm.io.atomic_folder as f\n"
        "kind = f.RecordKind('thing', 'thing.json', 1)\n"
        "with f.atomic_folder(pathlib.Path(sys.argv[1]), kind, overwrite=True) as temporary:\n"
        "    (temporary / 'half').touch(); input()"
    )
    before = contents(tmp_path)
    with start_python("-c", code, tmp_path / name, stdin=-1) as writer:
        wait_until(lambda: list(tmp_path.rglob("half")))
        with pytest.raises(InputError, match="being written by another process"):
            write(tmp_path / name, NEW, overwrite=True)
        writer.kill()
        writer.wait()
    assert {n: data for n, data in contents(tmp_path).items() if "partial" not in n} == before
    write(tmp_path / name, NEW, overwrite=True)
    assert not list(tmp_path.rglob("*partial*"))


def test_a_record_that_names_files_outside_its_folder_is_refused(earlier, tmp_path):
    (tmp_path / "other").write_text("kept")
    record = json.loads((earlier / "thing.json").read_text())
    (earlier / "thing.json").write_text(json.dumps(record | {"files": {"../other": 4}}))
    with pytest.raises(InputError, match="damaged"):
        write(earlier, NEW, overwrite=True)
    assert (tmp_path / "other").read_text() == "kept"


def test_links_are_kept_and_nothing_is_removed_through_one(earlier, tmp_path):
    (earlier / "gone").rename(tmp_path / "archive")
    try:
        (earlier / "gone").symlink_to(tmp_path / "archive")
        (tmp_path / "link").symlink_to(earlier)
    except OSError:
        pytest.skip("this account may not make links")
    write(tmp_path / "link", NEW, overwrite=True)
    assert (tmp_path / "link").is_symlink() and (earlier / "a").read_text() == "new"
    assert contents(tmp_path / "archive") == {"b": b"old"}
