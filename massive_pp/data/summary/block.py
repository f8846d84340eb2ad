"""A batch of rows, whose columns are asked for by role."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from massive_pp.arrays import Bools, Floats, Ints
from massive_pp.data.summary.layout import Layout
from massive_pp.data.tables import Table

VCF_KEYS = {"beta": "ES", "se": "SE", "eaf": "AF", "n": "SS"}
"""The roles that a GWAS-VCF packs into its study's column."""


@dataclass(frozen=True)
class Block:
    table: Table
    layout: Layout
    batch: pa.RecordBatch
    rows: Ints
    """Each row's place below the header, from 0."""

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, mask: Bools) -> "Block":
        if mask.all():
            return self
        return replace(self, batch=self.batch.filter(pa.array(mask)), rows=self.rows[mask])

    def followed_by(self, other: "Block") -> "Block":
        batch = pa.Table.from_batches([self.batch, other.batch]).combine_chunks().to_batches()[0]
        return replace(self, batch=batch, rows=np.concatenate([self.rows, other.rows]))

    def text(self, role: str) -> pa.Array:
        """The role's cells; all null if it has no column."""
        if role in self.layout.columns:
            return self.batch[self.layout.columns[role]]
        if self._is_packed(role):
            return _unpacked(self.text("packed"), self.text("study"), VCF_KEYS[role])
        return pa.nulls(len(self), pa.string())

    def numbers(self, role: str) -> Floats:
        """The role's values, with NaN for cells that are missing or are no numbers."""
        if role in self.layout.columns:
            return self.table.numbers(self.batch, self.layout.columns[role], strict=False)
        if not self._is_packed(role):
            return np.full(len(self), np.nan)
        cells = self.text(role)
        try:
            return np.array(pc.cast(cells, pa.float64()), dtype=float)
        except pa.ArrowInvalid:
            return pd.to_numeric(cells.to_pandas(), errors="coerce").to_numpy(float)

    def says(self, role: str, *words: str) -> Bools:
        """Which cells are one of the lower-case `words`, in any case."""
        return as_mask(pc.is_in(pc.utf8_lower(self.text(role)), pa.array(words, pa.string())))

    def _is_packed(self, role: str) -> bool:
        return role in VCF_KEYS and self.layout.has("packed")


def as_mask(flags: pa.Array) -> Bools:
    """Arrow's booleans as NumPy's, with False for null."""
    return np.array(flags.fill_null(False), dtype=bool)


def _unpacked(keys: pa.Array, values: pa.Array, key: str) -> pa.Array:
    """One field of cells such as ``0.1:0.02``, each with its own keys such as ``ES:SE``."""
    orders = pc.dictionary_encode(keys.fill_null(""))
    names = [order.split(":") for order in orders.dictionary.to_pylist()]
    place = np.array([n.index(key) if key in n else -1 for n in names], dtype=np.intp)
    place = place[orders.indices.to_numpy()]
    fields = pc.split_pattern(values.fill_null(""), ":")
    starts = fields.offsets.to_numpy()
    # VCF lets a row leave out its last fields.
    absent = (place < 0) | (place >= np.diff(starts))
    cells = fields.values.take(pa.array(starts[:-1] + place, mask=absent))
    return pc.if_else(pc.equal(cells, "."), None, cells)
