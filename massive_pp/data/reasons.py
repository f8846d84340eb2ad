"""Tables that say what happened to a candidate, and why."""

from collections.abc import Sequence

import pandas as pd


def reasons_table(reasons: Sequence[tuple[str, str]] = ()) -> pd.DataFrame:
    """Put (name, reason) pairs in the form of `Data.dropped` and `Data.flipped`."""
    return pd.DataFrame(list(reasons), columns=["name", "reason"], dtype=str)
