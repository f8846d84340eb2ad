"""From the user's tables to harmonised candidates."""

from dataclasses import dataclass

from massive_pp.data.summary.alleles import Palindromes
from massive_pp.data.summary.frequencies import with_frequencies, with_other_alleles
from massive_pp.data.summary.harmonise import harmonise, harmonise_within
from massive_pp.data.summary.layout import (
    EFFECTS,
    Side,
    find_layout,
    require_effects,
    require_identity,
)
from massive_pp.data.summary.matching import Lookup
from massive_pp.data.summary.options import Columns, Selection, option
from massive_pp.data.summary.scan import Study, scan_candidates, scan_counterparts
from massive_pp.data.summary.variant import Candidate, Ledger, counted, examples
from massive_pp.data.tables import Source, Table, open_table
from massive_pp.errors import InputError


@dataclass(frozen=True)
class Request:
    """A table, with what the user said about it."""

    source: Source | None
    columns: Columns | None = None
    trait: str | None = None


@dataclass(frozen=True)
class Studies:
    exposure: Study
    outcome: Study
    frequencies: Study | None


def open_studies(exposure: Request, outcome: Request, frequencies: Request) -> Studies:
    """Check every header before any row is read, so that a wrong table is refused at once."""
    paired = outcome.source is None
    first = _open(exposure, "exposure")
    second = first if paired else _open(outcome, "outcome")
    x, y = _study(first, "exposure", exposure, paired), _study(second, "outcome", outcome, paired)

    require_effects(x.layout)
    if paired and not y.layout.has(*EFFECTS, "z"):
        hint = "Give the outcome's table after the exposure's. Or does this one hold both? "
        raise y.layout.lacks("the outcome's effect", "beta", "se", hint=hint)
    require_effects(y.layout)
    effects = [{study.layout.columns.get(role) for role in EFFECTS} for study in (x, y)]
    if not paired:
        require_identity(x.layout)
        require_identity(y.layout)
    elif shared := (effects[0] & effects[1]) - {None}:
        raise InputError(
            f"{first.name}: the column {shared.pop()} would be the effect on both traits. Name "
            f"each trait's own with {option('exposure_columns')} and {option('outcome_columns')}."
        )

    if frequencies.source is None:
        if frequencies.columns:
            raise InputError(f"{option('frequency_columns')} needs {option('frequencies')}.")
        return Studies(x, y, None)
    third = _study(_open(frequencies, "frequency"), "frequency", frequencies, paired=False)
    if not third.layout.has("eaf", "packed"):
        raise third.layout.lacks("the allele frequency", "eaf")
    require_identity(third.layout)
    return Studies(x, y, third)


def read_candidates(
    studies: Studies, selection: Selection, palindromes: Palindromes, ledger: Ledger
) -> list[Candidate]:
    exposure, outcome, frequencies = studies.exposure, studies.outcome, studies.frequencies
    paired = outcome.table is exposure.table
    scan_candidates([exposure, outcome] if paired else [exposure], selection, ledger)
    if not paired:
        scan_counterparts(outcome, exposure.variants, ledger)
        _in_common(exposure, outcome)

    rows = exposure.variants
    if frequencies:
        scan_counterparts(frequencies, rows, ledger)
        reference = _in_common(exposure, frequencies)
        rows = with_other_alleles(rows, reference)
    pair = harmonise_within if paired else harmonise
    candidates = pair(rows, outcome.variants, palindromes, ledger)
    if frequencies:
        candidates = with_frequencies(candidates, reference, frequencies.table.name, ledger)
    return candidates


def _open(request: Request, side: Side) -> Table:
    return open_table(request.source, name=f"the {side} table")


def _study(table: Table, side: Side, request: Request, paired: bool) -> Study:
    if not table.has_header:
        raise InputError(f"{table.name} has no header row. Add one that names the columns.")
    layout = find_layout(table.name, table.columns, side, request.columns, paired=paired)
    if table.index and not layout.has("snp", "position") and "snp" not in (request.columns or {}):
        layout.columns["snp"] = table.index[0]
    return Study(table, layout, None if request.trait is None else str(request.trait))


def _in_common(exposure: Study, other: Study) -> Lookup:
    """The other table's rows, provided that it has any of the exposure's variants."""
    lookup = Lookup(other.variants, exposure.variants)
    if not any(map(lookup.counterparts, exposure.variants)):
        names = examples((variant.name for variant in exposure.variants), 3)
        raise InputError(
            f"No variant in common: {exposure.table.name} gives "
            f"{counted(len(exposure.variants), 'variant')} ({names}), and {other.table.name} has "
            f"{other.size:,} ({examples(other.first_names, 3)}). Both need the same kind of "
            "identifier, or positions on the same genome build."
        )
    return lookup
