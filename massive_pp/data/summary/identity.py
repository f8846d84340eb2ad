"""What a row calls its variant: identifiers and a position, however they are spelt."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from massive_pp.arrays import Bools
from massive_pp.data.summary.block import Block, as_mask
from massive_pp.data.summary.variant import Locus, Variant

_LIST_MARKS = ",;"
_PLACED = r"^(?:chr)?(?P<chromosome>\d\d?|x|y|xy|mt?)[:_](?P<position>\d{1,10})(?:[:_]|$)"
"""Identifiers such as ``chr1:12345`` and ``1_12345_A_G``."""
_LIST_MARK = re.compile(f"[{_LIST_MARKS}]")
_IDENTIFIER = re.compile(rf"[a-z]+-?\d+$|{_PLACED}", re.IGNORECASE)
_NUMBERED = {"23": "x", "24": "y", "25": "xy", "26": "mt", "m": "mt"}


def identify(
    cell: str | None, chromosome: str | None, position: float
) -> tuple[list[str], Locus | None]:
    """A row's identifiers, and its position from its columns or else from an identifier."""
    names = _split(cell) if cell else []
    if chromosome and position > 0 and position.is_integer():
        return names, (_chromosome(chromosome), int(position))
    if names and (placed := re.match(_PLACED, names[0].lower())):
        return names, (_chromosome(placed["chromosome"]), int(placed["position"]))
    return names, None


def sieve(variants: list[Variant]) -> Callable[[Block], Bools]:
    """A quick test for the rows that may be these variants. It lets a few others through."""
    identifiers = pa.array({i for variant in variants for i in variant.identifiers}, pa.string())
    loci = {variant.locus for variant in variants if variant.locus}
    positions = pa.array({float(position) for _, position in loci}, pa.float64())

    def may_match(block: Block) -> Bools:
        names = pc.ascii_lower(block.text("snp"))
        found = as_mask(pc.is_in(names, identifiers)) | _listed(names, identifiers)
        if block.layout.has("second_id"):
            found |= as_mask(pc.is_in(pc.ascii_lower(block.text("second_id")), identifiers))
        if not len(positions):
            return found
        if block.layout.has("position") and block.layout.has("chromosome"):
            places = block.numbers("position")
            rows = np.flatnonzero(as_mask(pc.is_in(pa.array(places), positions)) & ~found)
            for row, chromosome in zip(rows, block.text("chromosome").take(rows), strict=True):
                found[row] = (_chromosome(chromosome.as_py() or ""), int(places[row])) in loci
        elif _contains(names, ":_"):
            digits = pc.struct_field(pc.extract_regex(names, _PLACED), "position")
            found |= as_mask(pc.is_in(pc.cast(digits, pa.float64()), positions))
        return found

    return may_match


def _split(cell: str) -> list[str]:
    """The identifiers in a list such as ``rs1,rs2``. Any other text is one name."""
    parts = [part.strip() for part in _LIST_MARK.split(cell)]
    return parts if len(parts) > 1 and all(map(_IDENTIFIER.match, parts)) else [cell]


def _listed(names: pa.Array, identifiers: pa.Array) -> Bools:
    """The cells that list several identifiers, one of which is wanted."""
    found = np.zeros(len(names), dtype=bool)
    for mark in _LIST_MARKS:
        if _contains(names, mark):
            lists = pc.split_pattern(names, mark)
            wanted = pc.is_in(pc.ascii_trim_whitespace(pc.list_flatten(lists)), identifiers)
            found[pc.list_parent_indices(lists).filter(wanted).to_numpy()] = True
    return found


def _contains(cells: pa.Array, marks: str) -> bool:
    """Whether any cell may have one of the characters: one sweep, to skip slower searches."""
    buffer = cells.buffers()[2]
    text = b"" if buffer is None else buffer.to_pybytes()
    return any(mark.encode() in text for mark in marks)


def _chromosome(text: str) -> str:
    name = text.lower().removeprefix("chr").removesuffix(".0").lstrip("0")
    return _NUMBERED.get(name, name)
