"""One pass over a table, which keeps only the rows that are needed."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from massive_pp.arrays import Bools
from massive_pp.data.limits import MAX_INDEPENDENT
from massive_pp.errors import InputError
from massive_pp.phrases import as_subject, counted, examples, option
from massive_pp.readers.ledger import Ledger
from massive_pp.readers.summary.options import Selection
from massive_pp.readers.summary.reading.agreement import check_derived_errors
from massive_pp.readers.summary.reading.block import Block
from massive_pp.readers.summary.reading.effects import effects_and_errors
from massive_pp.readers.summary.reading.rows import impossible_frequencies, set_aside, to_variants
from massive_pp.readers.summary.reading.study import Study, additive_blocks, look_at
from massive_pp.readers.summary.reading.traits import TraitChoice
from massive_pp.readers.summary.variant import Variant

MAX_HELD_ROWS = 300_000
"""The most rows of one table that are kept in memory, as before clumping."""
FAIR_SAMPLE = 1_000
LARGEST_SAMPLE = 20_000
_TOTAL = re.compile(r"(?i)(totals?|sum|mean|average|overall|all|combined|pooled)(:| - .*)?")


def scan_candidates(studies: Sequence[Study], selection: Selection, ledger: Ledger) -> int:
    """Read the exposure's rows that pass the threshold, and the outcome's if it shares them.

    Returns their number.
    """
    source = studies[0].table.name
    names: set[str | int] = set()
    passed = unusable = 0

    def is_selected(block: Block) -> Bools:
        nonlocal passed, unusable
        selected = np.ones(len(block), dtype=bool)
        if selection.min_z is not None:
            with np.errstate(all="ignore"):
                z = np.abs(np.divide(*effects_and_errors(block)))
            selected = z >= selection.min_z
            unusable += int(np.isnan(z).sum())
        passed += int(selected.sum())
        if not selection.clumps:
            chosen = block.where(selected)
            chosen = chosen.where(~set_aside(chosen))
            cells = zip(chosen.text("snp").to_pylist(), chosen.rows.tolist(), strict=True)
            names.update(name or row for name, row in cells)
            if len(names) > MAX_INDEPENDENT:
                raise InputError(
                    f"{source} has more than {MAX_INDEPENDENT:,} candidates, which is the limit. "
                    f"Narrow them with {option('min_z')} and {option('clump_kb')}: 5.45 and "
                    "10000 are usual."
                )
        return selected

    scan(studies, is_selected, ledger)
    if selection.min_z is not None:
        trait = f" ({studies[0].name})" if studies[0].name else ""
        ledger.notes.append(
            f"{as_subject(source)}{trait}: |z| is at least {selection.min_z:g} in {passed:,} of "
            f"{counted(studies[0].size, 'row')}."
            + (f" It cannot be computed in {unusable:,}." if unusable else "")
        )
    return passed


def scan(studies: Sequence[Study], is_needed: Callable[[Block], Bools], ledger: Ledger) -> None:
    """Fill in the variants of studies that share a table's rows."""
    table = studies[0].table
    choices = [TraitChoice(study.wanted) for study in studies]

    def blocks(ledger: Ledger) -> Iterator[Block]:
        for block in additive_blocks(table, [study.layout for study in studies], ledger):
            for study, choice in zip(studies, choices, strict=True):
                block = choice.rows_of(replace(block, layout=study.layout))
            yield replace(block, layout=studies[0].layout)

    if not studies[0].size and (sample := _fair_sample(blocks(Ledger()))):
        for study in studies:
            look_at(study, replace(sample, layout=study.layout), ledger)

    held: list[Block] = []
    size = 0
    for block in filter(None, blocks(ledger)):
        size += len(block)
        if len(block := block.where(is_needed(block))):
            held.append(block)
        if sum(map(len, held)) > MAX_HELD_ROWS:
            raise InputError(
                f"{table.name}: more than {MAX_HELD_ROWS:,} of its rows would be needed, which is "
                f"the limit. Set a higher {option('min_z')}, or remove repeated rows."
            )

    for study, choice in zip(studies, choices, strict=True):
        study.name, study.size = choice.name(study.layout), size
    if not size:
        raise InputError(f"{table.name} has no rows to use below its header. Check the file.")
    for study in studies:
        _keep(study, [replace(block, layout=study.layout) for block in held], ledger)
    ledger.notes += table.notes


def _fair_sample(blocks: Iterator[Block]) -> Block | None:
    sample = None
    for block in filter(None, blocks):
        sample = sample.followed_by(block) if sample else block
        if len(sample) >= FAIR_SAMPLE:
            break
    return sample.where(np.arange(len(sample)) < LARGEST_SAMPLE) if sample else None


def _ends_in_total(rows: list[Variant]) -> bool:
    """A spreadsheet's last row may hold the others' sum or mean."""
    if len(rows) < 4 or rows[-1].has_rsid or rows[-1].locus:
        return False
    is_sum = np.isclose(rows[-1].se, np.nansum([row.se for row in rows[:-1]]), rtol=1e-3, atol=0)
    return bool(is_sum or _TOTAL.fullmatch(rows[-1].name))


def _keep(study: Study, blocks: list[Block], ledger: Ledger) -> None:
    study.variants = [variant for block in blocks for variant in to_variants(block)]
    if study.layout.side != "frequency" and _ends_in_total(study.variants):
        study.variants[-1] = replace(study.variants[-1], fault="the row sums up the rows above it")
    ledger.notes.append(study.layout.describe())
    check_derived_errors(blocks, ledger)
    if impossible := [row for block in blocks for row in impossible_frequencies(block)]:
        ledger.warnings.append(
            f"{study.table.name}: the frequency is not a number between 0 and 1 in "
            f"{counted(len(impossible), 'row')}, where it counts as missing: "
            f"{examples(impossible)}."
        )
