"""Recognising what kind of table a source is, from its content and never its name."""

import os
from pathlib import Path

import pandas as pd

from massive_pp.data.tables.delimited import DelimitedTable
from massive_pp.data.tables.table import Table
from massive_pp.data.tables.typed import FrameTable, ParquetTable
from massive_pp.data.tables.workbook import WorkbookTable
from massive_pp.errors import InputError
from massive_pp.files import expand_home

type Source = pd.DataFrame | str | os.PathLike[str]

UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"%PDF": "a PDF document",
    b"<stata_dta>": "a Stata file",
    b"$FL2": "an SPSS file",
    b"\xfd7zXZ": "compressed with xz",
    b"\x6c\x1b\x01": "a PLINK .bed file",
}


def open_table(source: Source, *, name: str = "the DataFrame") -> Table:
    """Open a DataFrame, or a delimited, compressed, Excel or Parquet file.

    `name` stands for a DataFrame in messages. ``book.xlsx#Sheet2`` picks a workbook's sheet.
    """
    if isinstance(source, pd.DataFrame):
        return FrameTable(source, name)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table is a pandas DataFrame or a path, not {type(source).__name__}.")
    name = os.fspath(source)
    try:
        path, sheet = _locate(name)
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    for signature, kind in UNREADABLE.items():
        if start.startswith(signature):
            raise InputError(f"{name} is {kind}. Save the table as CSV, .xlsx or Parquet.")
    if start.startswith(b"PK\x03\x04"):
        return WorkbookTable(path, name, sheet)
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet!r}.")
    if start.startswith(b"PAR1\x15"):
        return ParquetTable(path, name)
    return DelimitedTable(path, name)


def _locate(name: str) -> tuple[Path, str | None]:
    """The file that a name stands for, and the sheet that follows a '#'."""
    path = expand_home(name)
    if path.is_file():
        return path, None
    if path.exists():
        kind = "a folder" if path.is_dir() else "a pipe or a device, which cannot be read twice"
        raise InputError(f"{name} is {kind}. Give the path of a file.")
    book, _, sheet = str(path).rpartition("#")
    if Path(book).is_file():
        return Path(book), sheet
    advice = "Download it first." if "://" in name else "Check the path."
    raise InputError(f"There is no file {name}. {advice}")
