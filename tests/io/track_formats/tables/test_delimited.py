"""One table, saved in the ways that people and spreadsheets save it."""

import pandas as pd
import pytest

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.track_files import read_tracks
from tests.io.track_samples import points, saved

pytestmark = pytest.mark.filterwarnings("error::napari_bdm.errors.Notice")
CLEAN = "particle,frame,x (µm),y (µm),mass\n3,0,1.5,-2.25,7.5\n3,1,1002.5,4,8\n8,1,6,7,9\n"
EXPECTED = [[3, 0, -4.5, 3, 7.5], [3, 1, 8, 2005, 8], [8, 1, 14, 12, 9]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()
VARIANTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(" (µm)", "_um").replace(",", "   ").replace("\n", " \n "),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1002", "1.002"),
    "thousands by spaces": GERMAN.replace("1002", "1\u202f002"),
    "quoted decimal commas": "\n".join(
        '"' + line.replace(";", '","') + '"' for line in GERMAN.splitlines()
    ),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "Greek mu": CLEAN.replace("µ", "μ"),
    "upper case": CLEAN.upper(),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "title rows": "sep=,\nCell 3, x and y by frame\n\n" + CLEAN,
    "a title of numbers": "512,256,100,0.16\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n  \n"),
    "comments": "# " + CLEAN + "# the end\n",
    "padding": CLEAN.replace(",", " , "),
    "trailing commas": "\n".join([LINES[0], *(f"{line}," for line in LINES[1:])]),
    "index column": "\n".join(f"{n or ''},{line}" for n, line in enumerate(LINES)),
    "rows out of order": "\n".join([LINES[0], *LINES[:0:-1]]),
    "minus sign": CLEAN.replace("-", "−"),
    "ids as floats": CLEAN.replace("\n3,", "\n3.0,").replace("\n8,", "\n8e0,"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_same_table(tmp_path, variant):
    table = read_tracks(saved(tmp_path, VARIANTS[variant]), pixel_um=0.5)
    assert table.to_numpy().tolist() == EXPECTED


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,0,1,2,5\n\n1,1,3", "line 5: only 3 of 5 cells"),
        ("1,0,1,2,5\n1,1,3,4,5,6\n", "line 4: 6 cells"),
        ('1,0,1,2,"a\nb"\n1,1,oops,4,5\n', "line 5: x is 'oops'"),
        ('1,0,1,2,5\n1,1,3,4,"cut', "line 4: a quoted cell"),
        ("1,0,1,2,5\n\n1,1,Infinity,4,5\n", "line 5: x is inf"),
        ("1,0,1,,5\n", "line 3: y is empty"),
        ("#DIV/0!,0,x1,2\n1,0,1,2,5\n1,-1,1,2,5\n", "line 5: frame is -1.*--first-frame"),
        ('1,999,1,2,5\n1,"1,000",1,2,5\n', "line 4: frame is '1,000'"),
        ('1,0,1.5,2,5\n1,1,2.5,2,5\n1,2,"3,5",2,5\n', "line 5: .*mixes commas and points"),
        (
            "".join(f"1,{n},1,2,5\n" for n in range(5)) + "Total,9,5,9,25",
            "line 8: track is 'Total'",
        ),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"tracks.txt, {message}"):
        read_tracks(saved(tmp_path, "A title\ntrack,frame,x,y,note\n" + rows))


def test_empty_cells_may_be_left_off_the_ends_of_rows(tmp_path):
    table = read_tracks(saved(tmp_path, "track,frame,x,y,note\n1,0,1,2\n1,1,3,4,odd\n1,2,5,6\n"))
    assert pd.isna(table["note"]).tolist() == [True, False, True]


def test_a_guessed_code_page_is_noticed_where_it_matters(tmp_path):
    path = saved(tmp_path, "track,frame,x,y,species\n1,0,1,2,vésicule\n".encode("cp1252"))
    with pytest.warns(Notice, match="not UTF-8"):
        assert read_tracks(path)["species"][0] == "vésicule"


def test_cut_utf16_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"line 4: .*cut short"):
        read_tracks(saved(tmp_path, CLEAN.encode("utf-16")[:-3]))


def test_with_no_header_columns_go_by_number(tmp_path):
    path = saved(tmp_path, "0 1.5 2.5 7\n1 3.5 4.5 7\n")
    with pytest.raises(InputError, match="by number"):
        read_tracks(path)
    table = read_tracks(path, columns={"frame": "1", "x": "2", "y": "3", "track_id": "4"})
    assert points(table) == [[7, 0, 2.5, 1.5], [7, 1, 4.5, 3.5]]
