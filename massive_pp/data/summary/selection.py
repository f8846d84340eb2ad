"""Clumping: of variants that are near or correlated, only the strongest stays."""

from bisect import bisect_left, insort
from collections import defaultdict

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.data.summary.options import Selection, option
from massive_pp.data.summary.variant import Candidate, Ledger, counted
from massive_pp.errors import InputError

MOST_NAMED = 1_000
"""A genome-wide table loses many thousands of variants to clumping. Past this they are counted."""


def clump(
    candidates: list[Candidate], ld: Floats | None, selection: Selection, ledger: Ledger
) -> list[int]:
    """The indices of the candidates that stay, in their order.

    Variants are taken from the strongest to the weakest. One is left out if a variant already
    taken is within `clump_kb`, or has r² above `clump_r2` with it; given both, if both hold.
    """
    reach = None if selection.clump_kb is None else 1000 * selection.clump_kb
    if reach is not None and not any(c.exposure.locus or c.outcome.locus for c in candidates):
        raise InputError(
            f"{option('clump_kb')} needs the variants' chromosomes and positions, and no table "
            f"has them. Name their columns with {option('exposure_columns')}, as in "
            "chromosome=COLUMN,position=COLUMN."
        )

    kept: list[int] = []
    places: dict[str, list[tuple[int, int]]] = defaultdict(list)
    lost: list[tuple[str, str]] = []
    # The two tables may be on different builds, so all positions come from one of them.
    from_exposure = any(candidate.exposure.locus for candidate in candidates)
    for index in sorted(range(len(candidates)), key=lambda index: candidates[index].rank):
        candidate = candidates[index]
        locus = (candidate.exposure if from_exposure else candidate.outcome).locus
        if reach is None:
            rivals = kept
        elif locus is None:
            ledger.drop(candidate.name, "it has no position, which clumping by distance needs")
            continue
        else:
            rivals = _within(places[locus[0]], locus[1], reach)

        if rivals and ld is not None and selection.clump_r2 is not None:
            r2 = ld[index, rivals] ** 2
            if r2.max() > selection.clump_r2:
                lead = candidates[rivals[int(np.argmax(r2))]].name
                lost.append((candidate.name, f"r² is {r2.max():.3g} with the stronger {lead}"))
                continue
        elif rivals:
            lead = candidates[rivals[0]].name
            lost.append(
                (candidate.name, f"within {selection.clump_kb:g} kb of the stronger {lead}")
            )
            continue
        kept.append(index)
        if locus is not None:
            insort(places[locus[0]], (locus[1], index))

    ledger.notes.append(f"Clumping kept {len(kept):,} of {counted(len(candidates), 'variant')}.")
    if len(lost) <= MOST_NAMED:
        ledger.dropped += lost
    return sorted(kept)


def _within(places: list[tuple[int, int]], position: int, reach: float) -> list[int]:
    """The indices whose positions, sorted in `places`, are at most `reach` away."""
    start = bisect_left(places, (position - reach, -1))
    stop = bisect_left(places, (position + reach, np.inf))
    return [index for _, index in places[start:stop]]
