"""Tables whose columns have types of their own: DataFrames and Parquet files."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from massive_pp.data.tables.table import Table, tidy
from massive_pp.errors import InputError

BATCH_CELLS = 1_000_000


class FrameTable(Table):
    """A DataFrame. An index with a name or with text comes first among the columns."""

    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        if frame.columns.empty:
            raise InputError(f"{name} has no columns.")
        levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
        labels = [
            level
            for level in levels
            if (level.name is not None or not pd.api.types.is_numeric_dtype(level))
            and level.name not in frame.columns
        ]
        self._frame = frame
        self._labels = [level.to_series() for level in labels]
        header = ["" if level.name is None else str(level.name) for level in labels]
        super().__init__(name, header + [str(column) for column in frame.columns])
        self.index = self.columns[: len(labels)] or self.index
        kinds = zip(self.columns[len(labels) :], frame.dtypes, strict=True)
        self.categorical = [c for c, kind in kinds if isinstance(kind, pd.CategoricalDtype)]

    def place(self, row: int) -> str:
        return f"{self.name}, index {self._frame.index[row - 1]}"

    def _read(self, positions: list[int], typed: bool) -> Iterator[list[pa.Array]]:
        shift = len(self._labels)
        columns = [
            self._labels[j] if j < shift else self._frame.iloc[:, j - shift] for j in positions
        ]
        size, step = len(self._frame), _batch_rows(positions)
        for start in range(0, size, step):
            arrays = [_cells(_to_arrow(c.iloc[start : start + step]), typed) for c in columns]
            yield [*arrays, pa.array(np.arange(start, min(start + step, size)) + 1)]


class ParquetTable(Table):
    """A Parquet file. Its rows are numbered from 1."""

    def __init__(self, path: Path, name: str) -> None:
        self._path = path
        try:
            schema = pyarrow.parquet.read_schema(path)
        except (OSError, pa.ArrowException) as error:
            raise _damaged(name, error) from error
        self._fields = schema.names
        super().__init__(name, schema.names)
        saved = schema.pandas_metadata or {}
        saved_index = saved.get("index_columns", [])
        kinds = {entry["name"]: entry["pandas_type"] for entry in saved.get("columns", [])}
        self.categorical = [c for c in self.columns if kinds.get(c) == "categorical"]
        self.index += [
            c for c, f in zip(self.columns, self._fields, strict=True) if f in saved_index
        ]

    def _read(self, positions: list[int], typed: bool) -> Iterator[list[pa.Array]]:
        fields = [self._fields[position] for position in positions]
        row = 1
        try:
            with pyarrow.parquet.ParquetFile(
                self._path, buffer_size=1 << 16, pre_buffer=False
            ) as file:
                for batch in file.iter_batches(_batch_rows(positions), columns=fields):
                    arrays = [_cells(batch[field], typed) for field in fields]
                    yield [*arrays, pa.array(np.arange(row, row + len(batch)))]
                    row += len(batch)
        except (OSError, pa.ArrowException) as error:
            raise _damaged(self.name, error) from error


def _batch_rows(positions: list[int]) -> int:
    return max(1, BATCH_CELLS // max(1, len(positions)))


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is a damaged Parquet file ({error}). Download or save it again.")


def _to_arrow(column: pd.Series) -> pa.Array:
    """Arrow's own conversion, or text for mixed types and those that it would make numbers of."""
    kind = column.dtype
    if isinstance(kind, pd.CategoricalDtype):
        kind = kind.categories.dtype
    if kind.kind != "m" and not isinstance(kind, pd.PeriodDtype | pd.IntervalDtype):
        with suppress(pa.ArrowException, TypeError, OverflowError):
            cells = pa.array(column, from_pandas=True)
            return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    texts = [None if gap else str(x) for x, gap in zip(column, column.isna(), strict=True)]
    return pa.array(texts, pa.string())


def _cells(cells: pa.Array, typed: bool) -> pa.Array:
    """A column as text, or as floats if it holds numbers and those are welcome."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    elif typed and (pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)):
        return pc.cast(cells, pa.float64(), safe=False)
    try:
        return tidy(pc.cast(cells, pa.string()))
    except pa.ArrowException:  # Lists, and bytes that are not UTF-8.
        return pa.array([None if x is None else str(x) for x in cells.to_pylist()], pa.string())
