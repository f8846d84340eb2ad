"""Tables of text, with commas, tabs, semicolons or runs of spaces between the cells.

PyArrow parses each block in which every line is one full row. The rare block with anything else
in it goes through Python's `csv`, which can say what is wrong with which line.
"""

import csv
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from massive_pp.data.limits import MAX_LINE_BYTES
from massive_pp.data.tables.cells import MISSING
from massive_pp.data.tables.header import Header, find_header, is_comment
from massive_pp.data.tables.table import Table, tidy
from massive_pp.data.tables.text import text_blocks
from massive_pp.errors import InputError

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
HEAD_LINES = 120


class DelimitedTable(Table):
    """A text file. Its rows are numbered by line, as an editor shows them."""

    row_word = "line"

    def __init__(self, path: Path, name: str) -> None:
        self._path = path
        skipped, head = _head(path, name)
        self._delimiter, header, lines = _layout(head, name)
        self._lines_above = skipped + lines
        super().__init__(name, header.names)

    def _read(self, positions: list[int], typed: bool) -> Iterator[list[pa.Array]]:
        line = 1
        footnotes: list[int] = []
        for block in text_blocks(self._path, self.name, self.note):
            if line <= self._lines_above:
                *above, block = block.split(b"\n", self._lines_above - line + 1)
                line += len(above)
            if not block:
                continue
            if self._delimiter == " ":
                block = _single_spaced(block)
            count = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
            arrays = None if footnotes else self._parse_regular(block, positions, line, int(count))
            yield arrays or self._parse_irregular(block, positions, line, footnotes)
            line += int(count)
        if footnotes:
            self.note(f"{self.place(footnotes[0])}: the text from here on was taken as a footnote.")

    def _parse_regular(
        self, block: bytes, positions: list[int], line: int, count: int
    ) -> list[pa.Array] | None:
        """Parse a block of `count` full rows. None if it is anything else."""
        if b"#" in block and (block.startswith(b"#") or b"\n#" in block):
            return None
        wanted = [str(position) for position in positions]
        try:
            parsed = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=[str(j) for j in range(len(self.columns))],
                    use_threads=False,
                    block_size=len(block) + 1,
                ),
                pyarrow.csv.ParseOptions(delimiter=self._delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=wanted,
                    column_types=dict.fromkeys(wanted, pa.string()),
                    null_values=list(MISSING),
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if parsed.num_rows != count:
            return None
        arrays = [column.chunk(0) for column in parsed.columns]
        if any(b'"' in _characters(array) for array in arrays):
            return None
        arrays = [tidy(array) if _may_be_padded(array) else array for array in arrays]
        if all(array.null_count for array in arrays) and self._has_empty_row(block):
            return None
        return [*arrays, pa.array(np.arange(line, line + count))]

    def _has_empty_row(self, block: bytes) -> bool:
        bare = block.translate(None, b' \t"' + self._delimiter.encode())
        return bare.startswith(b"\n") or b"\n\n" in bare

    def _parse_irregular(
        self, block: bytes, positions: list[int], line: int, footnotes: list[int]
    ) -> list[pa.Array]:
        """Parse row by row. Lines of prose go in `footnotes`, and no row may follow them."""
        width = len(self.columns)
        rows, lines = [], []
        for first, last, row in _rows(block.decode(), self._delimiter):
            if not any(row) or (is_comment(row) and not self._is_full(row)):
                continue
            if last > first and row[-1].count(self._delimiter) >= width - 1 > 0:
                raise InputError(
                    f"{self.place(line + first)}: a quotation mark is never closed. Remove it."
                )
            if len(row) == 1 < width and " " in row[0]:
                footnotes.append(line + first)
            elif footnotes:
                raise self._wrong_width(footnotes[0], 1)
            elif len(row) < width or any(row[width:]):
                raise self._wrong_width(line + first, len(row))
            else:
                rows.append([row[position] for position in positions])
                lines.append(line + first)
        columns = [pa.array([row[j] for row in rows], pa.string()) for j in range(len(positions))]
        return [*map(tidy, columns), pa.array(lines, pa.int64())]

    def _is_full(self, row: list[str]) -> bool:
        """Whether a row that starts with '#' is data all the same, such as sample '#12'."""
        return len(row) == len(self.columns) and row[0][1:].isdigit()

    def _wrong_width(self, line: int, found: int) -> InputError:
        return InputError(
            f"{self.place(line)}: expected {len(self.columns)} cells separated by "
            f"{DELIMITERS[self._delimiter]}, and found {found}. Write NA for a missing cell, put "
            "quotes around one that holds the separator, and check that the file is complete."
        )


def _head(path: Path, name: str) -> tuple[int, str]:
    """The number of opening lines that are blank or '##' metadata, and the text after them."""
    skipped = 0
    lines: list[bytes] = []
    for block in text_blocks(path, name, lambda fact: None):
        for line in io.BytesIO(block):
            if not lines and (line.startswith(b"##") or not line.strip(b' \t\n,;"')):
                skipped += 1
            else:
                lines.append(line)
            if len(lines) >= HEAD_LINES and not lines[-HEAD_LINES // 2].startswith(b"#"):
                return skipped, b"".join(lines).decode()
    return skipped, b"".join(lines).decode()


def _layout(head: str, name: str) -> tuple[str, Header, int]:
    """The delimiter that fits best, the header, and the number of lines above the data."""
    if head.lstrip().startswith(("<!", "<?", "<html", "{", "[{", "[\n")):
        raise InputError(f"{name} is a web page, XML or JSON, not a table. Save it as CSV.")
    options = []
    for delimiter in [d for d in DELIMITERS if d in head or d == " "]:
        text = _single_spaced(head.encode()).decode() if delimiter == " " else head
        found = list(_rows(text, delimiter))
        rows = [row for _, _, row in found]
        if any(map(any, rows)):
            header = find_header(rows, prefer_last=delimiter == " ")
            lines = found[header.start - 1][1] + 1 if header.start else 0
            options.append((delimiter, header, lines))
    if not options:
        raise InputError(f"{name} is empty. Check that it was saved or downloaded in full.")
    return max(options, key=lambda option: _merit(option[1]))


def _merit(header: Header) -> tuple[int, ...]:
    """Rank readings of a file. A tie goes to the earlier of the `DELIMITERS`."""
    named = any(header.names)
    several = len(header.names) > 1
    return several, header.numeric > 0, named, header.regular, 0 if named else header.numeric


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """The first and last line of each row, counted from zero, and its trimmed cells."""
    csv.field_size_limit(max(csv.field_size_limit(), 8 * MAX_LINE_BYTES))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    first = 0
    for row in reader:
        yield first, reader.line_num - 1, [cell.strip() for cell in row]
        first = reader.line_num


def _single_spaced(block: bytes) -> bytes:
    """Turn runs of spaces and tabs into one space, and remove them at the ends of lines."""
    codes = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    extra = codes == ord(" ")
    extra[1:] &= codes[:-1] <= ord(" ")
    if extra.any():
        codes = codes[~extra]
    extra = codes == ord(" ")
    extra[:-1] &= codes[1:] == ord("\n")
    return (codes[~extra] if extra.any() else codes).tobytes()


def _characters(cells: pa.Array) -> bytes:
    """All the text of a column, run together, to test it in one sweep."""
    buffer = cells.buffers()[2]
    return b"" if buffer is None else buffer.to_pybytes()


def _may_be_padded(cells: pa.Array) -> bool:
    text = _characters(cells)
    return b" " in text or b"\t" in text or not text.isascii()
