"""The steps from summary tables to sufficient statistics, in order."""

from dataclasses import dataclass, replace

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.data.limits import check_candidate_count
from massive_pp.data.statistics import Associations, Moments
from massive_pp.data.summary import ld_repair
from massive_pp.data.summary.harmonise import compare_frequencies
from massive_pp.data.summary.ld import correlations_of
from massive_pp.data.summary.ld_files import LdFile, LdSource, open_ld
from massive_pp.data.summary.one_sample import one_sample_moments
from massive_pp.data.summary.options import Design, OutcomeScale, Selection, option
from massive_pp.data.summary.pairing import Request, open_studies, read_candidates
from massive_pp.data.summary.scan import Study
from massive_pp.data.summary.selection import clump
from massive_pp.data.summary.variant import Candidate, Ledger, counted
from massive_pp.data.summary.winners_curse import selection_threshold
from massive_pp.errors import InputError


@dataclass(frozen=True)
class Summary:
    """All that `Data.from_summary` needs to know."""

    statistics: Moments | Associations
    associations: Associations
    candidates: list[Candidate]
    exposure: str
    outcome: str
    outcome_scale: OutcomeScale | None
    ledger: Ledger


def read_summary(
    exposure: Request,
    outcome: Request,
    frequencies: Request,
    ld: LdSource | None,
    selection: Selection,
    design: Design,
) -> Summary:
    if selection.clump_r2 is not None and ld is None:
        raise InputError(
            f"{option('clump_r2')} needs the correlations in {option('ld')}. Without them, "
            f"clump by distance with {option('clump_kb')}."
        )
    ledger = Ledger()
    studies = open_studies(exposure, outcome, frequencies)
    ld_file = None if ld is None else open_ld(ld)

    candidates = read_candidates(studies, selection, design.palindromes, ledger)
    _require_any(candidates, ledger)
    matrix = None
    if ld_file:
        candidates, matrix = _correlated(candidates, ld_file, studies.exposure, selection, ledger)
    elif selection.clumps:
        candidates = [candidates[j] for j in clump(candidates, None, selection, ledger)]
    _require_any(candidates, ledger)
    check_candidate_count(len(candidates), correlated=False, source=studies.exposure.table.name)

    associations = _associations(candidates, matrix, design)
    z = np.abs(associations.exposure / associations.exposure_se)
    selected_z = selection_threshold([c.name for c in candidates], z, selection, ledger)
    associations = replace(associations, selected_z=selected_z)
    compare_frequencies(candidates, ledger)
    _state_assumptions(len(candidates), design, ledger)
    statistics: Moments | Associations = associations
    if design.observational is not None:
        statistics = one_sample_moments(candidates, associations, design, ledger)
    return Summary(
        statistics,
        associations,
        candidates,
        _label(studies.exposure, exposure),
        _label(studies.outcome, outcome),
        _outcome_scale(studies.outcome, design),
        ledger,
    )


def _correlated(
    candidates: list[Candidate], file: LdFile, exposure: Study, selection: Selection, ledger: Ledger
) -> tuple[list[Candidate], Floats | None]:
    """The candidates that remain, and their correlations unless all are zero."""
    candidates, matrix = correlations_of(candidates, file, exposure.size, selection, ledger)
    candidates, matrix = ld_repair.checked_entries(candidates, matrix, file.name, ledger)
    if candidates and selection.clumps:
        kept = clump(candidates, matrix, selection, ledger)
        candidates, matrix = ld_repair.subset(candidates, matrix, kept)
    if np.count_nonzero(matrix) == len(matrix):
        return candidates, None
    check_candidate_count(len(candidates), correlated=True, source=file.name)
    candidates, matrix = ld_repair.without_twins(candidates, matrix, file.name, ledger)
    return candidates, ld_repair.positive_definite(candidates, matrix, file.name, ledger)


def _require_any(candidates: list[Candidate], ledger: Ledger) -> None:
    if candidates:
        return
    advice = "Correct the tables, or check which columns were read."
    if any("palindromic" in reason for _, reason in ledger.dropped):
        advice = f"If both are on the forward strand, set {option('palindromes')} to forward."
    raise InputError(
        f"No variant is left: {len(ledger.dropped):,} had to be dropped. "
        f"{ledger.commonest_reasons()}. {advice}"
    )


def _associations(candidates: list[Candidate], ld: Floats | None, design: Design) -> Associations:
    rows = [(c.exposure.beta, c.exposure.se, c.outcome.beta, c.outcome.se) for c in candidates]
    exposure, exposure_se, outcome, outcome_se = np.array(rows).T.copy()
    if not exposure.any():
        raise InputError(
            "Every effect on the exposure is zero, so the variants say nothing about the causal "
            "effect. Check the exposure's column, and that it was not rounded away."
        )
    return Associations(
        exposure, exposure_se, outcome, outcome_se, ld, float(design.error_correlation)
    )


def _state_assumptions(count: int, design: Design, ledger: Ledger) -> None:
    if count <= 2:
        ledger.warnings.append(
            f"With only {counted(count, 'variant')}, validity cannot be tested: the result rests "
            "on the prior and on what else is known about them."
        )
    if design.observational is not None:
        return
    rho = design.error_correlation
    ledger.notes.append(
        f"The errors of a variant's two estimates are assumed to have correlation {rho:g}."
        if rho
        else "The two samples are assumed not to overlap (error correlation 0)."
    )
    if abs(rho) > 0.5:
        ledger.warnings.append(
            f"An error correlation of {rho:g} is very large. It is not the fraction of people "
            "shared by the samples, but corr(exposure, outcome) × shared/√(n_exposure × n_outcome)."
        )
    if design.n_exposure or design.n_outcome:
        ledger.notes.append("The two-sample model does not use the sample sizes.")


def _label(study: Study, request: Request) -> str:
    """The trait's name, else the name of the effect column that the user picked."""
    picked = study.layout.columns.get("beta") if (request.columns or {}).get("beta") else None
    is_telling = picked and not picked.lower().startswith(("beta", "effect", "estimate"))
    return study.name or (picked if picked and is_telling else study.layout.side)


def _outcome_scale(outcome: Study, design: Design) -> OutcomeScale | None:
    if outcome.in_log_odds and design.outcome_scale == "linear":
        raise InputError(
            f"{outcome.table.name} gives the outcome as odds ratios or log odds, but "
            f"{option('outcome_scale')} says linear. Leave it out, or set it to log-odds."
        )
    return "log-odds" if outcome.in_log_odds else design.outcome_scale
