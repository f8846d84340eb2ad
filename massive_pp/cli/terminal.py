"""What the commands print: results on standard output, and all else on standard error."""

import json
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TextIO

from massive_pp.errors import InputError, ResultWarning

BAD_INPUT = 2
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(text: object) -> None:
    """Print a result."""
    _write(str(text), sys.stdout)


def show_json(content: dict[str, Any]) -> None:
    """Print a result as one JSON object."""
    _write(json.dumps(content, indent=2), sys.stdout)


def tell(text: str) -> None:
    """Print a message that is not the result."""
    _write(text, sys.stderr)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show each warning once, without its source line, and bad input without a traceback."""
    tell_once = cache(tell)
    with warnings.catch_warnings(action="always", category=ResultWarning):
        warnings.showwarning = lambda message, *_, **__: tell_once(f"Warning: {message}")
        try:
            yield
        except InputError as error:
            tell(f"Error: {error}")
            raise SystemExit(BAD_INPUT) from None


def _write(text: str, stream: TextIO) -> None:
    """Spell out control characters in users' names, and characters that the terminal lacks."""
    text = _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
