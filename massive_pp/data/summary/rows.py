"""From cells to `Variant`s. A row that cannot be used says why, with the offending value."""

import math
import re
from collections.abc import Iterator

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.data.summary.block import Block, as_mask
from massive_pp.data.summary.effects import RATIOS, effects_and_errors, outside_interval
from massive_pp.data.summary.identity import identify
from massive_pp.data.summary.variant import NOT_KEPT, Variant
from massive_pp.data.tables import ROW
from massive_pp.data.tables.cells import is_blank
from massive_pp.errors import InputError

LARGEST = 1e60
"""Beyond this, and below its inverse, the models' squares and products overflow."""

_QUANTITIES = {
    "beta": "effect",
    "raw_beta": "effect",
    "odds_ratio": "odds ratio",
    "hazard_ratio": "hazard ratio",
    "se": "standard error",
    "eaf": "frequency",
}


def to_variants(block: Block) -> Iterator[Variant]:
    beta, se = effects_and_errors(block)
    eaf = block.numbers("eaf")
    numbers = np.column_stack([beta, se, eaf, _sample_sizes(block)]).tolist()
    faults = _faults(block, beta, se, eaf)
    positions = block.numbers("position").tolist()
    roles = ("snp", "second_id", "chromosome", "effect_allele", "other_allele", "ref", "alt")
    cells = zip(*(block.text(role).to_pylist() for role in roles), strict=True)

    for j, (snp, second_id, chromosome, *alleles) in enumerate(cells):
        row = int(block.rows[j])
        names, locus = identify(snp or second_id, chromosome, positions[j])
        unnamed = f"{locus[0].upper()}:{locus[1]}" if locus else f"row {row + 1}"
        name = names[0] if names else unnamed
        effect, other, ref, alt = map(_allele, alleles)
        if not other and effect in (ref, *alt.split(",")):
            other = alt if effect == ref else ref
        other = "" if "," in other else other
        fault = faults.get(j, "")
        if "," in effect and fault != NOT_KEPT:
            fault = f"one row holds several effect alleles ({effect})"
        elif effect and effect == other:
            fault = fault or f"both alleles are {effect}"
        identifiers = tuple(name.lower() for name in names)
        b, s, p, n = numbers[j]
        yield Variant(name, row, identifiers, locus, effect, other, b, s, p, n, fault)


def set_aside(block: Block) -> Bools:
    """The rows that the table itself marks as not to be used."""
    no = ("false", "f", "0", "0.0", "no")
    return block.says("keep", *no) | block.says("keep_pair", *no)


def check_readable(block: Block) -> None:
    """Refuse a notation such as (0.1) for −0.1: to drop all its rows would bias the result."""
    for role in _QUANTITIES:
        cells = _unreadable(block, role)
        if len(cells) > max(1, 0.05 * len(block)):
            j, cell = next(iter(cells.items()))
            column = block.layout.columns.get(role) or block.layout.columns["study"]
            raise InputError(
                f"{block.table.place(block.batch[ROW][j].as_py())}, column {column!r}: "
                f"{cell[:40]!r} cannot be read as a number, nor can {len(cells) - 1:,} more. "
                "Write plain numbers such as -0.25, and NA for a missing one."
            )


def _unreadable(block: Block, role: str) -> dict[int, str]:
    """The cells that are neither numbers nor missing, by row."""
    cells = block.text(role)
    rows = np.flatnonzero(np.isnan(block.numbers(role)) & as_mask(cells.is_valid()))
    texts = zip(rows.tolist(), cells.take(rows).to_pylist(), strict=True)
    return {j: text for j, text in texts if not is_blank(text)}


def _allele(cell: str | None) -> str:
    """R reads a column of T as logical, and writes it back as TRUE."""
    text = (cell or "").upper()
    return {"TRUE": "T", "0": "", "?": "", "N": ""}.get(text, text)


def _sample_sizes(block: Block) -> Floats:
    sizes = block.numbers("n")
    sizes = np.where(np.isnan(sizes), block.numbers("cases") + block.numbers("controls"), sizes)
    # A daner file has its numbers of cases and controls in two column names.
    counts = [re.fullmatch(r"frq_[au]_(\d+)", column.lower()) for column in block.layout.header]
    return np.where(np.isnan(sizes), sum(int(c[1]) for c in counts if c) or math.nan, sizes)


def _faults(block: Block, beta: Floats, se: Floats, eaf: Floats) -> dict[int, str]:
    """The first fault of each row that has one."""
    faults = dict.fromkeys(np.flatnonzero(set_aside(block)).tolist(), NOT_KEPT)

    def blame(rows: Bools, message: str, values: Floats) -> None:
        for j in np.flatnonzero(rows).tolist():
            faults.setdefault(j, message.format(values[j]))

    for role, quantity in _QUANTITIES.items():
        for j, cell in _unreadable(block, role).items():
            faults.setdefault(j, f"the {quantity} {cell[:40]!r} cannot be read as a number")
    blame((eaf <= 0) | (eaf >= 1), "the frequency {:g} is outside (0, 1)", eaf)
    if block.layout.side == "frequency":
        return faults

    for role in RATIOS:
        ratio = block.numbers(role)
        blame(ratio <= 0, f"the {_QUANTITIES[role]} {{:g}} is not positive", ratio)
    blame(np.isnan(beta), "the effect is missing (NA)", beta)
    blame(np.abs(beta) > LARGEST, "the effect is {:g}", beta)
    blame(np.isnan(se), "the standard error is missing (NA)", se)
    blame((se < 1 / LARGEST) | (se > LARGEST), "the standard error is {:g}", se)
    blame(outside_interval(block, beta), "the effect {:.3g} lies outside its 95% interval", beta)
    return faults
