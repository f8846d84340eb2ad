"""Finding the header among a table's first rows, below any titles and comments."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from massive_pp.data.tables.cells import is_blank, readings

PROBED_COLUMNS = 40


@dataclass(frozen=True)
class Header:
    """Where a table starts, and how well its first rows fit that reading."""

    names: list[str]
    """One for each column of the data; empty texts where there is no name."""
    start: int
    """The index of the first row of data."""
    regular: int
    """How many of the rows, header included, have the table's width."""
    numeric: int
    """How many columns hold numbers."""


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row starts with '#', other than as in #N/A."""
    return row[0].startswith("#") and not is_blank(row[0])


def find_header(rows: Sequence[Sequence[str]], *, prefer_last: bool = False) -> Header:
    """Pick the row above the numbers that names the most columns.

    The cells are trimmed, and at least one is not empty. Of equally good rows the first is
    taken, since units go below a header. Where spaces separate the cells, the words of a title
    are cells too, so there it is better to `prefer_last`.
    """
    filled = [i for i, row in enumerate(rows) if any(row)]
    body = [i for i in filled if not is_comment(rows[i])] or filled
    width = _usual_width([rows[i] for i in body])
    regular = [i for i in body if len(rows[i]) == width]
    numeric = _numeric_columns([rows[i] for i in regular[len(regular) // 2 :][:20]])
    data = [i for i in regular if _is_data(rows[i], numeric)]
    above = [i for i in filled if i < data[0]] if data else filled[: filled.index(regular[0]) + 1]
    open_ended = not any(rows[i][-1] for i in data or regular)

    options = {}
    for i in above:
        # Only the last comment can be a header, as in VCF and PLINK 2.
        if is_comment(rows[i]) and i != above[-1]:
            continue
        names = _aligned(rows[i], width, open_ended)
        if names and _name_count(names) >= min(2, width):
            options[i] = names
    if not options:
        return Header([""] * width, (data or regular)[0], len(regular), len(numeric))
    best = max(
        reversed(options) if prefer_last else options,
        key=lambda i: (not is_comment(rows[i]), True if prefer_last else _name_count(options[i])),
    )
    return Header(options[best], best + 1, 1 + sum(i > best for i in regular), len(numeric))


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The commonest length of the rows with numbers in them; of equally common, the longest."""
    with_numbers = [row for row in rows if any(map(readings, row[-PROBED_COLUMNS:]))]
    counts = Counter(len(row) for row in with_numbers or rows)
    return max(counts, key=lambda width: (counts[width], width))


def _numeric_columns(rows: Sequence[Sequence[str]]) -> list[int]:
    numeric = []
    for j, cells in enumerate(zip(*rows, strict=True)):
        given = [cell for cell in cells if not is_blank(cell)]
        if 2 * sum(bool(readings(cell)) for cell in given) > len(given):
            numeric.append(j)
        if len(numeric) == PROBED_COLUMNS:
            break
    return numeric


def _is_data(row: Sequence[str], numeric: list[int]) -> bool:
    """Whether the row has numbers, or says NA, wherever the later rows have numbers."""
    cells = [row[j] for j in numeric if row[j]]
    if not all(is_blank(cell) or readings(cell) for cell in cells):
        return False
    counting = any(list(cells) == [str(j + k) for j in range(len(cells))] for k in (0, 1))
    return 2 * len(cells) > len(numeric) and not (
        counting and len(cells) == len(row) - 1 > 1 and not row[0]
    )


def _aligned(row: Sequence[str], width: int, open_ended: bool) -> list[str] | None:
    """Line a possible header up with the data, if its length allows."""
    names = list(row)
    if names[0] == "#" and len(names) > width:
        del names[0]
    if len(names) == width - 1:
        # Either each row of data ends with a separator, or it starts with R's row name.
        return [*names, ""] if open_ended else ["", *names]
    return names[:width] if len(names) >= width and not any(names[width:]) else None


def _name_count(names: Sequence[str]) -> int:
    return len({name for name in names if name})
