"""Reading individuals: drop incomplete rows, project out covariates, keep usable candidates."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.data.individual.projection import Triangle, lengths, residuals, span
from massive_pp.data.individual.roles import Roles, assign_roles, design_rows
from massive_pp.data.moments import moments_from_matrix
from massive_pp.data.statistics import Moments
from massive_pp.data.tables import Source, Table, open_table
from massive_pp.data.tables.table import listed
from massive_pp.errors import InputError
from massive_pp.runs import one_thread

COLLINEAR = 3e-5
"""A candidate or trait with less than this share of its length left adds nothing."""
REDUNDANT = 1e-9
"""The same for a covariate. It is smaller, since the powers of a year are nearly collinear."""
DESIGN_CELLS = 2_000_000
IDENTIFIER = re.compile(r"(?i:(.*[ _.])?[fie]?id|index|pat|mat|phenotype)|.*[a-z]I[Dd]")


@dataclass(frozen=True)
class Sample:
    """The statistics of a table of individuals, and what was done to get them."""

    moments: Moments
    names: list[str]
    exposure: str
    outcome: str
    dropped: list[tuple[str, str]]
    warnings: list[str]
    notes: list[str]


def read_individual(
    source: Source,
    exposure: str,
    outcome: str,
    candidates: Sequence[str] | None,
    covariates: Sequence[str],
    intercept: bool,
) -> Sample:
    """Do the work of `Data.from_individual`."""
    table = open_table(source)
    roles = assign_roles(table, exposure, outcome, candidates, covariates)
    with one_thread():  # On a busy machine, more threads made the scan ten times slower.
        triangle, total, gaps = _scan(table, roles)
        missing = _describe_missing(triangle.rows, total, gaps)
        try:
            moments, reasons = _reduce(triangle, roles, intercept)
        except InputError as error:
            raise InputError(f"In {table.name}: {error} {missing}".strip()) from None

    names = [name for name in roles.candidates if name not in reasons]
    empty = [c for c, kind in roles.kinds.items() if kind == "empty" and c not in table.unnamed]
    reasons |= dict.fromkeys(empty, "every value is missing")
    warnings, notes = _doubts(roles, names if candidates is None else []), [*table.notes]
    if missing:
        (warnings if triangle.rows < total / 2 else notes).append(missing)
    notes += [
        f"The covariate {column!r} became indicators of its categories: {listed(levels)}."
        for column, levels in roles.levels.items()
    ]
    unused = [c for c in table.columns if c not in roles.columns and c not in reasons]
    if candidates is None and unused:
        notes.append(f"Not candidates, since they hold text or row names: {listed(unused)}.")
    dropped = list(reasons.items())
    return Sample(moments, names, roles.exposure, roles.outcome, dropped, warnings, notes)


def _doubts(roles: Roles, chosen_by_default: list[str]) -> list[str]:
    """Warnings about columns that may not mean what they were taken to."""
    doubts = []
    if suspects := [name for name in chosen_by_default if IDENTIFIER.fullmatch(name)]:
        doubts.append(
            f"Every other numeric column was taken as a candidate, including {listed(suspects)}. "
            "If that is not an instrument, name the candidates."
        )
    for column, levels in roles.levels.items():
        spellings = Counter(level.casefold() for level in levels)
        if alike := [level for level in levels if spellings[level.casefold()] > 1]:
            doubts.append(
                f"The covariate {column!r} has categories that differ only in letter case, and "
                f"they were kept apart: {listed(alike)}. If they are the same, spell them alike."
            )
    return doubts


def _scan(table: Table, roles: Roles) -> tuple[Triangle, int, dict[str, int]]:
    """One pass: the complete rows' triangle, the count of all rows, and each column's gaps."""
    owners = roles.owners
    triangle = Triangle(len(owners))
    gaps = np.zeros(len(owners), dtype=int)
    total = 0
    step = DESIGN_CELLS // len(owners)  # Indicators can make a batch far wider than it was.
    for batch in table.batches(roles.columns, typed=True):
        for start in range(0, len(batch), step):
            rows = design_rows(table, batch.slice(start, step), roles)
            absent = np.isnan(rows)
            gaps += absent.sum(axis=0)
            triangle.add(rows[~absent.any(axis=1)])
        total += len(batch)
    return triangle, total, dict(zip(owners, gaps.tolist(), strict=True))


def _describe_missing(complete: int, total: int, gaps: dict[str, int]) -> str:
    if complete == total:
        return ""
    worst = max(gaps, key=gaps.__getitem__)
    return (
        f"Rows dropped for missing values: {total - complete:,} of {total:,}. "
        f"The column with most is {worst!r}, which lacks {gaps[worst]:,}."
    )


def _reduce(triangle: Triangle, roles: Roles, intercept: bool) -> tuple[Moments, dict[str, str]]:
    """The moments given the covariates, and why each unusable candidate was left out."""
    count = len(roles.candidates)
    centred = _Adjusted.of(triangle.centred(), count, triangle.rows - 1)
    used = centred if intercept else _Adjusted.of(triangle.raw(), count, triangle.rows)
    varies = centred.before > 0
    needed = triangle.rows - used.n + max(1, int(varies[:count].sum())) + 2
    if triangle.rows < needed:
        raise InputError(
            f"{triangle.rows:,} rows are too few: these candidates and covariates need at least "
            f"{max(needed, 4):,}. Use fewer of them, or more rows."
        )
    free = lengths(centred.columns) > COLLINEAR * centred.before
    for j, role, name in ((-2, "exposure", roles.exposure), (-1, "outcome", roles.outcome)):
        if not free[j]:
            fault = "an exact function of the covariates" if varies[j] else "constant"
            raise InputError(f"The {role} {name!r} is {fault}. Check the column names.")
    if not span(centred.columns[:, -2:], COLLINEAR * centred.before[-2:])[1].all():
        raise InputError(
            f"The outcome {roles.outcome!r} is an exact function of the exposure "
            f"{roles.exposure!r}, so there is nothing to estimate. Check the column names."
        )

    reasons = {
        name: "collinear with the covariates" if varies[j] else "constant"
        for j, name in enumerate(roles.candidates)
        if not free[j]
    }
    _, kept = span(used.columns[:, :count] * free[:count], COLLINEAR * used.before[:count])
    if not kept.any():
        raise InputError("No candidate is left: each is constant, or a function of the covariates.")
    names = [*compress(roles.candidates, kept)]
    if (lost := free[:count] & ~kept).any():
        parts = _parts(used.columns[:, :count][:, kept], names, used.columns[:, :count][:, lost])
        for name, made_of in zip(compress(roles.candidates, lost), parts, strict=True):
            reasons[name] = f"collinear with {made_of}"
    columns = used.columns[:, [*np.flatnonzero(kept), -2, -1]]
    _check_traits_are_free(columns, names, roles)
    sd = lengths(centred.columns[:, :count][:, kept]) / np.sqrt(centred.n)
    return moments_from_matrix(columns.T @ columns / used.n, used.n, sd), reasons


@dataclass(frozen=True)
class _Adjusted:
    """The columns (G, X, Y) with the covariates projected out."""

    columns: Floats
    before: Floats
    """Their lengths before the projection."""
    n: int
    """The degrees of freedom that are left."""

    @classmethod
    def of(cls, design: Floats, count: int, n: int) -> "_Adjusted":
        covariates, rest = design[:, : -count - 2], design[:, -count - 2 :]
        basis, _ = span(covariates, REDUNDANT * lengths(covariates))
        return cls(residuals(rest, basis), lengths(rest), n - basis.shape[1])


def _check_traits_are_free(columns: Floats, names: list[str], roles: Roles) -> None:
    """Refuse a trait that the columns before it determine, as when a candidate is a copy of it."""
    left = np.abs(np.diag(np.linalg.qr(columns, mode="r"))) / lengths(columns)
    for j, role, name in ((-2, "exposure", roles.exposure), (-1, "outcome", roles.outcome)):
        if left[j] < COLLINEAR / 3:
            (parts,) = _parts(columns[:, :j], [*names, roles.exposure], columns[:, [j]])
            raise InputError(
                f"The {role} {name!r} is an exact function of {parts}. "
                "Name the candidates, and leave out any that was computed from it."
            )


def _parts(basis: Floats, names: list[str], sums: Floats) -> list[str]:
    """For each column of `sums`, list the columns of `basis` that it is made of."""
    weights = np.abs(np.linalg.lstsq(basis / lengths(basis), sums)[0]).T
    return [listed([*compress(names, weight > 1e-3 * weight.max())], 4) for weight in weights]
