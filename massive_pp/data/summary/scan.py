"""One pass over a table, which keeps only the rows that are needed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from massive_pp.arrays import Bools
from massive_pp.data.limits import MAX_INDEPENDENT
from massive_pp.data.summary.block import Block
from massive_pp.data.summary.effects import check_scale, effects_and_errors
from massive_pp.data.summary.identity import sieve
from massive_pp.data.summary.layout import Layout
from massive_pp.data.summary.options import Selection, option
from massive_pp.data.summary.rows import check_readable, set_aside, to_variants
from massive_pp.data.summary.traits import TraitChoice, with_study
from massive_pp.data.summary.variant import Ledger, Variant, counted
from massive_pp.data.tables import Table
from massive_pp.errors import InputError

MAX_HELD_ROWS = 300_000
"""The most rows of one table that are kept in memory, as before clumping."""
FAIR_SAMPLE = 1_000


@dataclass
class Study:
    """One trait's part of a table. A scan fills in the fields that have defaults."""

    table: Table
    layout: Layout
    name: str | None
    """The trait to choose where there are several, and after the scan the trait's name."""
    variants: list[Variant] = field(default_factory=list)
    size: int = 0
    """The number of the trait's rows, needed or not."""
    first_names: list[str] = field(default_factory=list)
    in_log_odds: bool = False


def scan_candidates(studies: Sequence[Study], selection: Selection, ledger: Ledger) -> None:
    """Read the exposure's rows that pass the threshold, and the outcome's if it shares them."""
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
            passed += int(selected.sum())
            unusable += int(np.isnan(z).sum())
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

    _scan(studies, is_selected, ledger)
    if selection.min_z is None:
        return
    total = counted(studies[0].size, "row")
    if not passed:
        raise InputError(
            f"{source}: none of its {total} has |z| of at least {selection.min_z:g}. "
            f"Lower {option('min_z')}."
        )
    ledger.notes.append(
        f"{source}: |z| is at least {selection.min_z:g} in {passed:,} of {total}."
        + (f" It cannot be computed in {unusable:,}." if unusable else "")
    )


def scan_counterparts(study: Study, variants: list[Variant], ledger: Ledger) -> None:
    """Read the rows that may belong to these variants."""
    _scan([study], sieve(variants), ledger)


def _scan(studies: Sequence[Study], is_needed: Callable[[Block], Bools], ledger: Ledger) -> None:
    table = studies[0].table
    for study in studies:
        study.layout, study.name = with_study(study.layout, study.name)
    choices = [TraitChoice(study.name) for study in studies]

    def chosen_rows(block: Block) -> Block:
        for study, choice in zip(studies, choices, strict=True):
            block = choice.rows_of(replace(block, layout=study.layout))
        return block

    held: list[Block] = []
    blocks = _additive_blocks(table, [study.layout for study in studies], ledger)
    for block in _not_too_small(map(chosen_rows, blocks)):
        for study in studies:
            if not study.size:
                _first_look(study, replace(block, layout=study.layout))
            study.size += len(block)
        block = replace(block, layout=studies[0].layout)
        if len(block := block.where(is_needed(block))):
            held.append(block)
        if sum(map(len, held)) > MAX_HELD_ROWS:
            raise InputError(
                f"{table.name}: more than {MAX_HELD_ROWS:,} of its rows would be needed, which is "
                f"the limit. Set a higher {option('min_z')}, or remove repeated rows."
            )

    for study, choice in zip(studies, choices, strict=True):
        study.name = choice.name(study.layout)
    if not studies[0].size:
        raise InputError(f"{table.name} has no rows to use below its header. Check the file.")
    for study in studies:
        for block in held:
            study.variants.extend(to_variants(replace(block, layout=study.layout)))
        ledger.notes.append(study.layout.describe())
    ledger.notes += table.notes


def _additive_blocks(table: Table, layouts: list[Layout], ledger: Ledger) -> Iterator[Block]:
    """PLINK and REGENIE give covariates and other tests rows of their own."""
    layout = layouts[0]
    start = skipped = 0
    for batch in table.batches([column for each in layouts for column in each.columns.values()]):
        block = Block(table, layout, batch, np.arange(start, start + len(batch)))
        start += len(batch)
        if layout.has("test"):
            block = block.where(block.says("test", "add"))
            skipped += len(batch) - len(block)
        yield block
    if start and skipped == start:
        raise InputError(
            f"{table.name}: no row has ADD in the column {layout.columns['test']}, and only "
            "additive effects can be used. Run the association again with the additive model."
        )
    if skipped:
        ledger.notes.append(f"{table.name}: passed over {counted(skipped, 'row')} of other tests.")


def _not_too_small(blocks: Iterator[Block]) -> Iterator[Block]:
    """Join small blocks, so that the first is a fair sample of the table."""
    pending = None
    for block in blocks:
        pending = pending.followed_by(block) if pending else block
        if len(pending) >= FAIR_SAMPLE:
            yield pending
            pending = None
    if pending:
        yield pending


def _first_look(study: Study, block: Block) -> None:
    """What the first rows tell about the whole table."""
    study.first_names = [v.name for v in to_variants(block.where(np.arange(len(block)) < 4))]
    check_readable(block)
    if study.layout.side != "frequency":
        check_scale(block)
        has_odds = np.isfinite(block.numbers("odds_ratio")).any()
        study.in_log_odds = bool(has_odds or block.says("units", "log odds", "log-odds").any())
