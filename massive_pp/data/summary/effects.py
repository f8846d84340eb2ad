"""An effect and its standard error, from whichever form a table gives them in."""

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.data.summary.block import Block
from massive_pp.data.summary.options import option
from massive_pp.errors import InputError

Z_95 = 1.959963984540054
RATIOS = ("odds_ratio", "hazard_ratio")
NEAR_ONE = (0.7, 1.4)
"""The median of ratios lies here, even when every allele is the one that raises the risk."""


def effects_and_errors(block: Block) -> tuple[Floats, Floats]:
    """Row by row, the first form that is there. Ratios are logged.

    The standard error is the stated one, else (upper − lower)/(2 × 1.96), else effect/z.
    """
    layout = block.layout
    with np.errstate(all="ignore"):
        beta = block.numbers("raw_beta" if layout.has("raw_beta") else "beta")
        ratio = _ratios(block)
        beta = np.where(np.isnan(beta), np.log(ratio), beta)
        se = block.numbers("se")
        if layout.has("lower") and np.isnan(se).any():
            lower, upper = interval(block)
            se = np.where(np.isnan(se), (upper - lower) / (2 * Z_95), se)
        if layout.has("z") and np.isnan(se).any():
            se = np.where(np.isnan(se), np.abs(beta / block.numbers("z")), se)
    return beta, se


def interval(block: Block) -> tuple[Floats, Floats]:
    """The 95% interval on the effect's scale. In a row with a ratio, it is the ratio's."""
    ends = np.sort([block.numbers("lower"), block.numbers("upper")], axis=0)
    with np.errstate(all="ignore"):
        lower, upper = np.where(np.isnan(_ratios(block)), ends, np.log(ends))
    return lower, upper


def outside_interval(block: Block, beta: Floats) -> Bools:
    """Rows whose error would come from an interval that is not this effect's."""
    lower, upper = interval(block)
    with np.errstate(invalid="ignore"):
        rounding = (upper - lower) / 4
        outside = (beta < lower - rounding) | (beta > upper + rounding)
    return outside & np.isnan(block.numbers("se"))


def check_scale(block: Block) -> None:
    """Refuse ratios under the name of an effect, and effects under the name of a ratio."""
    layout = block.layout
    setting = option(f"{layout.side}_columns")
    if column := layout.columns.get("beta"):
        values = block.numbers("beta")
        values = values[np.isfinite(values)]
        if len(values) > 1 and values.min() > 0 and NEAR_ONE[0] < np.median(values) < NEAR_ONE[1]:
            raise InputError(
                f"{layout.source}: the effects in the column {column} are all positive and "
                f"centred on 1 (median {np.median(values):.3g}). Are they odds ratios? If so, "
                f"give odds_ratio={column} in {setting}; if not, give raw_beta={column}."
            )
    ratios = _ratios(block)
    if np.sum(ratios < 0) > max(1, 0.1 * np.isfinite(ratios).sum()):
        column = next(layout.columns[role] for role in RATIOS if layout.has(role))
        raise InputError(
            f"{layout.source}: the column {column} has negative values, which ratios cannot. Are "
            f"they logarithms already? If so, give beta={column} in {setting}."
        )


def _ratios(block: Block) -> Floats:
    odds, hazards = (block.numbers(role) for role in RATIOS)
    return np.where(np.isnan(odds), hazards, odds)
