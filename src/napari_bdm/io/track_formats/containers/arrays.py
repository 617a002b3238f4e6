"""Tables in Parquet files and in NumPy's .npy files."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from napari_bdm.io.track_formats.raw_tracks import check_size, damaged
from napari_bdm.io.track_formats.tables.parts import Part, may_be_table, table_part
from napari_bdm.io.track_formats.tables.sheets import (
    Sheet,
    check_shape,
    matrix_columns,
    sheet_of_columns,
)


def parquet_parts(path: Path, mapping: Mapping[str, str]) -> list[Part]:
    import pyarrow.parquet as pq

    with damaged("Parquet file"):
        fields = [field for field in pq.read_schema(path) if _is_plain(field)]
    titles = [field.name for field in fields]
    return [table_part(path.name, titles, partial(_read_parquet, path, titles), mapping)]


def npy_parts(path: Path, mapping: Mapping[str, str]) -> list[Part]:
    with damaged("NumPy file"):
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim == 1 and array.dtype.names:
        columns = {name: array[name] for name in array.dtype.names if array[name].ndim == 1}
    elif may_be_table(array.shape, array.dtype):
        columns = matrix_columns(array)
    else:
        return []
    check_shape(len(array), len(columns))
    return [
        table_part(path.name, list(columns), partial(sheet_of_columns, columns, "NumPy"), mapping)
    ]


def _is_plain(field: pa.Field) -> bool:
    """Whether a column has one number or text in each row, and is not pandas' row number."""
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    is_text = pa.types.is_string(kind) or pa.types.is_large_string(kind)
    is_value = pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or is_text
    return is_value and not field.name.startswith("__index_level_")


def _read_parquet(path: Path, titles: list[str]) -> Sheet:
    import pyarrow.parquet as pq

    with damaged("Parquet file"), pq.ParquetFile(path, read_dictionary=titles) as file:
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        check_shape(sum(group.num_rows for group in groups), len(titles))
        check_size(sum(group.total_byte_size for group in groups))
        table = file.read(titles, use_pandas_metadata=False)
        check_size(sum(_text_bytes(chunk) for column in table.columns for chunk in column.chunks))
        return sheet_of_columns({title: _decoded(table[title]) for title in titles})


def _text_bytes(values: pa.Array) -> int:
    """Return the size of a column of text, of which the file holds each value only once."""
    if not pa.types.is_dictionary(values.type) or pa.types.is_primitive(values.type.value_type):
        return 0
    return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0


def _decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_floating(column.type):
        return pc.if_else(pc.is_nan(column), None, column.cast(pa.float64()))
    is_number = pa.types.is_integer(column.type) or pa.types.is_boolean(column.type)
    return column if is_number else column.cast(pa.string())
