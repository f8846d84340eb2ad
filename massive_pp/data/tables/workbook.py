"""Excel workbooks, as journals publish their supplements."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import batched, islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from massive_pp.data.limits import MAX_WORKBOOK_BYTES
from massive_pp.data.tables.cells import readings
from massive_pp.data.tables.header import Header, find_header
from massive_pp.data.tables.table import Table, listed, tidy
from massive_pp.errors import InputError

HEAD_ROWS = 120
BATCH_ROWS = 5_000


class WorkbookTable(Table):
    """One sheet of an .xlsx file. Its rows are numbered as Excel shows them."""

    def __init__(self, path: Path, name: str, sheet: str | None) -> None:
        self._path = path
        _check_archive(path, name)
        with _opened(path, name) as book:
            shown = [s.title for s in book.worksheets if s.sheet_state == "visible"]
            if sheet is not None and sheet not in book.sheetnames:
                raise InputError(f"{path} has no sheet {sheet!r}. It has {listed(shown)}.")
            headers = {title: _header(book[title]) for title in ([sheet] if sheet else shown)}
        found = {title: header for title, header in headers.items() if header}
        tables = [t for t, header in found.items() if header.numeric and len(header.names) > 1]
        if not found:
            raise InputError(f"{name} is empty. Check that it was saved in full.")
        if len(tables) > 1:
            raise InputError(
                f"{name} has tables on the sheets {listed(tables)}. "
                f"Name one after the path, as in '{name}#{tables[0]}'."
            )
        self._sheet = (tables or list(found))[0]
        self._header = found[self._sheet]
        super().__init__(name, found[self._sheet].names)
        if len(found) > 1:
            self.note(f"{name}: the table was read from the sheet {self._sheet!r}.")

    def _read(self, positions: list[int], typed: bool) -> Iterator[list[pa.Array]]:
        positions = [self._header.cells[position] for position in positions]
        with _opened(self._path, self.name) as book:
            for batch in batched(self._data_rows(book[self._sheet]), BATCH_ROWS):
                columns = [
                    pa.array([row[j] if j < len(row) else None for _, row in batch], pa.string())
                    for j in positions
                ]
                yield [*map(tidy, columns), pa.array([number for number, _ in batch])]

    def _data_rows(self, sheet: Any) -> Iterator[tuple[int, list[str]]]:
        """Number the rows, and skip those with nothing but a line of prose in them."""
        for number, row in islice(enumerate(_rows(sheet), 1), self._header.start, None):
            texts = [text for text in row if text]
            if len(texts) == 1 < len(self.columns) and " " in texts[0]:
                self.note(f"{self.place(number)} holds only text, and was taken as a footnote.")
            elif texts:
                yield number, row


def _check_archive(path: Path, name: str) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except zipfile.BadZipFile as error:
        raise InputError(f"{name} is damaged or cut short. Download or save it again.") from error
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise InputError(
            f"{name} is a zip archive but not an .xlsx workbook. "
            "Unpack it, or save the table as CSV or .xlsx."
        )
    size = sum(member.file_size for member in members)
    if size > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 1e6:,.0f} MB, and the limit for a workbook is "
            f"{MAX_WORKBOOK_BYTES / 1e6:g} MB. Save the sheet as CSV."
        )


@contextmanager
def _opened(path: Path, name: str) -> Iterator[Any]:
    import openpyxl  # Slow to import, and most tables are text.

    try:
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):  # They are about styles.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield book
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise.
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again.") from error


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs record a wrong size.
    for row in sheet.iter_rows(values_only=True):
        yield [_text(value) for value in row]


def _text(value: object) -> str:
    text = "" if value is None else str(value).strip()
    if isinstance(value, float) and len(set(readings(text).values())) > 1:
        return text + "0"  # A stored 1.234 must not be open to the reading 1234.
    return text


def _header(sheet: Any) -> Header | None:
    rows = list(islice(_rows(sheet), HEAD_ROWS))
    width = max((j + 1 for row in rows for j, text in enumerate(row) if text), default=0)
    return find_header([(row + [""] * width)[:width] for row in rows]) if width else None
