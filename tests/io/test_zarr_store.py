import io
import os

import pytest

from tests.saving_support import small_run


@pytest.mark.parametrize("format", ["geff", "ome-zarr"])
@pytest.mark.slow
def test_temporary_paths_are_little_longer_than_the_final_ones(tmp_path, monkeypatch, format):
    """Windows ends a path at 260 characters."""
    lengths, real_open = [], io.open

    def measured(file, *arguments, **options):
        if str(file).startswith(str(tmp_path)):
            lengths.append(len(os.fspath(file)))
        return real_open(file, *arguments, **options)

    monkeypatch.setattr(io, "open", measured)
    folder = small_run().save(tmp_path / "run", formats=[format])
    assert 0 < max(lengths) - max(len(str(path)) for path in folder.rglob("*")) <= 42
