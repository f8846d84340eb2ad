"""Phrases that messages share."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any


def examples(names: Iterable[str], most: int = 5) -> str:
    """The first few names, for a message."""
    first = list(islice(names, most + 1))
    return ", ".join(first[:most]) + (", …" if len(first) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def as_subject(source: str) -> str:
    """A table's name at the start of a sentence. A file's name keeps its own case."""
    return f"T{source[1:]}" if source.startswith("the ") else source


def option(keyword: str) -> str:
    """A setting as Python and the command line spell it, for a message."""
    return f"{keyword} (--{keyword.replace('_', '-')})"


def rounded(value: float, width: float) -> str:
    """A number with the digits that matter in an interval this wide: 50 to 500 steps across it."""
    if not 0 < width < math.inf:
        return f"{value:.3g}"
    decimals = math.ceil(-math.log10(width / 50))
    if (decimals <= 6 or abs(value) > 0.01) and abs(value) < 1e7:
        return f"{round(value, decimals):z.{max(decimals, 0)}f}"
    digits = math.floor(math.log10(abs(value) or width)) + decimals
    return f"{value:.{min(max(digits, 0), 15)}e}"


def interval(numbers: Mapping[str, Any], width: float | None = None) -> tuple[str, str]:
    """The centre of an estimate, and its ends as "lower to upper"."""
    width = width or numbers["upper"] - numbers["lower"]
    centre = numbers["median"] if "median" in numbers else numbers["estimate"]
    lower, upper = (rounded(numbers[end], width) for end in ("lower", "upper"))
    return rounded(centre, width), f"{lower} to {upper}"


def listed(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
