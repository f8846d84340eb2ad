"""Load a table's rows, and load them again if some prove not to be what they seemed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from massive_pp.data.individual.cells import Kind
from massive_pp.data.individual.doubts import doubtful_categories
from massive_pp.data.individual.loading import Loaded, load
from massive_pp.data.individual.missing_codes import suspected_codes
from massive_pp.data.individual.options import Options
from massive_pp.data.individual.totals import Totals
from massive_pp.data.tables import Table
from massive_pp.data.tables.table import listed
from massive_pp.errors import InputError

PLINK_MISSING = -9


@dataclass
class Remarks:
    """What the user should know of how the rows became statistics."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    dropped: dict[str, str] = field(default_factory=dict)
    """Why each candidate that is not used was left out."""
    codes: dict[str, list[float]] = field(default_factory=dict)
    """Values that may stand for a missing one. They matter only if their column is kept."""


def read_rows(
    table: Table,
    numeric: Mapping[str, Kind],
    factors: Sequence[str],
    traits: list[str],
    options: Options,
    remarks: Remarks,
) -> Loaded:
    """The complete rows of individuals. Sums of the `traits` give a row of totals away."""
    totals = Totals(table, traits)
    loaded = load(table, numeric, factors, options, totals)
    if skipped := totals.found():
        more = f" and {len(skipped) - 1:,} more" if skipped[1:] else ""
        remarks.warnings.append(
            f"Left out as a total or an average of the other rows: {table.place(skipped[0])}{more}."
        )
        loaded = load(table, numeric, factors, options, totals, skipped)
    codes = suspected_codes(loaded, table.labels, traits)
    if "IID" in (column.lstrip("#").upper() for column in table.columns):
        plink = [column for column, found in codes.items() if found == [PLINK_MISSING]]
        if plink:
            missing = {c: [*options.missing.get(c, []), str(PLINK_MISSING)] for c in plink}
            options = replace(options, missing=options.missing | missing)
            loaded = load(table, numeric, factors, options, totals, skipped)
            codes = {column: found for column, found in codes.items() if column not in plink}
            remarks.notes.append(f"As in PLINK, -9 was read as missing in {listed(plink)}.")
    remarks.codes = codes
    if lost := loaded.describe_missing():
        (remarks.warnings if loaded.rows.count < loaded.total / 2 else remarks.notes).append(lost)
    if loaded.weightless:
        remarks.notes.append(f"Rows dropped for a weight of zero: {loaded.weightless:,}.")
    if loaded.rows.count < 4:
        weightless = " The others have a weight of zero." if loaded.weightless else ""
        raise InputError(
            f"In {table.name}: {loaded.rows.count} rows are too few: at least 4 are needed."
            f"{weightless} {lost}".strip()
        )
    remarks.warnings += doubtful_categories(loaded)
    return loaded
