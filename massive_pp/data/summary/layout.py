"""Which column holds what: the recognised format, corrected by the user's column options."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from massive_pp.data.summary import formats
from massive_pp.data.summary.options import Columns, option
from massive_pp.data.summary.variant import examples
from massive_pp.errors import InputError

type Side = Literal["exposure", "outcome", "frequency"]

EFFECTS = ("beta", "raw_beta", "odds_ratio", "hazard_ratio")
_PRECISIONS = ("se", "lower", "upper", "z")
_OF_THE_VARIANT = ("snp", "chromosome", "position")
_UNSHARED = (*EFFECTS, *_PRECISIONS, "effect_allele", "other_allele", "eaf")


@dataclass(frozen=True)
class Layout:
    """The columns of one trait in one table."""

    source: str
    side: Side
    format: str
    header: list[str]
    columns: dict[str, str]
    """From role to column."""

    def has(self, *roles: str) -> bool:
        """Whether any of the roles has a column."""
        return any(role in self.columns for role in roles)

    def how_to_name(self, *roles: str) -> str:
        """The option that would give these roles their columns."""
        pairs = ",".join(f"{role}=COLUMN" for role in roles)
        return f"{option(f'{self.side}_columns')}, as in {pairs}"

    def lacks(self, what: str, *roles: str, hint: str = "") -> InputError:
        return InputError(
            f"{self.source}: found no column for {what}. {hint}Name it with "
            f"{self.how_to_name(*roles)}. The columns are: {examples(self.header, 40)}."
        )

    def describe(self) -> str:
        shown = [role for role in _UNSHARED if role in self.columns]
        columns = ", ".join(f"{role} = {self.columns[role]}" for role in shown)
        unnamed = self.source == f"the {self.side} table"
        subject = self.source.capitalize() if unnamed else f"{self.source} ({self.side})"
        return f"{subject} was read as {self.format}: {columns}."


def find_layout(
    source: str, header: list[str], side: Side, given: Columns | None, *, paired: bool = False
) -> Layout:
    """Give each role its column. `paired`: the table holds both traits."""
    chosen = _chosen_columns(source, header, side, given or {})
    entry = formats.recognise(header)
    plain = formats.COMMON | entry.columns | {"keep_pair": "mr_keep"}
    tagged = _tagged_names(side, paired)
    # The columns after a VCF's FORMAT are studies, whatever they are called.
    packed = formats.find(plain.get("packed", "").split(), header)
    searched = header[: header.index(packed[0]) + 1] if packed else header
    unwanted = _overruled(chosen) | ({*EFFECTS, *_PRECISIONS} if side == "frequency" else set())

    found: dict[str, str] = {}
    for role in [role for role in plain | tagged if role not in unwanted]:
        names = tagged.get(role, [])
        # Of two traits in one table, an unmarked column can only be the exposure's.
        if not (paired and side == "outcome") or role == "keep_pair":
            names = names + plain.get(role, "").split()
        if paired and role in _OF_THE_VARIANT:
            names = names + _tagged_names("outcome", paired)[role]
        matches = formats.find(names, searched)
        if len(matches) > 1 and role in _UNSHARED:
            raise InputError(
                f"{source}: both {matches[0]} and {matches[1]} could be the {side}'s {role}. "
                f"Choose with {option(f'{side}_columns')}, as in {role}={matches[0]}."
            )
        if matches and not (role == "trait" and matches[0] in chosen.values()):
            found[role] = matches[0]

    usual = formats.find(tagged.get("effect_allele", []) + plain["effect_allele"].split(), header)
    _follow_effect_allele(found, chosen, usual)
    columns = found | {role: column for role, column in chosen.items() if column}
    name = "TwoSampleMR" if f"beta.{side}" in header else entry.name
    return Layout(source, side, name, header, columns)


def require_effects(layout: Layout) -> None:
    """Refuse a table that does not give an effect and its precision."""
    if layout.has("packed"):
        return
    if not layout.has(*EFFECTS):
        hint = ""
        if layout.has("z"):
            hint = (
                f"{layout.columns['z']} is a test statistic, which carries no effect size (METAL "
                "writes effects under SCHEME STDERR). Does another column hold the effect? "
            )
        elif formats.find(["SNP_A", "ID_A"], layout.header):
            hint = (
                f"It looks like a list of correlations, which belongs in {option('ld')} and must "
                "hold r, not r², as the signs are needed. Does it hold effects too? "
            )
        raise layout.lacks(f"the {layout.side}'s effect", "beta", "se", hint=hint)
    if not (layout.has("se", "z") or (layout.has("lower") and layout.has("upper"))):
        hint = "A 95% interval serves too, as lower=COLUMN,upper=COLUMN. "
        raise layout.lacks(f"the {layout.side}'s standard error", "se", hint=hint)
    numbers = [layout.columns[role] for role in (*EFFECTS, *_PRECISIONS) if layout.has(role)]
    if twice := [column for column in numbers if numbers.count(column) > 1]:
        raise InputError(
            f"{layout.source}: the column {twice[0]} is given two roles. Correct "
            f"{option(f'{layout.side}_columns')}."
        )


def require_identity(layout: Layout) -> None:
    """Refuse a table whose rows cannot be matched to another's."""
    if not (layout.has("snp") or (layout.has("chromosome") and layout.has("position"))):
        raise layout.lacks("the variants' identifiers or positions", "snp")
    if layout.side != "frequency" and not layout.has("effect_allele"):
        hint = "The wrong one would reverse every sign, so it is not guessed. "
        raise layout.lacks("the effect allele", "effect_allele", "other_allele", hint=hint)


def _tagged_names(side: Side, paired: bool) -> dict[str, list[str]]:
    """Names such as ``beta.exposure``, ``exposure_beta`` and ``bx``."""
    if side == "frequency":
        return {}
    endings = (side, *formats.SHORT_TAGS[side]) if paired else (side,)
    # TwoSampleMR's id.exposure is the study's, not the variant's.
    common = formats.COMMON | {"snp": "SNP rsid"}
    tagged = {
        role: [name + ending for ending in endings for name in names.split()]
        + [side + name for name in names.split()]
        for role, names in common.items()
    }
    for role, names in formats.PAIRED[side].items():
        tagged[role] = tagged.get(role, []) + names.split()
    return tagged


def _chosen_columns(source: str, header: list[str], side: Side, given: Columns) -> dict[str, str]:
    """The user's choices, as the header spells them. An empty one switches its role off."""
    setting = option(f"{side}_columns")
    if not isinstance(given, Mapping):
        raise InputError(f"{setting} must map roles to columns, as in {{'beta': 'ldl'}}.")
    chosen = {}
    for role, column in given.items():
        if role not in formats.ROLES:
            raise InputError(
                f"{setting}: {role!r} is not a role. The roles are: {', '.join(formats.ROLES)}."
            )
        name = "" if column is None else str(column).strip()
        matches = [name] if name in header or not name else formats.find([name], header)
        if len(matches) != 1:
            nearest = matches or get_close_matches(name, header, n=1)
            advice = f"Did you mean {nearest[0]}? " if nearest else ""
            raise InputError(
                f"{source} has no column {name!r}, which {setting} names for {role}. {advice}"
                f"The columns are: {examples(header, 40)}."
            )
        chosen[role] = matches[0]
    if sum(bool(chosen.get(role)) for role in EFFECTS) > 1:
        raise InputError(f"{setting}: give only one of {', '.join(EFFECTS)}.")
    return chosen


def _overruled(chosen: dict[str, str]) -> set[str]:
    """The roles not to look for: choosing one form of a quantity rules out its other forms."""
    roles = set(chosen)
    for forms in (EFFECTS, _PRECISIONS):
        if any(chosen.get(role) for role in forms):
            roles.update(forms)
    if "trait" in chosen:
        roles.add("trait_id")
    if "snp" in chosen:
        roles.add("second_id")
    return roles


def _follow_effect_allele(found: dict[str, str], chosen: dict[str, str], usual: list[str]) -> None:
    """If the user says that the effect is the other allele's, the format's frequency is not."""
    if "other_allele" in found and found["other_allele"] == chosen.get("effect_allele"):
        del found["other_allele"]
        if usual and "other_allele" not in chosen:
            found["other_allele"] = usual[0]
    if usual and chosen.get("effect_allele") not in (None, "", *usual):
        found.pop("eaf", None)
