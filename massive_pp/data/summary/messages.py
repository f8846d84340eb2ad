"""What the user is told of a reading, and the phrases that its messages share."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import PureWindowsPath

MOST_NAMED = 1_000


@dataclass
class Ledger:
    """What the user is told: who was dropped and why, doubts, and plain facts."""

    dropped: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def drop(self, name: str, reason: str) -> None:
        self.dropped.append((name, reason))

    def drop_many(self, reasons: list[tuple[str, str]]) -> None:
        """A genome-wide table loses many thousands of variants at once. Those are counted."""
        if len(reasons) <= MOST_NAMED:
            self.dropped += reasons
        else:
            name, reason = reasons[0]
            self.notes.append(f"{len(reasons):,} variants were left out, such as {name}: {reason}.")

    def close(self, paths: list[str]) -> None:
        """Say each thing once, and name files without their folders: results get shared."""

        def shareable(text: str) -> str:
            for path in sorted(paths, key=len, reverse=True):
                text = text.replace(path, PureWindowsPath(path).name)
            return text

        self.warnings = list(dict.fromkeys(map(shareable, self.warnings)))
        self.notes = list(dict.fromkeys(map(shareable, self.notes)))
        self.dropped = [(name, shareable(reason)) for name, reason in self.dropped]

    def commonest_reasons(self) -> str:
        """An example of each of the main kinds of reason, for a refusal."""
        kinds = [re.sub(r"\S*[\d/]\S*|\b[ACGT]\b", "", reason) for _, reason in self.dropped]
        parts = []
        for kind, count in Counter(kinds).most_common(3):
            name, reason = self.dropped[kinds.index(kind)]
            parts.append(f"{name}: {reason}" + (f" (and {count - 1:,} alike)" if count > 1 else ""))
        return "; ".join(parts)


def examples(names: Iterable[str], most: int = 5) -> str:
    """The first few names, for a message."""
    first = list(islice(names, most + 1))
    return ", ".join(first[:most]) + (", …" if len(first) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def option(keyword: str) -> str:
    """A setting as Python and the command line spell it, for a message."""
    return f"{keyword} (--{keyword.replace('_', '-')})"
