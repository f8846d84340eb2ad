"""The one place that reads tables, however they were saved.

Examples
--------
>>> table = open_table("gwas.tsv.gz")
>>> for batch in table.batches(["SNP", "BETA"]):
...     wanted = batch.filter(pyarrow.compute.is_in(batch["SNP"], identifiers))
...     effects = table.numbers(wanted, "BETA")
...     places = [table.place(row) for row in wanted[ROW].to_pylist()]
"""

from massive_pp.data.tables.opening import Source, open_table
from massive_pp.data.tables.table import ROW, Table

__all__ = ["ROW", "Source", "Table", "open_table"]
