"""A prior on direct effects as it is typed, in a manifest or on the command line."""

import re
from contextlib import suppress

from massive_pp.errors import InputError

SHAPES = ("robust", "balanced", "directional", "confounded")


def read_pleiotropy(text: str | None) -> str | dict[str, float] | None:
    """A name, or names with weights as in 'balanced=2,directional=1'. Text cannot name code."""
    if text is None:
        return None
    if (name := text.strip().lower()) in (*SHAPES, "simple"):
        return name
    pairs = [part.partition("=") for part in re.split(r"\s*[,;]\s*(?=[a-z])", name)]
    with suppress(ValueError):
        weights = {shape.strip(): float(weight.replace(",", ".")) for shape, _, weight in pairs}
        if len(weights) == len(pairs) and set(weights) <= set(SHAPES):
            return weights
    raise InputError(
        f"pleiotropy cannot be {text!r}. Give {', '.join(SHAPES)} or simple, or weights as in "
        "balanced=2,directional=1. A shape of your own is a function, which only Python can pass."
    )
