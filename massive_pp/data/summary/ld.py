"""Matching a correlation matrix to the candidates, by label and by allele."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.data.limits import check_candidate_count
from massive_pp.data.summary.alleles import by_letters, is_palindromic
from massive_pp.data.summary.identity import identify
from massive_pp.data.summary.ld_files import LdFile
from massive_pp.data.summary.options import Selection, option
from massive_pp.data.summary.variant import Candidate, Ledger, Locus, Variant, counted, examples
from massive_pp.errors import InputError

MAX_BEFORE_CLUMPING = 5_000
_WITH_ALLELES = re.compile(r"(.+?)_([ACGT]+|[ID12])(?:_([ACGT]+|[ID12]))?", re.IGNORECASE)
"""``rs123_A_G`` or ``rs123_A``: the correlations count copies of A."""


@dataclass(frozen=True)
class _Entry:
    """Where a candidate is in the matrix."""

    place: int
    sign: float = 1.0
    has_alleles: bool = False


def correlations_of(
    candidates: list[Candidate], file: LdFile, rows: int, selection: Selection, ledger: Ledger
) -> tuple[list[Candidate], Floats]:
    """The candidates that the matrix has, and their correlations for their effect alleles.

    `rows` is the number of rows of the exposure table, which a matrix without labels may follow.
    """
    if file.labels is None:
        entries: list[_Entry | str] = [*_by_order(candidates, file, rows, ledger)]
    else:
        entries = _by_label(candidates, file, file.labels)
    pairs = list(zip(candidates, entries, strict=True))
    for candidate, entry in pairs:
        if isinstance(entry, str):
            ledger.drop(candidate.name, entry)
    found = [(candidate, entry) for candidate, entry in pairs if isinstance(entry, _Entry)]
    if not selection.clumps:
        check_candidate_count(len(found), correlated=True, source=file.name)
    elif len(found) > MAX_BEFORE_CLUMPING:
        raise InputError(
            f"{len(found):,} variants are to be clumped with {file.name}, and the limit is "
            f"{MAX_BEFORE_CLUMPING:,}. Set a higher {option('min_z')}."
        )

    listed = [j for j, (_, entry) in enumerate(found) if entry.place >= 0]
    places, repeats = np.unique([found[j][1].place for j in listed], return_inverse=True)
    matrix = np.eye(len(found))
    if listed:
        matrix[np.ix_(listed, listed)] = file.read(places.tolist())[np.ix_(repeats, repeats)]
    _report(found, matrix, file, ledger)
    signs = np.array([entry.sign for _, entry in found])
    return [candidate for candidate, _ in found], matrix * signs * signs[:, None]


def _by_order(candidates: list[Candidate], file: LdFile, rows: int, ledger: Ledger) -> list[_Entry]:
    if file.size == len(candidates):
        places = list(range(file.size))
    elif file.size == rows > candidates[-1].exposure.row:
        places = [candidate.exposure.row for candidate in candidates]
    else:
        raise InputError(
            f"{file.name} is {file.size:,} × {file.size:,} and has no labels, but the exposure "
            f"table has {counted(rows, 'row')}, of which {len(candidates):,} can be used. Label "
            "its rows and columns with the variants' names, or make the sizes agree."
        )
    ledger.notes.append(f"{file.name} has no labels, and is taken to be in the exposure's order.")
    return [_Entry(place) for place in places]


def _by_label(candidates: list[Candidate], file: LdFile, labels: list[str]) -> list[_Entry | str]:
    """An entry for each candidate, or the reason why it has none."""
    index: dict[str | Locus, list[Variant]] = defaultdict(list)
    for place, label in enumerate(labels):
        index[label.lower()].append(Variant(label, place))
        parts = _WITH_ALLELES.fullmatch(label)
        name, coded, other = (parts[1], parts[2], parts[3] or "") if parts else (label, "", "")
        if parts:
            index[name.lower()].append(
                Variant(label, place, (), None, coded.upper(), other.upper())
            )
        if locus := identify(name, None, np.nan)[1]:
            # In 1_234_A_G the alleles are part of a name, and need not be in the order of coding.
            index[locus].append(Variant(label, place))

    def rows_of(candidate: Candidate) -> list[Variant]:
        exposure, outcome = candidate.exposure, candidate.outcome
        keys = (exposure.name.lower(), *exposure.identifiers, *outcome.identifiers, exposure.locus)
        return next((index[key] for key in keys if key in index), [])

    if not any(map(rows_of, candidates)):
        raise InputError(
            f"{file.name} has none of the candidates. Its {len(labels):,} labels are such as "
            f"{examples(labels, 3)}; the {len(candidates):,} candidates are such as "
            f"{examples((c.name for c in candidates), 3)}. Use the same names in both."
        )
    return [_entry(candidate.exposure, rows_of(candidate), file) for candidate in candidates]


def _entry(variant: Variant, rows: list[Variant], file: LdFile) -> _Entry | str:
    if not rows:
        return _Entry(-1) if file.is_list else "not in the LD matrix"
    entries = []
    for row in rows:
        if not (row.effect_allele and variant.effect_allele):
            entries.append(_Entry(row.row))
        elif letters := by_letters(variant, row):
            entries.append(_Entry(row.row, -1.0 if letters.swapped else 1.0, has_alleles=True))
    if len(entries) > 1:
        raise InputError(
            f"{file.name} has {variant.name} more than once "
            f"({examples(row.name for row in rows)}). Keep one."
        )
    if not entries:
        return f"its alleles {variant.alleles} do not match {rows[0].name} in the LD matrix"
    return entries[0]


def _report(
    found: list[tuple[Candidate, _Entry]], matrix: Floats, file: LdFile, ledger: Ledger
) -> None:
    """Say what was assumed about the matrix, whose signs are still as the file has them."""
    if absent := [candidate.name for candidate, entry in found if entry.place < 0]:
        ledger.warnings.append(
            f"{file.name} lists no pair for {counted(len(absent), 'variant')} "
            f"({examples(absent)}), taken to be uncorrelated with the others."
        )
    if file.is_list:
        ledger.notes.append(f"Pairs that {file.name} does not list are taken to be uncorrelated.")
    if turned := [candidate.name for candidate, entry in found if entry.sign < 0]:
        ledger.notes.append(
            f"{file.name} counts the other allele of {counted(len(turned), 'variant')} "
            f"({examples(turned)}), so those signs were reversed."
        )
    if not all(entry.has_alleles for _, entry in found if entry.place >= 0):
        ledger.notes.append(
            f"Where the alleles are not known (from labels such as rs123_A_G), {file.name} is "
            "taken to count the exposure's effect allele."
        )
    if unsure := [c.name for c, entry in found if entry.has_alleles and is_palindromic(c.exposure)]:
        ledger.notes.append(
            f"{file.name} is taken to be on the exposure's strand for the palindromic "
            f"{examples(unsure)}."
        )
    pairs = matrix[np.triu_indices_from(matrix, 1)]
    if np.sum(pairs > 0) >= 6 and not np.any(pairs < 0):
        ledger.warnings.append(
            f"No correlation in {file.name} is negative. If it holds r² and not r, the result is "
            "wrong: the signs are needed."
        )
