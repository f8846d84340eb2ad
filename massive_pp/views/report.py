"""`report`: a result as one HTML file that works offline."""

import os
from dataclasses import fields

import xarray as xr

from massive_pp.errors import InputError
from massive_pp.files import check_writable, replacing
from massive_pp.results.saved_prior import prior_of
from massive_pp.results.tree import check_result
from massive_pp.views import sections, wording
from massive_pp.views.figures import images
from massive_pp.views.findings import findings
from massive_pp.views.rendering import render
from massive_pp.views.sections import Section, Table
from massive_pp.views.wording import Findings

ROWS = 20_000
"""The longest table: every candidate fits, but not all that a genome-wide file may lose."""
_UNUSED = {
    "one-sample": ("spike_ratio", "log_width_sd"),
    "two-sample": ("slab", "spike", "scale_power", "confounding_sd"),
}


def report(idata: xr.DataTree, path: str | os.PathLike[str], *, truth: float | None = None) -> None:
    """Write the answer, the plots, the tables and the settings as one HTML file.

    It holds no script and fetches nothing. A file already at ``path`` is replaced only once the
    new one is whole. ``truth`` is the true effect, if known.

    Examples
    --------
    >>> mp.report(idata, "report.html")
    """
    check_result(idata)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name the file to write, such as 'report.html', not {path!r}.")
    check_writable(path)
    found = findings(idata, truth)
    details = [
        sections.candidates(idata, ROWS),
        *sections.changes(found, ROWS, "see the saved result"),
        Section("Notes", found["notes"]),
        sections.estimates(found),
        Section("Diagnostics", [*wording.sampling(found), *_log_evidence(found)]),
        Section("Model and assumptions", [*wording.assumptions(idata)]),
        Section("Settings", [_settings(idata, found)]),
    ]
    page = render(
        "report.html",
        title=f"The effect of {wording.trait(found['exposure'])} "
        f"on {wording.trait(found['outcome'])}",
        answer=wording.answer(found),
        beside=wording.beside_the_answer(found),
        trust=wording.trust(found),
        warnings=found["warnings"],
        images=images(idata, found["truth"]),
        sections=[section for section in details if section.parts],
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="backslashreplace")


def _log_evidence(found: Findings) -> list[str]:
    facts = found["diagnostics"]
    if facts.get("log_evidence") is None:
        return []
    return [
        f"The log evidence over all models is {facts['log_evidence']:,.2f}, with standard error "
        f"{facts['log_evidence_se']:.2g}."
    ]


def _settings(idata: xr.DataTree, found: Findings) -> Table:
    """The arguments of `fit` and the fields of `Prior`, in full, and the versions."""
    settings = {key: found[key] for key in ("method", "seed", "chains", "draws")}
    if found["method"] == "paper":
        settings["steps"] = found["diagnostics"]["steps"]
    prior = prior_of(idata)
    for field in fields(prior):
        if field.name not in _UNUSED[found["model"]]:
            settings[f"prior.{field.name}"] = getattr(prior, field.name)
    if isinstance(prior.p_invalid, tuple) and len(prior.p_invalid) > sections.FOLDED:
        settings["prior.p_invalid"] = "one for each candidate: see the saved result"
    settings |= {
        "massive_pp": found["package_version"],
        "libraries": idata.attrs["library_versions"],
    }
    rows: list[tuple[str, ...]] = [(key, str(value)) for key, value in settings.items()]
    return Table(("Setting", "Value"), rows, numeric=False)
