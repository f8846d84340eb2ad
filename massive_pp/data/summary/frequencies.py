"""What a third table, of allele frequencies, adds to the exposure's rows."""

import math
from dataclasses import replace

from massive_pp.data.summary.alleles import by_letters
from massive_pp.data.summary.matching import Lookup, collapse
from massive_pp.data.summary.variant import Candidate, Ledger, Variant, counted, examples


def with_other_alleles(exposures: list[Variant], lookup: Lookup) -> list[Variant]:
    """Fill in a missing other allele, which shows whether the variant is palindromic."""
    completed = []
    for variant in exposures:
        if not variant.other_allele and (row := _counterpart(variant, lookup)):
            variant = replace(variant, other_allele=row.other_allele)
        completed.append(variant)
    return completed


def with_frequencies(
    candidates: list[Candidate], lookup: Lookup, source: str, ledger: Ledger
) -> list[Candidate]:
    """Put the table's frequencies in place of the exposure's own.

    This comes after harmonisation. The table's strand need not be the exposure's, so its
    frequencies cannot tell the strand of a palindromic variant.
    """
    completed, unmatched = [], []
    for candidate in candidates:
        row = _counterpart(candidate.exposure, lookup)
        if row is None or math.isnan(row.eaf):
            unmatched.append(candidate.name)
        else:
            candidate = replace(candidate, exposure=replace(candidate.exposure, eaf=row.eaf))
        completed.append(candidate)
    if unmatched:
        ledger.warnings.append(
            f"There is no usable frequency in {source} for {counted(len(unmatched), 'variant')}: "
            f"{examples(unmatched)}."
        )
    return completed


def _counterpart(variant: Variant, lookup: Lookup) -> Variant | None:
    """The variant's row, told for its effect allele."""
    rows = lookup.counterparts(variant)
    if not rows or (row := collapse(rows)).fault:
        return None
    if not (variant.effect_allele and row.effect_allele):
        return replace(row, other_allele="")
    letters = by_letters(variant, row)
    if letters is None:
        return None
    return row.swapped() if letters.swapped else row
