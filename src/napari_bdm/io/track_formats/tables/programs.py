"""The conventions of the programs that write tracks as tables. Each program is one row of data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from napari_bdm.io.track_formats.column_names import find_roles, parse_name
from napari_bdm.io.track_formats.options import option
from napari_bdm.io.track_formats.units import BLANK, PIXEL


@dataclass(frozen=True)
class Program:
    """How to recognise a program's table, and what its numbers mean.

    Headings are matched by regular expressions, in lower case and without punctuation. A heading
    that states a unit, such as "X (nm)", matches both `x` and `x:nm`.
    """

    name: str | None
    signature: str = ""  # Patterns between spaces. Each must match a heading.
    sequence: str = ""  # A pattern for all the headings in their order, joined by commas.
    columns: Mapping[str, str] = field(default_factory=dict)  # By role; the first match wins.
    unit: str | None = PIXEL  # None if positions follow the calibration of the image.
    time_unit: str | None = None
    origin: float = 0.0
    first_frame: int = 0
    assumed: tuple[str, ...] = ()  # The conventions that the program does not settle.
    guesses: Mapping[str, str] = field(default_factory=dict)  # The notice for some of those.
    parent: str = ""  # The column with the id of each track's parent.
    invented: str = ""  # The column that flags the points put in to bridge gaps.
    refusal: str = ""  # What to say if the table lacks the columns of tracks.


_ALL = ("unit", "origin", "first_frame")
_OUR_KEYS = "trackid,frame,(z,)?y,x(,.*)?"

OUR_LAYOUT = Program(None, sequence=_OUR_KEYS, assumed=("unit",), parent="parenttrackid")
OURS = Program("napari-bdm", "species regime", _OUR_KEYS)
UNKNOWN = Program(None, assumed=_ALL, parent="parenttrackid")
MATLAB = Program(
    None,
    origin=1,
    first_frame=1,
    assumed=_ALL,
    guesses={
        "origin": "positions are taken to count from 1, as in MATLAB; if not, give "
        + option("origin"),
        "first_frame": "frames are taken to count from 1, as in MATLAB; if not, give "
        + option("first_frame"),
    },
)

# The first row that fits is used. Ours come first, because a table that we have converted keeps
# the other columns of the program that it came from.
PROGRAMS = (
    OURS,
    OUR_LAYOUT,
    *(
        Program(
            "Imaris",
            f"positionx {signature}",
            columns={"track_id": "trackid parent", "time_s": "time birth"},
            unit=None,
            first_frame=1,
            assumed=("origin",),
        )
        for signature in ("collection", "unit|category time|timeindex|birth trackid|parent")
    ),
    Program("TrackMate", "positionx quality|radius|visibility|positiont", unit=None),
    Program("TrackMate", "spotid quality", unit=None),
    Program(
        "TrackMate",
        "trackid numberspots|trackxlocation|trackduration|trackmeanspeed",
        unit=None,
        refusal="this is TrackMate's tracks table, with a row for each track; give the spots table",
    ),
    Program(
        "TrackMate",
        "spotsourceid spottargetid",
        unit=None,
        refusal="this is TrackMate's edges table, with a row for each link; give the spots table",
    ),
    Program("MosaicSuite", "trajectory frame m0|npscore", origin=0.5),
    Program(
        "ThunderSTORM",
        "frame x:(nm|px|um) (intensity|offset|bkgstd):(photon|adu)|uncertainty(xy)?:nm|sigma1?:nm",
        origin=0.5,
        first_frame=1,
    ),
    Program("ThunderSTORM", "x:nm", "id,frame,x,y,.*", origin=0.5, first_frame=1),
    Program(
        "Spot-On",
        sequence="(unnamed0,)?frame,t,trajectory,x,y",
        unit="um",
        time_unit="s",
        assumed=_ALL,
        guesses={
            "unit": "it names no units, but has the columns of Spot-On, so it is taken to be in µm "
            f"and seconds; if it is not in µm, give {option('unit')}"
        },
    ),
    Program(
        "Spot-On",
        "xy1 xy2 frame timestamp",
        columns={"x": "xy1", "y": "xy2"},
        unit="um",
        time_unit="s",
        first_frame=1,
        assumed=("unit", "origin"),
    ),
    Program(
        "Manual Tracking",
        "track(n[or]?)? slicen[or]?",
        columns={"frame": "slicen[or]?"},
        first_frame=1,
    ),
    Program(
        "Manual Tracking",
        "track slice distance velocity pixelvalue",
        columns={"frame": "slice"},
        first_frame=1,
    ),
    Program("Manual Tracking", "trackn timepoint quantifsgl", unit=None),
    Program(
        "CellProfiler",
        r"imagenumber \w*(location|areashape)centerx",
        columns={
            "track_id": r"\w*trackobjectslabel\d*",
            "frame": "imagenumber",
            **{axis: rf"\w*locationcenter{axis} \w*areashapecenter{axis}" for axis in "zyx"},
        },
        first_frame=1,
        refusal="CellProfiler has not linked these objects; add its module TrackObjects",
    ),
    Program(
        "CellProfiler",
        r"imagenumber \w*trackobjectslabel\d*",
        columns={"track_id": r"\w*trackobjectslabel\d*", "frame": "imagenumber"},
        first_frame=1,
        refusal="it has no positions; export Location_Center_X and _Y from CellProfiler too",
    ),
    Program(
        "PALMTracer",
        "track plane centroidx:(px|pix)",
        columns={"frame": "plane"},
        first_frame=1,
        assumed=("origin",),
    ),
    Program(
        "ilastik",
        "labelimageid centeroftheobject0",
        columns={axis: f"centeroftheobject{number}" for number, axis in enumerate("xyz")},
        parent="parenttrackid",
    ),
    Program("Icy", "icytrack", columns={"track_id": "icytrack"}, invented="virtual"),
    Program("btrack", "parent root generation|dummy", parent="parent", invented="dummy"),
    Program("btrack", "id t dummy", invented="dummy"),
    Program("ultrack", "trackid t parenttrackid", parent="parenttrackid"),
    Program("trackpy", "particle mass ecc|rawmass|ep", assumed=("unit",)),
    Program("AnDi", "trajidx frame", assumed=("unit", "first_frame")),
    Program("napari", "axis0 axis1 axis2"),
    Program("Balsollier et al.", "tracknumber motiontype", first_frame=1),
    Program(
        None,
        "frame t trajectory x y",
        assumed=_ALL,
        guesses={
            "unit": "it names no unit, so positions are taken as pixels, but it holds the columns "
            f"of Spot-On, which are in µm; if these are too, give {option('unit', 'um')}"
        },
    ),
    Program(
        None,
        sequence="(unnamed0,)?trajectory,frame,x,y(,z.*)?",
        assumed=_ALL,
        guesses={
            "origin": "its columns begin as MosaicSuite's do, but lack its moments, so no position "
            f"was shifted; if MosaicSuite wrote it, give {option('origin', 0.5)}"
        },
    ),
    # TrackMate and Imaris have these headings too, so the unit is in doubt.
    Program(None, "positionx", unit=BLANK, assumed=_ALL),
)


def recognise(titles: Sequence[str], mapping: Mapping[str, str]) -> tuple[Program, dict[str, int]]:
    """Return the program that wrote these headings, and the column number of each role."""
    names = [parse_name(title) for title in titles]
    sequence = ",".join(name.key for name in names if name.key)
    forms = "\n".join(f"{name.key}\n{name.key}:{name.unit}" for name in names).lower()

    def fits(program: Program) -> bool:
        return re.fullmatch(program.sequence or ".*", sequence) is not None and all(
            re.search(f"(?m)^({pattern})$", forms) for pattern in program.signature.split()
        )

    program = next(filter(fits, PROGRAMS), UNKNOWN)
    return program, find_roles(titles, mapping, program.columns)
