import io

import pytest

from napari_bdm.cli.console import tolerate_any_encoding


def printed(monkeypatch, encoding, text):
    monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    tolerate_any_encoding()
    print(text, end="", flush=True)
    return stream.buffer.getvalue()


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "3 px² ± 1 µm, α, é, 细"),
        ("cp1252", "3 px² ± 1 µm, alpha, é, \\u7ec6"),
        ("cp1251", "3 px2 ± 1 µm, alpha, e, \\u7ec6"),
        ("cp936", "3 px2 ± 1 um, α, é, 细"),
        ("ascii", "3 px2 +/- 1 um, alpha, e, \\u7ec6"),
    ],
)
def test_only_what_a_code_page_lacks_is_spelt_in_ascii(monkeypatch, encoding, expected):
    assert printed(monkeypatch, encoding, "3 px² ± 1 µm, α, é, 细").decode(encoding) == expected


def test_a_file_name_that_is_not_text_keeps_its_bytes(monkeypatch):
    assert printed(monkeypatch, "utf-8", "a\udce9.csv") == b"a\xe9.csv"


def test_a_report_can_be_redirected_under_any_code_page(cli, tmp_path, monkeypatch):
    (tmp_path / "spots.csv").write_text("track_id,frame,y,x\n1,0,0,0\n1,1,0,3\n")
    monkeypatch.setattr("sys.stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp932"))
    assert cli("describe", tmp_path / "spots.csv").code == 0
    stream.flush()
    assert b"(px2)" in stream.buffer.getvalue()
