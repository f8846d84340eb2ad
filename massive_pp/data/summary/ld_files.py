"""Reading correlations between variants: a square matrix, or a list of pairs."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from massive_pp.arrays import Floats
from massive_pp.data.summary import formats
from massive_pp.data.summary.variant import examples
from massive_pp.data.tables import ROW, Source, Table, open_table
from massive_pp.data.tables.cells import readings
from massive_pp.errors import InputError

type LdSource = Source | ArrayLike

_FIRST = ("SNP_A", "ID_A", "SNP1", "rsid1", "variant1")
_SECOND = ("SNP_B", "ID_B", "SNP2", "rsid2", "variant2")
_SIGNED = ("R", "PHASED_R", "UNPHASED_R", "correlation")
_SQUARED = ("R2", "R^2", "R²", "RSQ", "R_squared", "PHASED_R2", "UNPHASED_R2")
# PLINK 2 says which allele the sign refers to: the major one, or the reference one.
_CODED = (("MAJ", "NONMAJ"), ("REF", "ALT"))


@dataclass(frozen=True)
class LdFile:
    """A source of correlations, which is read only once the variants are known."""

    name: str
    size: int
    labels: list[str] | None
    read: Callable[[list[int]], Floats]
    """The correlations among the variants at these distinct places; NaN where there is none."""
    is_list: bool = False
    """Lists leave out the pairs that are not correlated."""


def open_ld(source: LdSource) -> LdFile:
    if isinstance(source, np.ndarray | list | tuple) or _has_no_labels(source):
        return _from_array(source)
    table = open_table(source, name="the LD matrix")
    first, second = formats.find(_FIRST, table.columns), formats.find(_SECOND, table.columns)
    signed, squared = formats.find(_SIGNED, table.columns), formats.find(_SQUARED, table.columns)
    if first and second and signed:
        return _from_pairs(table, first[0], second[0], signed[0])
    if squared and ((first and second) or squared[0] == table.columns[0]):
        raise InputError(
            f"{table.name} holds squared correlations (r², in the column {squared[0]}), but the "
            "signs are needed. Compute r itself: --r in PLINK 1.9, --r-unphased in PLINK 2."
        )
    return _from_square(table)


def _has_no_labels(source: object) -> bool:
    return isinstance(source, pd.DataFrame) and all(
        pd.api.types.is_integer_dtype(axis) for axis in source.axes
    )


def _from_array(source: object) -> LdFile:
    try:
        matrix = np.asarray(source, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The LD matrix must be a square array of numbers: {error}.") from error
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The LD matrix has shape {matrix.shape}, and must be square.")
    return LdFile("the LD matrix", len(matrix), None, lambda places: matrix[np.ix_(places, places)])


def _from_square(table: Table) -> LdFile:
    """Labels may be in the header, in a column at the edge, or in both, in any order."""
    columns, labels = _columns_and_labels(table)
    size = len(columns)

    def read(places: list[int]) -> Floats:
        matrix = np.empty((len(places), len(places)))
        target = np.full(size, -1)
        target[places] = np.arange(len(places))
        start = 0
        for batch in table.batches([columns[place] for place in places], typed=True):
            rows = target[start : start + len(batch)]
            start += len(batch)
            wanted = batch.filter(pa.array(rows >= 0))
            for j, place in enumerate(places):
                matrix[rows[rows >= 0], j] = table.numbers(wanted, columns[place])
        return matrix

    return LdFile(table.name, size, labels, read)


def _columns_and_labels(table: Table) -> tuple[list[str], list[str] | None]:
    """The columns of numbers in the order of the rows, and the variants that they stand for."""
    edges: dict[str, list[str]] = {column: [] for column in table.columns[:2] + table.columns[-1:]}
    for batch in table.batches(list(edges)):
        for column, cells in edges.items():
            cells += batch[column].fill_null("").to_pylist()

    by_key = {_key(column): column for column in table.columns}
    for labels in edges.values():
        if table.has_header and any(not readings(x) and _key(x) in by_key for x in labels):
            if strays := [label for label in labels if _key(label) not in by_key]:
                raise InputError(
                    f"{table.name}: the rows {examples(strays)} have no column of the same name. "
                    "Label the rows and the columns with the same variants."
                )
            return [by_key[_key(label)] for label in labels], labels

    first = edges[table.columns[0]]
    if not first or len(table.columns) - len(first) not in (0, 1):
        raise InputError(
            f"{table.name} has {len(first):,} rows and {len(table.columns):,} columns. Give a "
            "square matrix, or a list with the columns SNP_A, SNP_B and R."
        )
    columns = table.columns[-len(first) :]
    has_row_names = len(columns) < len(table.columns) and not _only_count(first)
    has_column_names = table.has_header and not _only_count(columns)
    if has_row_names and has_column_names and first != columns:
        raise InputError(
            f"{table.name}: its rows ({examples(first, 3)}) and columns ({examples(columns, 3)}) "
            "have different labels. Label both with the same variants."
        )
    return columns, first if has_row_names else columns if has_column_names else None


def _key(label: str) -> str:
    """R rewrites a header's 1:234 as X1.234."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", label.casefold()))


def _only_count(names: list[str]) -> bool:
    """Whether these are the numbers that R and pandas write in place of labels."""
    numbers = [name.lstrip("VX") for name in names]
    return any(numbers == [str(first + j) for j in range(len(names))] for first in (0, 1))


def _from_pairs(table: Table, first: str, second: str, value: str) -> LdFile:
    ends = [[first, *_allele_columns(table, "A")], [second, *_allele_columns(table, "B")]]
    columns = [*ends[0], *ends[1], value]

    def labels_of(batch: pa.RecordBatch, end: list[str]) -> pa.Array:
        return pc.binary_join_element_wise(*(batch[c] for c in end), "_", null_handling="skip")

    seen: dict[str, None] = {}
    for batch in table.batches(columns):
        for end in ends:
            seen.update(dict.fromkeys(pc.unique(labels_of(batch, end)).to_pylist()))
    labels = list(seen)

    def read(places: list[int]) -> Floats:
        wanted = pa.array([labels[place] for place in places], pa.string())
        matrix = np.full((len(places), len(places)), np.nan)
        for batch in table.batches(columns):
            i, j = (pc.index_in(labels_of(batch, end), wanted) for end in ends)
            both = pc.and_(i.is_valid(), j.is_valid())
            pairs = batch.filter(both)
            r = table.numbers(pairs, value)
            if np.isnan(r).any():
                place = table.place(pairs[ROW][int(np.argmax(np.isnan(r)))].as_py())
                raise InputError(f"{place}: the correlation is missing. Fill it in, or remove it.")
            matrix[i.filter(both).to_numpy(), j.filter(both).to_numpy()] = r
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        return np.where(np.isnan(matrix), np.eye(len(places)), matrix)

    return LdFile(table.name, len(labels), labels, read, is_list=True)


def _allele_columns(table: Table, end: str) -> list[str]:
    for names in _CODED:
        coded, other = (formats.find([name + end], table.columns) for name in names)
        if coded:
            return [coded[0], *other[:1]]
    return []
