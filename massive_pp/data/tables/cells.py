"""What the text in one cell means: nothing, or a number as people write them."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset(
    spelling
    for word in ("", ".", "NA", "#NA", "N/A", "#N/A", "<NA>", "NaN", "-NaN", "NULL")
    for spelling in (word, word.lower(), word.upper(), word.title())
)
"""Missing in any column."""
NO_NUMBER = frozenset({"-", "--", "?", "None", "none", "NR", "#DIV/0!", "#VALUE!", "#NUM!"})
"""Missing only where a number is expected: '-' is also an allele, and 'None' a category."""

_TYPOGRAPHY = str.maketrans("−–—‐‑‒－\xa0\u202f\u2009’⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-------   '-+0123456789")
_TIMES_TEN = re.compile(r" ?[×x*] ?10(?:\^|(?=[-+]))")
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_WITH_POINT, _WITH_COMMA = (
    re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{group}\d\d)+"
        rf"{group}\d{{3}})(?:{mark}\d*)?|{mark}\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in ((r"\.", ","), (",", r"\."))
)
_INFINITE = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)


def readings(text: str) -> dict[str, float]:
    """The value of a cell under each decimal mark that makes it a number.

    Examples
    --------
    >>> readings("−0,5"), readings("1,234"), readings("rs12")
    ({',': -0.5}, {'.': 1234.0, ',': 1.234}, {})
    """
    text = _TIMES_TEN.sub("e", text.translate(_TYPOGRAPHY).strip())
    if _INFINITE.fullmatch(text):
        return dict.fromkeys(".,", float(text))
    digits = text.replace(" ", "").replace("'", "")
    found = {}
    if _WITH_POINT.fullmatch(text):
        found["."] = float(digits.replace(",", ""))
    if _WITH_COMMA.fullmatch(text):
        found[","] = float(digits.replace(".", "").replace(",", "."))
    return found


def is_blank(text: str) -> bool:
    """Whether a cell says that there is no number."""
    return text in MISSING or text.translate(_TYPOGRAPHY) in NO_NUMBER


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of nearly all cells that can be read in one way only, if there is one."""
    votes = [next(iter(found)) for found in map(readings, texts) if len(found) == 1]
    return next((mark for mark in ".," if votes.count(mark) > 0.9 * len(votes)), None)


def to_number(text: str, mark: str | None) -> float:
    """Read one cell, NaN if it is blank. `mark` settles cells such as 1,234.

    Raises ValueError, with the rest of a sentence about the cell.
    """
    if is_blank(text):
        return math.nan
    found = readings(text)
    if not found:
        raise ValueError("is not a number. Correct it, or write NA if it is missing")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    if mark is None and "," in text:
        raise ValueError(
            f"could be {found['.']:g} or {found[',']:g}. Save the table with decimal points and "
            "no thousands separators"
        )
    return found[mark or "."]
