"""Which column holds what: the recognised format, corrected by the user's column options."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Literal

from massive_pp.errors import InputError
from massive_pp.phrases import as_subject, examples, option
from massive_pp.readers.summary.columns import (
    BARE_FREQUENCY,
    COMMON,
    EFFECT_ALLELE,
    EFFECT_FREQUENCY,
    EFFECTS,
    ERRORS,
    FREQUENCIES,
    OTHER_ALLELE,
    P_VALUES,
    ROLES,
    find,
    frequency_names,
)
from massive_pp.readers.summary.options import Columns
from massive_pp.readers.summary.reading import formats
from massive_pp.readers.summary.reading.trait_columns import columns_of_trait, stem_of, tagged_names

type Side = Literal["exposure", "outcome", "frequency"]

_OF_THE_VARIANT = ("snp", "chromosome", "position")
_UNSHARED = (*EFFECTS, "se", "lower", "upper", "z", "effect_allele", "other_allele")


@dataclass(frozen=True)
class Layout:
    """The columns of one trait in one table."""

    source: str
    side: Side
    format: str
    header: list[str]
    columns: dict[str, str]
    """From role to column."""
    chosen: frozenset[str] = frozenset()
    """The roles that the user named or switched off."""
    allele_doubt: str = ""
    """Why the effect allele may be the other one."""
    per_cent: frozenset[str] = frozenset()
    """The roles whose frequencies are in per cent."""
    numbered_alleles: bool = False
    """Whether 1, 2, 3 and 4 stand for A, C, G and T."""
    n: float | None = None
    """The sample size of every row, if the user gave one."""
    tag: str = ""
    """The side that the columns' names are looked for under, as in ``beta.outcome``."""

    def has(self, *roles: str) -> bool:
        """Whether any of the roles has a column."""
        return any(role in self.columns for role in roles)

    def changed(self, *, without: tuple[str, ...] = (), **columns: str) -> "Layout":
        kept = {role: column for role, column in self.columns.items() if role not in without}
        return replace(self, columns=kept | columns)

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
        roles = (*EFFECTS, *ERRORS, *P_VALUES, "effect_allele", "other_allele", *FREQUENCIES)
        columns = ", ".join(f"{role} = {self.columns[role]}" for role in roles if self.has(role))
        unnamed = self.source == f"the {self.side} table"
        subject = as_subject(self.source if unnamed else f"{self.source} ({self.side})")
        return f"{subject} was read as {self.format}: {columns}."


def find_layout(
    source: str,
    header: list[str],
    side: Side,
    given: Columns | None,
    *,
    paired: bool = False,
    stem: str = "",
) -> Layout:
    """Give each role its column. `paired`: the table holds both traits. `stem`: the part of the
    columns' names that tells this trait from others, as LDL in LDL_beta."""
    chosen = _chosen_columns(source, header, side, given or {})
    entry = formats.recognise(header)
    plain = _plain_names(entry, header)
    tag = side if paired else _tag(side, header, plain)
    tagged = tagged_names(tag, paired)
    # The columns after a VCF's FORMAT are studies, whatever they are called.
    packed = find(plain.get("packed", "").split(), header)
    searched = header[: header.index(packed[0]) + 1] if packed else header

    effect = next(filter(None, map(chosen.get, EFFECTS)), "")
    own = columns_of_trait(stem_of(effect) if effect else stem, searched)
    unwanted = _overruled(chosen) | (
        {*EFFECTS, *ERRORS, *P_VALUES} if side == "frequency" else set()
    )
    own = {role: column for role, column in own.items() if role not in unwanted}
    unwanted |= _overruled({role: own[role] for role in own if role in (*EFFECTS, *ERRORS)})
    usual_effects = [find(plain[role].split(), searched) for role in EFFECTS if role in plain]
    if own.keys() & EFFECTS or (effect and any(usual_effects) and [effect] not in usual_effects):
        unwanted |= {*P_VALUES, *(f"else_{role}" for role in plain)}

    found = dict(own)
    for role in [role for role in plain | tagged if role not in unwanted and role not in own]:
        names = tagged.get(role, [])
        # Of two traits in one table, an unmarked column can only be the exposure's.
        if not (paired and (side == "outcome" or role in P_VALUES)) or role == "keep_pair":
            names = names + plain.get(role, "").split()
        if paired and role in _OF_THE_VARIANT:
            names = names + tagged_names("outcome", paired)[role]
        matches = find(names, searched)
        if role == "eaf":
            matches = _frequency(names, searched, side, paired=paired or bool(own))
        if len(matches) > 1 and role in _UNSHARED:
            raise InputError(
                f"{source}: both {matches[0]} and {matches[1]} could be the {side}'s {role}. "
                f"Choose with {option(f'{side}_columns')}, as in {role}={matches[0]}."
            )
        if matches and not (role == "trait" and matches[0] in chosen.values()):
            found[role] = matches[0]

    if "position" in found and not paired:
        rest = [column for column in searched if column != found["position"]]
        builds = [c for c in find(plain["position"].split(), rest) if re.search("19|3[678]", c)]
        if builds:
            found["second_position"] = builds[0]

    usual = find(tagged.get("effect_allele", []) + plain["effect_allele"].split(), header)
    _follow_effect_allele(
        found, chosen, [own["effect_allele"]] if "effect_allele" in own else usual
    )
    columns = found | {role: column for role, column in chosen.items() if column}
    name = "TwoSampleMR" if f"beta.{tag}" in header else entry.name
    is_named = "effect_allele" in chosen or find(EFFECT_ALLELE.split(), header)
    doubt = "" if is_named or paired else formats.allele_doubt(entry, header)
    return Layout(source, side, name, header, columns, frozenset(chosen), doubt, tag=tag)


def _tag(side: Side, header: list[str], plain: dict[str, str]) -> str:
    """A table of one trait may have been saved for the other role, with names like beta.outcome."""

    def has_effect(tag: str) -> bool:
        names = tagged_names(tag, paired=False)
        return any(find(names.get(role, []), header) for role in EFFECTS)

    is_plain = any(find(plain.get(role, "").split(), header) for role in EFFECTS)
    other = "exposure" if side == "outcome" else "outcome"
    is_other = side != "frequency" and not is_plain and not has_effect(side) and has_effect(other)
    return other if is_other else side


def _plain_names(entry: formats.Format, header: list[str]) -> dict[str, str]:
    names = COMMON | entry.columns | {"keep_pair": "mr_keep"}
    has_alt = find(COMMON["alt"].split(), header)
    names["alt_frequency" if has_alt else "eaf"] += f" {BARE_FREQUENCY}"
    if find(["risk_allele"], header) == find(names["effect_allele"].split(), header) != []:
        names["eaf"] += f" RAF {frequency_names('risk_allele')}"
    if find(["chr:position"], header) and not find(names["chromosome"].split(), header):
        names["snp"], names["position"] = names["snp"] + " chr:position", ""

    customary = entry.columns.get("effect_allele", "A1")
    outright = f"{EFFECT_ALLELE} A1" if customary.lower().startswith("alt") else EFFECT_ALLELE
    is_overruled = find(outright.split(), header) and find(customary.split(), header)
    if is_overruled and "else_effect_allele" not in names:
        if not has_alt:  # The customary pair still shows the other allele, and has a frequency.
            names["alt"], names["ref"] = customary, entry.columns.get("other_allele", "A2")
            names["alt_frequency"] = entry.columns.get("eaf", f"{frequency_names('A1')} AF1 freq1")
            names["eaf"] = EFFECT_FREQUENCY
        names |= {"effect_allele": outright, "other_allele": OTHER_ALLELE}
    return names


def _frequency(names: list[str], header: list[str], side: Side, *, paired: bool) -> list[str]:
    """A name with more to it, such as EAF_UKB, serves if no other trait or sample has one."""
    if (exact := find([name for name in names if "*" not in name], header)) or paired:
        return exact[:1]
    found = find(names, header)
    other = "exposure" if side == "outcome" else "outcome"
    return found if len(found) == 1 and other not in found[0].lower() else []


def _chosen_columns(source: str, header: list[str], side: Side, given: Columns) -> dict[str, str]:
    """The user's choices, as the header spells them. An empty one switches its role off."""
    setting = option(f"{side}_columns")
    if not isinstance(given, Mapping):
        raise InputError(f"{setting} must map roles to columns, as in {{'beta': 'ldl'}}.")
    chosen = {}
    for role, column in given.items():
        if role not in ROLES:
            raise InputError(
                f"{setting}: {role!r} is not a role. The roles are: {', '.join(ROLES)}."
            )
        name = "" if column is None else str(column).strip()
        matches = [name] if name in header or not name else find([name], header)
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
    for forms in ((*EFFECTS, "ratio_if"), ERRORS, P_VALUES):
        if any(chosen.get(role) for role in forms):
            roles.update(forms)
    implied = {"trait": ["trait_id"], "snp": ["second_id"], "eaf": FREQUENCIES}
    roles.update(other for role in chosen for other in implied.get(role, []))
    return roles | {f"else_{role}" for role in roles}


def _follow_effect_allele(found: dict[str, str], chosen: dict[str, str], usual: list[str]) -> None:
    """If the user says that the effect is the other allele's, the format's frequency is not."""
    if "other_allele" in found and found["other_allele"] == chosen.get("effect_allele"):
        del found["other_allele"]
        if usual and "other_allele" not in chosen:
            found["other_allele"] = usual[0]
    if usual and chosen.get("effect_allele") not in (None, "", *usual):
        for role in ("eaf", "mean_count", "allele_count"):
            found.pop(role, None)
