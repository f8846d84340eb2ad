"""`summary`: a result in words, for a terminal, a notebook or a program."""

from copy import deepcopy
from typing import Any

import numpy as np
import xarray as xr

from massive_pp.results.tree import check_result
from massive_pp.views import sections, wording
from massive_pp.views.findings import candidate_findings, findings, names_of
from massive_pp.views.rendering import render
from massive_pp.views.sections import Section

ROWS = 5
"""The length of each list. Up to twice as many candidates are all shown."""


class Summary:
    """What `summary` returns. Print it, display it in a notebook, or call `to_dict`."""

    def __init__(self, idata: xr.DataTree, truth: float | None) -> None:
        self._idata, self._found = idata, findings(idata, truth)

    def to_dict(self) -> dict[str, Any]:
        """The numbers, unrounded, with every candidate in input order. Fit for strict JSON.

        Examples
        --------
        >>> mp.summary(idata).to_dict()["beta"]["median"]
        """
        everyone = np.arange(len(names_of(self._idata)))
        return deepcopy(self._found) | {
            "answer": wording.answer(self._found),
            "assumptions": wording.assumptions(self._idata),
            "candidates": candidate_findings(self._idata, everyone),
        }

    @property
    def warnings(self) -> list[str]:
        """Every reason for doubt."""
        return list(self._found["warnings"])

    def text(self, *, warnings: bool = True) -> str:
        """What `print` shows. ``warnings=False`` only counts them, for a caller that shows them."""
        answer = Section("", [wording.answer(self._found)])
        return answer.text() + "\n" + "\n\n".join(part.text() for part in self._sections(warnings))

    def __repr__(self) -> str:
        return self.text()

    def _repr_html_(self) -> str:
        return render("summary.html", answer=wording.answer(self._found), sections=self._sections())

    def _sections(self, warnings: bool = True) -> list[Section]:
        found, size = self._found, len(names_of(self._idata))
        doubts = found["warnings"]
        every = [
            Section("", [*wording.beside_the_answer(found)]),
            Section("Warnings", doubts if warnings or not doubts else [wording.trust(found)]),
            sections.estimates(found),
            sections.candidates(self._idata, size if size <= 2 * ROWS else ROWS),
            *sections.changes(found, ROWS, "see the report, --json or to_dict()"),
            Section("Notes", found["notes"]),
            Section("Model", [*wording.assumptions(self._idata)]),
            Section("Sampling", [*wording.sampling(found)]),
        ]
        return [section for section in every if section.parts]


def summary(idata: xr.DataTree, *, truth: float | None = None) -> Summary:
    """The answer in a sentence, and what a reader needs to judge it.

    The effect is the posterior median of β, with the central 95% interval. A candidate's direct
    effect is its pleiotropy α, in the data's units. ``truth`` is the true effect, if known.

    Examples
    --------
    >>> study = mp.simulate(seed=1)
    >>> print(mp.summary(mp.fit(study.data, seed=1), truth=study.beta))
    """
    check_result(idata)
    return Summary(idata, truth)
