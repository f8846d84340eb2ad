"""Pairing each variant's two associations, so that both count the same allele."""

from dataclasses import replace

from massive_pp.data.summary.alleles import Palindromes, align, by_letters
from massive_pp.data.summary.matching import Lookup, collapse, repeats
from massive_pp.data.summary.variant import NOT_KEPT, Candidate, Ledger, Variant, counted, examples

FREQUENCY_GAP = 0.2
"""Aligned frequencies further apart than this suggest a wrong allele or another population."""


def harmonise(
    exposures: list[Variant], outcomes: list[Variant], palindromes: Palindromes, ledger: Ledger
) -> list[Candidate]:
    """Match two tables' rows. The result keeps the exposure's order and its effect alleles."""
    unnamed = "the effect allele is missing"
    exposures, outcomes = (
        [row if row.effect_allele or row.fault else replace(row, fault=unnamed) for row in rows]
        for rows in (exposures, outcomes)
    )
    return _match(exposures, outcomes, palindromes, ledger)


def harmonise_within(
    exposures: list[Variant], outcomes: list[Variant], palindromes: Palindromes, ledger: Ledger
) -> list[Candidate]:
    """The same for one table of both traits, which is trusted unless its alleles disagree."""
    exposures = [replace(row, identifiers=(row.name.casefold(),)) for row in exposures]
    pairs = [
        (exposure, replace(outcome, identifiers=exposure.identifiers, locus=None))
        for exposure, outcome in zip(exposures, outcomes, strict=True)
    ]
    disagreeing = [exposure.name for exposure, outcome in pairs if _disagree(exposure, outcome)]
    if disagreeing:
        ledger.warnings.append(
            f"The table's two sets of alleles disagree for {counted(len(disagreeing), 'variant')} "
            f"({examples(disagreeing)}), so it was not taken as harmonised: all of it was "
            "harmonised here."
        )
        return harmonise(exposures, [outcome for _, outcome in pairs], palindromes, ledger)

    exposures, outcomes = [], []
    for exposure, outcome in pairs:
        effect = exposure.effect_allele or outcome.effect_allele
        other = exposure.other_allele or outcome.other_allele
        exposures.append(replace(exposure, effect_allele=effect, other_allele=other))
        outcomes.append(replace(outcome, effect_allele=effect, other_allele=other))
    return _match(exposures, outcomes, "drop" if palindromes == "drop" else "forward", ledger)


def compare_frequencies(candidates: list[Candidate], ledger: Ledger) -> None:
    """Warn of variants whose effect allele is much commoner in one sample than in the other."""
    apart = [
        f"{candidate.name} ({candidate.exposure.eaf:.2f} and {candidate.outcome.eaf:.2f})"
        for candidate in candidates
        if round(abs(candidate.exposure.eaf - candidate.outcome.eaf), 9) > FREQUENCY_GAP
    ]
    if apart:
        ledger.warnings.append(
            f"The aligned frequencies of {counted(len(apart), 'variant')} differ by more than "
            f"{FREQUENCY_GAP} between exposure and outcome: {examples(apart)}. Check the effect "
            "alleles, and that both studies are of one population."
        )


def _match(
    exposures: list[Variant], outcomes: list[Variant], palindromes: Palindromes, ledger: Ledger
) -> list[Candidate]:
    lookup = Lookup(outcomes, exposures)
    candidates: list[Candidate] = []
    failures: list[tuple[Variant, str]] = []
    repeated = placed = 0
    for rows in repeats(exposures):
        exposure = collapse(rows)
        counterparts = lookup.counterparts(exposure)
        paired = _pair(exposure, counterparts, palindromes)
        if isinstance(paired, str):
            failures.append((exposure, paired))
            continue
        candidates.append(paired)
        repeated += len(rows) > 1 or len(counterparts) > 1
        placed += not set(exposure.identifiers) & set(paired.outcome.identifiers)

    candidates = _one_for_each_variant(candidates, failures)
    in_use = {candidate.name for candidate in candidates}
    for variant, reason in sorted(failures, key=lambda failure: failure[0].row):
        shares_name = variant.name in in_use
        ledger.drop(f"{variant.name} ({variant.alleles})" if shares_name else variant.name, reason)

    if repeated:
        ledger.notes.append(f"Repeated rows were collapsed for {counted(repeated, 'variant')}.")
    if placed:
        ledger.notes.append(f"Chromosome and position matched {counted(placed, 'variant')}.")
    if lookup.same_build is False:
        ledger.notes.append(
            "The two tables give the same variants different positions, as two genome builds do, "
            "so only identifiers were matched."
        )
    return candidates


def _pair(exposure: Variant, rows: list[Variant], palindromes: Palindromes) -> Candidate | str:
    """The aligned candidate, or the reason why there is none."""
    if exposure.fault:
        return exposure.fault if exposure.fault == NOT_KEPT else f"exposure: {exposure.fault}"
    if not rows:
        return "not in the outcome table"
    outcome = collapse(rows) if by_letters(exposure, rows[0]) else rows[0]
    if outcome.fault:
        return f"outcome: {outcome.fault}"
    alignment = align(exposure, outcome, palindromes)
    if alignment.fault:
        return alignment.fault
    steps = alignment.describe()
    flip = f"the outcome's alleles {outcome.alleles} were {steps}" if steps else ""
    return Candidate(exposure, outcome.swapped() if alignment.swapped else outcome, flip)


def _one_for_each_variant(
    candidates: list[Candidate], failures: list[tuple[Variant, str]]
) -> list[Candidate]:
    """Alleles of one variant are correlated, and so are its aliases: the strongest stays."""
    holders: dict[str | int, Candidate] = {}
    kept = []
    for candidate in sorted(candidates, key=lambda candidate: candidate.rank):
        keys: list[str | int] = [candidate.name.casefold(), candidate.outcome.row]
        if rival := next((holders[key] for key in keys if key in holders), None):
            reason = f"the same variant is in use as {rival.name} ({rival.exposure.alleles})"
            failures.append((candidate.exposure, reason))
        else:
            holders.update(dict.fromkeys(keys, candidate))
            kept.append(candidate)
    return sorted(kept, key=lambda candidate: candidate.exposure.row)


def _disagree(exposure: Variant, outcome: Variant) -> bool:
    if NOT_KEPT in (exposure.fault, outcome.fault):
        return False
    columns = (
        (exposure.effect_allele, outcome.effect_allele),
        (exposure.other_allele, outcome.other_allele),
    )
    return any(ours and theirs and ours != theirs for ours, theirs in columns)
