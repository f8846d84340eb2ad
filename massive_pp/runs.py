"""What every public computation does first: check its settings, and fix its randomness."""

import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from typing import Any

from massive_pp.errors import InputError


def seed_for(seed: int | None) -> int:
    """The seed given, or a fresh one to record."""
    if seed is None:
        return secrets.randbits(31)
    if whole_number("seed", seed, least=0) >= 2**63:
        raise InputError(f"seed must be below 2**63, not {seed}.")
    return int(seed)


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number, at least {least}. It is {value!r}.")
    return int(value)


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"There is no {name} {value!r}. Choose from {', '.join(choices)}.")


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS to one thread: faster on small matrices, and the same bits on any core count."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  # loads the BLAS that compiled code calls
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
