"""The largest inputs that are accepted."""

from massive_pp.errors import InputError

MAX_INDEPENDENT = 20_000
MAX_CORRELATED = 1_000
MAX_INDICATORS = 1_000
MAX_EXPOSURES = 10
MAX_LINE_BYTES = 1_000_000
MAX_WORKBOOK_BYTES = 100_000_000


def check_candidate_count(count: int, *, correlated: bool, source: str) -> None:
    """Refuse more candidates than a fit can handle. `source` names the input in the message."""
    limit = MAX_CORRELATED if correlated else MAX_INDEPENDENT
    if count > limit:
        kind = "correlated" if correlated else "independent"
        raise InputError(
            f"{source} has {count:,} candidates, and the limit is {limit:,} {kind} ones. "
            "Keep those most strongly associated with the exposure."
        )


def check_exposure_count(count: int) -> None:
    """Refuse more exposures than a fit can handle."""
    if count > MAX_EXPOSURES:
        raise InputError(
            f"There are {count:,} exposures, and the limit is {MAX_EXPOSURES}. Keep those that "
            "matter most, and one of each group that the candidates affect alike."
        )
