"""What the summary and the report say, in sections that become either text or HTML."""

import textwrap
from dataclasses import dataclass, field

import xarray as xr

from massive_pp.views import wording
from massive_pp.views.findings import candidate_findings, least_credible_first, p_valid
from massive_pp.views.wording import Findings, counted, printable

WIDTH = 80
FOLDED = 25
"""In HTML, a longer table shows its first rows, and the others on a click."""


@dataclass(frozen=True)
class Table:
    """Cells of text. The first column names the row."""

    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    numeric: bool = True
    """Whether the other columns hold numbers, which are set to the right."""

    @property
    def shown(self) -> int:
        """How many rows are in view before any click."""
        return len(self.rows) if len(self.rows) <= FOLDED else 10

    def lines(self) -> list[str]:
        rows = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        if self.numeric:
            return [
                "   ".join([f"  {name:<{first}}", *map(str.rjust, cells, widths)]).rstrip()
                for name, *cells in rows
            ]
        return [_wrapped(f"{name}: {text}", "  ", "    ") for name, text in rows[1:]]


@dataclass(frozen=True)
class Section:
    """A title, and under it paragraphs and tables."""

    title: str
    parts: list[str | Table] = field(default_factory=list)

    def text(self) -> str:
        lines, indent = ([self.title], "  ") if self.title else ([], "")
        for part in self.parts:
            lines += part.lines() if isinstance(part, Table) else [_wrapped(part, indent, indent)]
        return "\n".join(lines)


def estimates(found: Findings) -> Section:
    """Ours, the truth and the classical ones, with the tests that go with those."""
    width = found["beta"]["upper"] - found["beta"]["lower"]
    rows: list[tuple[str, ...]] = [("MASSIVE", *wording.interval(found["beta"]))]
    if found["truth"] is not None:
        rows.append(("Truth", wording.rounded(found["truth"], width), ""))
    for row in found["classical"]:
        # Our digits, so that the column lines up, unless this interval needs more.
        digits_of = min(width, 5 * (row["upper"] - row["lower"]))
        rows.append((row["estimator"], *wording.interval(row, digits_of)))
    table = Table(("Estimator", "Effect", "95% interval"), rows)
    return Section("Beside the classical estimates", [table, *wording.instrument_tests(found)])


def candidates(idata: xr.DataTree, most: int) -> Section:
    """The least credible candidates, with their pleiotropic effects."""
    valid = p_valid(idata)
    rows: list[tuple[str, ...]] = [
        (row["name"], wording.probability(row["p_valid"]), *wording.interval(row["alpha"]))
        for row in candidate_findings(idata, least_credible_first(idata)[:most])
    ]
    shown = f"The {most:,} least credible" if most < len(valid) else "Least credible first"
    return Section(
        "Candidate instruments",
        [
            f"The expected number of valid ones is {valid.sum():,.1f} of {len(valid):,}. {shown}:",
            Table(("Candidate", "P(valid)", "Direct effect", "95% interval"), rows),
        ],
    )


def changes(found: Findings, most: int, rest: str) -> list[Section]:
    """What was dropped and flipped. ``rest`` says where a list that is cut short goes on."""
    sections = []
    for key in ("dropped", "flipped"):
        if not (entries := found[key]):
            continue
        # Each reason gets a row before any gets a second.
        seen: dict[str, int] = {}
        turns = []
        for entry in entries:
            kind = " ".join(entry["reason"].split()[:2])
            seen[kind] = seen.get(kind, 0) + 1
            turns.append(seen[kind])
        chosen = sorted(sorted(range(len(entries)), key=turns.__getitem__)[:most])
        rows: list[tuple[str, ...]] = [(entries[i]["name"], entries[i]["reason"]) for i in chosen]
        parts: list[str | Table] = [Table(("Name", "Reason"), rows, numeric=False)]
        if len(entries) > most:
            parts.append(f"{len(entries) - most:,} more: {rest}.")
        sections.append(Section(f"{key.title()}: {counted(len(entries), 'candidate')}", parts))
    return sections


def _wrapped(text: str, first: str, later: str) -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
