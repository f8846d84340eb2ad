"""Progress bars and notices, on standard error."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

PATIENCE = 1.0
"""Seconds of work before a bar appears."""

_SHOWN = ContextVar("progress is shown", default=False)


@contextmanager
def showing(shown: bool) -> Iterator[None]:
    """Turn the bars of `track` on or off, for the work inside."""
    token = _SHOWN.set(shown)
    try:
        yield
    finally:
        _SHOWN.reset(token)


def is_shown() -> bool:
    return _SHOWN.get()


def track[T](items: Sequence[T], description: str) -> Iterator[T]:
    """Iterate, with a bar if bars are on and the work turns out to be long."""
    started = time.monotonic()
    for done, item in enumerate(items):
        if _SHOWN.get() and time.monotonic() - started > PATIENCE:
            yield from _with_bar(items, done, description)
            return
        yield item


def _with_bar[T](items: Sequence[T], done: int, description: str) -> Iterator[T]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(description, total=len(items), completed=done)
        for item in items[done:]:
            yield item
            bar.advance(task)


@cache
def announce(message: str) -> None:
    """Say something once in a process."""
    print(message, file=sys.stderr, flush=True)
