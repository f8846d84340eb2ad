"""Choosing one trait from a table that may hold several."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow.compute as pc

from massive_pp.data.summary.block import Block
from massive_pp.data.summary.layout import Layout
from massive_pp.data.summary.options import option
from massive_pp.data.summary.variant import examples
from massive_pp.errors import InputError

_JOINT = "\x1f"


@dataclass
class TraitChoice:
    """Follows a table's traits from block to block, and lets the chosen one's rows through.

    A trait is a pair of an identifier and a name, either of which may be empty.
    """

    wanted: str | None
    seen: dict[tuple[str, str], bool] = field(default_factory=dict)
    """Whether each trait met so far is the chosen one."""

    def rows_of(self, block: Block) -> Block:
        layout = block.layout
        if not layout.has("trait", "trait_id"):
            return block
        parts = [block.text(role).fill_null("") for role in ("trait_id", "trait")]
        coded = pc.dictionary_encode(pc.binary_join_element_wise(*parts, _JOINT))
        traits = [text.partition(_JOINT)[::2] for text in coded.dictionary.to_pylist()]
        self.seen.update({trait: self._accepts(trait) for trait in traits})
        if len(self._chosen()) > 1:
            raise InputError(
                f"{layout.source} holds several {layout.side}s: {_listed(self._chosen())}. Choose "
                f"one with {option(layout.side)}. If the column does not tell traits apart, give "
                f"trait= with nothing after it in {option(f'{layout.side}_columns')}."
            )
        accepted = np.array([self.seen[trait] for trait in traits], dtype=bool)
        return block.where(accepted[coded.indices.to_numpy()])

    def name(self, layout: Layout) -> str | None:
        """The chosen trait's name, once the whole table has been read."""
        if self.seen and not any(self.seen.values()):
            raise InputError(
                f"{layout.source} has no {layout.side} {self.wanted!r}. It holds: "
                f"{_listed(list(self.seen))}. Give one of these as {option(layout.side)}."
            )
        names = [_short(name) for _, name in self._chosen()]
        return next((name for name in names if name not in ("", layout.side)), self.wanted)

    def _chosen(self) -> list[tuple[str, str]]:
        return [trait for trait, chosen in self.seen.items() if chosen and any(trait)]

    def _accepts(self, trait: tuple[str, str]) -> bool:
        if self.wanted is None:
            return True
        identifier, name = trait
        return self.wanted.casefold() in map(str.casefold, (identifier, name, _short(name)))


def with_study(layout: Layout, wanted: str | None) -> tuple[Layout, str | None]:
    """A GWAS-VCF has a column for each study, after FORMAT. Pick one; it also names the trait."""
    if not layout.has("packed"):
        return layout, wanted
    studies = layout.header[layout.header.index(layout.columns["packed"]) + 1 :]
    if len(studies) > 1 and wanted is not None:
        studies = [study for study in studies if study.casefold() == wanted.casefold()] or studies
    if len(studies) != 1:
        raise InputError(
            f"{layout.source} holds {len(studies)} studies after its FORMAT column "
            f"({examples(studies)}), and one is needed. Choose it with {option(layout.side)}."
        )
    return replace(layout, columns=layout.columns | {"study": studies[0]}), wanted or studies[0]


def _short(name: str) -> str:
    """Without the identifier that TwoSampleMR appends, as in "BMI || id:ieu-a-2"."""
    return name.partition("||")[0].strip()


def _listed(traits: list[tuple[str, str]]) -> str:
    return examples((f"{_short(n)} ({i})" if n and i else n or i for i, n in traits), 10)
