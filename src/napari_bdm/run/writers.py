"""Writes each format of a run into a folder."""

import hashlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from napari_bdm.errors import Notice
from napari_bdm.io.csv_table import write_csv
from napari_bdm.io.memory import release_memory
from napari_bdm.io.movie_formats import ctc
from napari_bdm.io.movie_formats.imagej import write_imagej
from napari_bdm.io.movie_formats.ome_tiff import write_ome_tiff
from napari_bdm.io.movie_formats.spotiflow import write_spotiflow
from napari_bdm.io.movie_formats.stored_tiff import StoredTiff
from napari_bdm.io.stack import Stack
from napari_bdm.progress import Progress
from napari_bdm.run import targets
from napari_bdm.run.fingerprints import TableRecord
from napari_bdm.run.formats import FORMATS, GIF_FRAMES, HISTORY, IMAGE_FILES, TABLE_FILES
from napari_bdm.run.source import Source
from napari_bdm.tracks.lineage import PARENTS, lineage_of, with_lineage

Step = Callable[[Progress], None]

_MP4_SIDE, _GIF_SIDE = 900, 600
_MANY_ROWS = 250_000
_WITHOUT_TABLE = {"csv", "ome-tiff", "imagej", "ome-zarr", "clean"}
"""Formats that never need the whole track table in memory."""
_READ_AS_WHOLE_TRUTH = {"ctc", "isbi", "heatmap", "regime-labels", "spotiflow"}


class Writers:
    """Frames are rendered once, for the OME-TIFFs; the other formats read them from there."""

    def __init__(self, source: Source, folder: Path, formats: list[str]) -> None:
        self._source, self._folder, self._formats = source, folder, formats
        self.tables: dict[str, dict[str, Any]] = {}
        self.history_fingerprint: str | None = None

    def steps(self) -> list[Step]:
        """Each is one pass over the frames or the rows."""
        if "ctc" in self._formats:
            ctc.check_label(int(self._visible["track_id"].to_numpy().max(initial=0)))
        if self._source.real and (names := sorted(_READ_AS_WHOLE_TRUTH & {*self._formats})):
            message = (
                f"{', '.join(names)} can mark only the added spots, so a program that trains or "
                f"scores on it will take the spots of {self._source.real.name} for background"
            )
            warnings.warn(message, Notice, stacklevel=2)
        images = ["movie", "labels", *(["original"] if self._source.real else [])]
        known: dict[str, list[Step]] = {
            "csv": [self._tables],
            "ome-tiff": [partial(self._image, image) for image in images],
            "imagej": [partial(self._imagej, "movie"), partial(self._imagej, "labels")],
            "ome-zarr": [self._zarr_movie, self._zarr_labels],
            "ctc": [self._ctc_truth, self._ctc_images],
            "mp4": [self._mp4],
            "gif": [self._gif],
            "clean": [partial(self._image, "clean")],
            "heatmap": [self._heat_map],
            "regime-labels": [self._regime_labels],
            "spotiflow": [self._spotiflow],
            **{name: [partial(self._tracks, name)] for name in ("isbi", "trackmate", "geff")},
        }
        return [step for name in self._formats for step in known[name]]

    def _path(self, format: str) -> Path:
        return self._folder / FORMATS[format].files[0]

    def _stored(self, image: str) -> Stack:
        stack, path = self._source.stack(image), self._folder / IMAGE_FILES[image]
        return replace(
            stack, frame=StoredTiff(path, stack.shape, self._source.image_identity(image))
        )

    @cached_property
    def _spots(self) -> targets.VisibleRows:
        return targets.VisibleRows(self._source)

    @cached_property
    def _visible(self) -> pd.DataFrame:
        """Other programs would count a dark or absent spot as one that a tracker missed."""
        table = self._source.tracks
        return with_lineage(table[table["visible"]], lineage_of(table))

    def _tiff(self, stack: Stack, name: str, progress: Progress) -> None:
        stack = replace(stack, identity=self._source.image_identity(name))
        write_ome_tiff(stack, self._folder / f"{name}.ome.tif", progress)

    def _tables(self, progress: Progress) -> None:
        source = self._source
        for name, file in TABLE_FILES.items():
            parts = self._track_parts(progress) if name == "tracks" else [source.table(name)]
            record = TableRecord()
            write_csv(map(record.add, parts), self._folder / file)
            self.tables[file] = record.to_data()
        source.save_history(path := self._folder / HISTORY)
        if path.exists():
            with path.open("rb") as history:
                self.history_fingerprint = hashlib.file_digest(history, "sha256").hexdigest()
        if source.row_count > _MANY_ROWS:
            release_memory()

    def _track_parts(self, progress: Progress) -> Iterator[pd.DataFrame]:
        source, done = self._source, 0
        for part in source.track_parts() if {*self._formats} <= _WITHOUT_TABLE else [source.tracks]:
            progress(done, max(source.row_count, 1))
            done += len(part)
            yield part

    def _image(self, image: str, progress: Progress) -> None:
        self._tiff(self._source.stack(image), image, progress)

    def _heat_map(self, progress: Progress) -> None:
        self._tiff(targets.heat_map(self._source, self._spots), "heatmap", progress)

    def _regime_labels(self, progress: Progress) -> None:
        stack = targets.regime_labels(self._source, self._spots, self._stored("labels"))
        self._tiff(stack, "regime-labels", progress)

    def _imagej(self, image: str, progress: Progress) -> None:
        write_imagej(self._stored(image), self._folder / f"{image}.imagej.tif", progress)

    def _zarr_movie(self, progress: Progress) -> None:
        from napari_bdm.io.movie_formats.ome_zarr import write_ome_zarr

        write_ome_zarr(self._stored("movie"), self._path("ome-zarr"), progress)

    def _zarr_labels(self, progress: Progress) -> None:
        from napari_bdm.io.movie_formats.ome_zarr import add_labels

        add_labels(self._stored("labels"), self._path("ome-zarr"), progress)

    def _ctc_truth(self, progress: Progress) -> None:
        ctc.write_ctc_truth(self._stored("labels"), self._path("ctc"), self._visible, progress)

    def _ctc_images(self, progress: Progress) -> None:
        ctc.write_ctc_images(self._stored("movie"), self._path("ctc"), progress)

    def _spotiflow(self, progress: Progress) -> None:
        write_spotiflow(self._stored("movie"), self._visible, self._path("spotiflow"), progress)

    def _tracks(self, format: str, progress: Progress) -> None:
        from napari_bdm.io.track_files import write_tracks
        from napari_bdm.io.track_formats.isbi import NO_LINEAGE_IN_ISBI

        table, acquisition = self._visible, self._source.scenario.acquisition
        if format == "isbi" and PARENTS in table:
            # The writer's own notice would name the hidden folder.
            warnings.warn(NO_LINEAGE_IN_ISBI, Notice, stacklevel=2)
            table = table.drop(columns=PARENTS)
        write_tracks(
            table,
            self._path(format),
            format=format,
            image=self._path("imagej").name if "imagej" in self._formats else None,
            image_shape=(acquisition.frames, *acquisition.shape),
        )

    def _mp4(self, progress: Progress) -> None:
        from napari_bdm.io.movie_formats.mp4 import write_mp4
        from napari_bdm.run.preview import FRAMES_PER_S, Preview

        movie = self._stored("movie")
        preview = Preview(self._source.scenario, movie, self._spots, _MP4_SIDE)
        pictures = preview.pictures(movie.shape[0], progress)
        write_mp4(pictures, preview.size, FRAMES_PER_S, self._path("mp4"))

    def _gif(self, progress: Progress) -> None:
        from napari_bdm.io.movie_formats.gif import write_gif
        from napari_bdm.run.preview import FRAMES_PER_S, Preview

        movie = self._stored("movie")
        if movie.shape[0] > GIF_FRAMES:
            message = f"the GIF shows the first {GIF_FRAMES} frames; an MP4 shows all"
            warnings.warn(message, Notice, stacklevel=2)
        preview = Preview(self._source.scenario, movie, self._spots, _GIF_SIDE)
        pictures = preview.pictures(min(movie.shape[0], GIF_FRAMES), progress)
        write_gif(pictures, preview.palette(), FRAMES_PER_S, self._path("gif"))
