"""Which column plays which part, and how each becomes numbers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from massive_pp.arrays import Floats
from massive_pp.data.limits import MAX_INDICATORS, check_candidate_count
from massive_pp.data.tables import ROW, Table
from massive_pp.data.tables.cells import is_blank, readings
from massive_pp.errors import InputError

type Kind = Literal["number", "logical", "text", "empty"]

LOGICAL = ("false", "true")
PROBED_CELLS = 200
LARGEST = 1e100
"""Larger values would overflow when squared and summed."""


@dataclass(frozen=True)
class Roles:
    """The columns of an analysis, under the names that the table gives them."""

    exposure: str
    outcome: str
    candidates: list[str]
    covariates: list[str]
    kinds: dict[str, Kind]
    """What each column that was considered holds, whether or not it is used."""
    levels: dict[str, list[str]]
    """The categories of each text covariate."""

    @property
    def columns(self) -> list[str]:
        """The columns in use, in the order of `design_rows`."""
        return [*self.covariates, *self.candidates, self.exposure, self.outcome]

    @property
    def owners(self) -> list[str]:
        """For each column of `design_rows`, the column of the table that it comes from."""
        return [column for column in self.columns for _ in self.levels.get(column, [column])]


def assign_roles(
    table: Table,
    exposure: str,
    outcome: str,
    candidates: Sequence[str] | None,
    covariates: Sequence[str],
) -> Roles:
    """Match the user's names to the table, and find the candidates if none are named."""
    exposure, outcome = table.find(exposure), table.find(outcome)
    covariates = _find_all(table, covariates)
    named = [] if candidates is None else _find_all(table, candidates)
    check_candidate_count(len(named), correlated=True, source=table.name)
    taken = Counter([exposure, outcome, *covariates, *named])
    if (repeated := taken.most_common(1)[0])[1] > 1:
        raise InputError(
            f"The column {repeated[0]!r} is named more than once. A column can be the exposure, "
            "the outcome, a candidate or a covariate, but only one of them."
        )
    others = [c for c in table.columns if c not in taken and c not in table.index]
    kinds = _kinds(table, [*taken, *others] if candidates is None else list(taken))
    for column in (exposure, outcome, *covariates):
        if kinds[column] == "empty":
            raise InputError(f"{table.name} has no values in the column {column!r}. Use another.")
    if text := [column for column in (exposure, outcome, *named) if kinds[column] == "text"]:
        raise InputError(
            f"{table.name} has text in the column {text[0]!r}, and only a covariate may be text. "
            "Code it in numbers: 0 and 1 for two categories, or the count of one allele."
        )
    if candidates is None:
        named = [c for c in others if kinds[c] != "text" and c not in table.unnamed]
    usable = [column for column in named if kinds[column] != "empty"]
    check_candidate_count(len(usable), correlated=True, source=table.name)
    if not usable:
        raise InputError(
            f"{table.name} has no candidate instruments. At least one numeric column is needed "
            "besides the exposure, the outcome and the covariates."
        )
    factors = [c for c in covariates if kinds[c] == "text" or c in table.categorical]
    return Roles(exposure, outcome, usable, covariates, kinds, _levels(table, factors))


def design_rows(table: Table, batch: pa.RecordBatch, roles: Roles) -> Floats:
    """A batch as numbers: covariates, candidates, exposure, outcome. NaN marks a missing cell."""
    parts = []
    for column in roles.columns:
        if column in roles.levels:
            levels = roles.levels[column]
            codes = _codes(_categories(batch[column]), levels)
            parts += [np.where(np.isnan(codes), np.nan, codes == k) for k in range(len(levels))]
        else:
            parts.append(_numbers(table, batch, column, roles.kinds[column]))
    return np.array(parts).T


def _find_all(table: Table, names: Sequence[str] | None) -> list[str]:
    if names is None:
        return []
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [table.find(name) for name in (names if several else [str(names)])]


def _kinds(table: Table, columns: list[str]) -> dict[str, Kind]:
    """Judge each column by its first values, reading on only for those that start empty."""
    kinds: dict[str, Kind] = dict.fromkeys(columns, "empty")
    batch = None
    for batch in table.batches(columns, typed=True):
        kinds |= {c: _kind(batch[c]) for c in columns if kinds[c] == "empty"}
        if "empty" not in kinds.values():
            break
    if batch is None:
        raise InputError(f"{table.name} has a header and no rows. Check that it is complete.")
    return kinds


def _kind(cells: pa.Array) -> Kind:
    """A column that is mostly numbers is numeric, so that a typing error is refused, not hidden."""
    if pa.types.is_floating(cells.type):
        return "number" if pc.any(pc.invert(pc.is_nan(cells))).as_py() else "empty"
    counts = pc.value_counts(cells.drop_null())[:PROBED_CELLS].to_pylist()
    given = {c["values"]: c["counts"] for c in counts if not is_blank(c["values"])}
    if not given:
        return "empty"
    if all(text.lower() in LOGICAL for text in given):
        return "logical"
    numeric = sum(count for text, count in given.items() if readings(text))
    return "number" if 2 * numeric > sum(given.values()) else "text"


def _levels(table: Table, columns: list[str]) -> dict[str, list[str]]:
    levels: dict[str, set[str]] = {column: set() for column in columns}
    for batch in table.batches(columns, typed=True) if columns else ():
        for column in columns:
            levels[column].update(pc.unique(_categories(batch[column])).drop_null().to_pylist())
            if sum(map(len, levels.values())) > MAX_INDICATORS:
                largest = max(levels, key=lambda name: len(levels[name]))
                raise InputError(
                    f"{table.name}: the text covariates have over {MAX_INDICATORS:,} categories, "
                    f"most of them in {largest!r}. Merge some, or leave that column out."
                )
    return {column: sorted(found) for column, found in levels.items()}


def _categories(cells: pa.Array) -> pa.Array:
    """Texts that look the same are one category, whatever their spaces and accents are made of."""
    encoded = pc.dictionary_encode(pc.cast(cells, pa.string()))
    texts = [" ".join(normalize("NFC", text).split()) for text in encoded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(encoded.indices)


def _codes(cells: pa.Array, levels: Sequence[str]) -> Floats:
    return np.array(pc.index_in(cells, pa.array(levels)), dtype=float)


def _numbers(table: Table, batch: pa.RecordBatch, column: str, kind: Kind) -> Floats:
    if kind == "logical":
        values = _codes(pc.utf8_lower(batch[column]), LOGICAL)
        others = np.isnan(values)
        values[others] = table.numbers(batch.filter(others), column)
        return values
    values = table.numbers(batch, column)
    if (huge := np.abs(values) > LARGEST).any():
        first = int(np.argmax(huge))
        raise InputError(
            f"{table.place(batch[ROW][first].as_py())}, column {column!r}: {values[first]:g} is "
            "too large to analyse. Correct it, or write NA if it is missing."
        )
    return values
