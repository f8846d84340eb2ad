"""One variant's association with one trait, and the record of what became of each variant."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import PureWindowsPath

import pandas as pd

type Locus = tuple[str, int]

MOST_NAMED = 1_000
NOT_KEPT = "mr_keep is false"
"""The fault of a row that the table itself sets aside."""


@dataclass(frozen=True, slots=True)
class Variant:
    """A row of a summary table. Missing text is empty, and a missing number is NaN."""

    name: str
    row: int
    """The row's place below the header, from 0."""
    identifiers: tuple[str, ...] = ()
    """What the row can be matched by, in lower case. FinnGen lists several."""
    locus: Locus | None = None
    effect_allele: str = ""
    other_allele: str = ""
    beta: float = math.nan
    se: float = math.nan
    eaf: float = math.nan
    n: float = math.nan
    fault: str = ""
    """Why the row cannot be used, if it cannot."""
    named_locus: Locus | None = None
    """The position in its name or in a second column, perhaps on another build than `locus`."""
    ref: str = ""
    """The allele of the reference genome, where the row says which it is."""
    maf: float = math.nan
    case_share: float = math.nan
    per_sd: bool = False
    """Whether the effect comes from z alone. It is read for one SD of the genotype."""

    @property
    def alleles(self) -> str:
        return f"{self.effect_allele or '?'}/{self.other_allele or '?'}"

    @property
    def has_rsid(self) -> bool:
        return any(name[:2] == "rs" and name[2:].isdigit() for name in self.identifiers)

    @property
    def strength(self) -> float:
        """|z|, the size of the effect in standard errors."""
        return abs(self.beta) / self.se

    def swapped(self) -> "Variant":
        """The same association, told for the other allele."""
        return replace(
            self,
            effect_allele=self.other_allele,
            other_allele=self.effect_allele,
            beta=-self.beta,
            eaf=1 - self.eaf,
        )

    def repeats(self, other: "Variant") -> bool:
        """Whether two rows that are told for the same allele say the same."""
        mine = (self.beta, self.se, self.eaf, self.n)
        theirs = (other.beta, other.se, other.eaf, other.n)
        return self.fault == other.fault and all(
            math.isclose(a, b, rel_tol=1e-9) or (math.isnan(a) and math.isnan(b))
            for a, b in zip(mine, theirs, strict=True)
        )


@dataclass(frozen=True, slots=True)
class Candidate:
    """A variant's two associations, both told for the exposure's effect allele."""

    exposure: Variant
    outcome: Variant
    flip: str = ""
    """What was done to the outcome's row to align it, if anything."""
    others: tuple[Variant, ...] = ()
    """Its rows for the further exposures, if there are several."""

    @property
    def exposures(self) -> tuple[Variant, ...]:
        return (self.exposure, *self.others)

    @property
    def strength(self) -> float:
        """The largest |z| for any exposure."""
        return max(row.strength for row in self.exposures)

    @property
    def name(self) -> str:
        return self.exposure.name

    @property
    def frequency(self) -> float:
        """Of the effect allele: in the exposure's sample, or else in the outcome's."""
        return self.outcome.eaf if math.isnan(self.exposure.eaf) else self.exposure.eaf

    @property
    def rank(self) -> tuple[float, str, list[str]]:
        """Sorts the strongest first, and settles ties whatever the order of the rows."""
        alleles = sorted([self.exposure.effect_allele, self.exposure.other_allele])
        return (-self.strength, self.name, alleles)


def loci_of(candidates: list[Candidate]) -> list[Locus | None]:
    """The candidates' positions, all from one table, as the tables' builds may differ."""
    tables = zip(*((*c.exposures, c.outcome) for c in candidates), strict=True)
    found = ([row.locus for row in rows] for rows in tables)
    return next(filter(any, found), [None] * len(candidates))


def variants_table(candidates: list[Candidate]) -> pd.DataFrame:
    """The form of `Data.variants`."""
    rows = []
    for candidate, locus in zip(candidates, loci_of(candidates), strict=True):
        x, y = candidate.exposure, candidate.outcome
        chromosome, position = locus or ("", math.nan)
        rows.append(
            {
                "effect_allele": x.effect_allele,
                "other_allele": x.other_allele,
                "chromosome": chromosome.upper(),
                "position": float(position),
                "frequency": candidate.frequency,
                "n_exposure": x.n,
                "n_outcome": y.n,
            }
        )
    return pd.DataFrame(rows, index=pd.Index([c.name for c in candidates], name="name"))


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
