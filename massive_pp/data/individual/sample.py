"""Reading individuals: drop incomplete rows, project out covariates, keep usable candidates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.data.individual.projection import Triangle, lengths, residuals, span
from massive_pp.data.individual.roles import Roles, assign_roles, design_rows
from massive_pp.data.moments import moments_from_matrix
from massive_pp.data.statistics import Moments
from massive_pp.data.tables import Source, Table, open_table
from massive_pp.data.tables.table import listed
from massive_pp.errors import InputError

COLLINEAR = 3e-5
"""A candidate or trait with less than this share of its length left adds nothing."""
REDUNDANT = 1e-9
"""The same for a covariate. It is smaller, since the powers of a year are nearly collinear."""
DESIGN_CELLS = 2_000_000
IDENTIFIER = re.compile(r"(?i:(.*[ _.])?([fie]?id|index)|pat|mat)|.*[a-z]I[Dd]")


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
    triangle, total, gaps = _scan(table, roles)
    missing = _describe_missing(triangle.rows, total, gaps)
    try:
        moments, reasons = _reduce(triangle, roles, intercept)
    except InputError as error:
        raise InputError(f"{table.name}: {error} {missing}".strip()) from None

    names = [name for name in roles.candidates if name not in reasons]
    empty = [c for c, kind in roles.kinds.items() if kind == "empty" and c not in table.unnamed]
    reasons |= dict.fromkeys(empty, "every value is missing")
    warnings, notes = [], [*table.notes]
    if missing:
        (warnings if triangle.rows < total / 2 else notes).append(missing)
    notes += [
        f"The covariate {column!r} is text, and became indicators of {listed(levels)}."
        for column, levels in roles.levels.items()
    ]
    if candidates is None:
        unused = [c for c in table.columns if c not in roles.columns and c not in empty]
        if unused := [c for c in unused if roles.kinds.get(c) != "empty"]:
            notes.append(f"Not candidates, as they hold text or have no name: {listed(unused)}.")
        if suspects := [name for name in names if IDENTIFIER.fullmatch(name)]:
            warnings.append(
                f"Every other numeric column was taken as a candidate, including {listed(suspects)}"
                ". If that is an identifier, name the candidates."
            )
    dropped = list(reasons.items())
    return Sample(moments, names, roles.exposure, roles.outcome, dropped, warnings, notes)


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
    reasons |= _collinear(used.columns[:, :count], roles.candidates, kept, free[:count] & ~kept)
    columns = used.columns[:, [*np.flatnonzero(kept), -2, -1]]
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


def _collinear(columns: Floats, names: list[str], kept: Bools, lost: Bools) -> dict[str, str]:
    """For each candidate that is lost, name the kept ones that it is made of."""
    if not lost.any():
        return {}
    basis, rest = (columns[:, part] / lengths(columns[:, part]) for part in (kept, lost))
    weights = np.abs(np.linalg.lstsq(basis, rest)[0]).T
    kept_names = np.array(names)[kept]
    return {
        str(name): f"collinear with {listed(kept_names[weight > 1e-3 * weight.max()].tolist(), 4)}"
        for name, weight in zip(np.array(names)[lost], weights, strict=True)
    }
