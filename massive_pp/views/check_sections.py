"""The report's sections on `sensitivity` and `validate`."""

import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd
import xarray as xr

from massive_pp.checks.sensitivity import sensitivity
from massive_pp.checks.validation import validate
from massive_pp.errors import InputError, ResultWarning
from massive_pp.progress import is_shown
from massive_pp.views import model_text, wording
from massive_pp.views.findings import Findings
from massive_pp.views.layout import Image, Section, Table
from massive_pp.views.plots import style
from massive_pp.views.plots.checks import (
    PRIOR_COLUMNS,
    checked_table,
    plot_sensitivity,
    setting_labels,
)
from massive_pp.views.report_images import image

MOST_INDEPENDENT, MOST_CORRELATED, MOST_EXPOSURES = 300, 30, 3
"""Up to these sizes, a report refits under other priors without being asked."""

type Check = bool | pd.DataFrame | None


def prior_sensitivity(idata: xr.DataTree, found: Findings, given: Check) -> Section:
    """The effect under other priors, or how to get it."""
    title, excuse = "Sensitivity to the prior", _why_not(idata, found) if given is None else ""
    if given is False or excuse:
        how = _how_to_get("sensitivity", idata)
        return Section(title, [f"The prior was not varied{excuse}.", how])
    try:
        table, doubts = _run(sensitivity, idata, True if given is None else given)
    except InputError as error:
        if given is not None:
            raise
        return Section(title, [f"The prior was not varied. {error}"])
    table = checked_table(table, "sensitivity", PRIOR_COLUMNS)
    names = table["exposure"] if "exposure" in table else pd.Series("", table.index)
    parts: list[str | Table | Image] = []
    for name, rows in table.groupby(names, sort=False):
        records = rows.to_dict("records")
        width = records[0]["upper"] - records[0]["lower"]
        cells: list[tuple[str, ...]] = [
            (label, *wording.interval(row, width), f"{row['share_valid']:.0%}")
            for label, row in zip(setting_labels(rows), records, strict=True)
        ]
        parts += [
            _spread(rows, str(name), width),
            Table(("Prior", "Effect", "95% interval", "Share valid"), cells),
        ]
    plot = partial(plot_sensitivity, table)
    caption = "Each row changes one setting. The first is a fresh fit of the prior that was used."
    parts.append(image("Other priors", caption, plot, style.height_for(1.3 * len(table))))
    return Section(title, [*parts, *doubts])


def validation(idata: xr.DataTree, found: Findings, given: Check) -> Section:
    """How the draws were made, and the verdict of `validate` or how to get it."""
    parts, facts = wording.sampling(found), found["diagnostics"]
    if facts.get("log_evidence") is not None:
        error = facts.get("log_evidence_se")
        parts.append(
            f"The log evidence over all models is {facts['log_evidence']:,.2f}"
            + ("." if error is None else f", with standard error {error:.2g}.")
        )
    if given is None or given is False:
        how = _how_to_get("validate", idata)
        parts += ["This report has not checked the draws against an independent run.", how]
    else:
        table, doubts = _run(validate, idata, given)
        if "verdict" not in table.attrs:
            raise InputError("validate must be True, False, or the table that validate returns.")
        parts += [f"The verdict of validate: {table.attrs['verdict']}", table.attrs["advice"]]
        parts += doubts
    return Section("The computation", parts)


def _how_to_get(check: str, idata: xr.DataTree) -> str:
    if model_text.own_shapes(idata):
        return f"To include that, give mp.report {check}=mp.{check}(idata, prior=prior)."
    return f"To include that, add --{check} to the command, or give mp.report {check}=True."


def _why_not(idata: xr.DataTree, found: Findings) -> str:
    if model_text.own_shapes(idata):
        return ", because a result does not hold your function"
    exposures = len(found["effects"])
    most = MOST_CORRELATED if found["correlated"] else MOST_INDEPENDENT
    if found["n_candidates"] * exposures > most or exposures > MOST_EXPOSURES:
        return ", because the refits would take long at this size"
    return ""


def _run(
    check: Callable[..., pd.DataFrame], idata: xr.DataTree, given: Check
) -> tuple[pd.DataFrame, list[str]]:
    """The table given, or a new one with the warnings that it raised, which the report keeps."""
    if isinstance(given, pd.DataFrame):
        return given, []
    if given is not True:
        name = check.__name__
        raise InputError(f"{name} must be True, False, or the table that {name} returns.")
    with warnings.catch_warnings(record=True, action="always", category=ResultWarning) as raised:
        table = check(idata, seed=int(idata.attrs["seed"]), progressbar=is_shown())
    return table, [str(each.message) for each in raised if each.category is ResultWarning]


def _spread(rows: pd.DataFrame, exposure: str, width: float) -> str:
    low, high = (wording.rounded(x, width) for x in (rows["median"].min(), rows["median"].max()))
    excluding = int(((rows["lower"] > 0) | (rows["upper"] < 0)).sum())
    intervals = {0: "no interval excludes", 1: "one interval excludes"} | {
        len(rows): "every interval excludes"
    }
    return (
        f"Over these {len(rows)} priors the median effect{f' of {exposure}' if exposure else ''} "
        f"lies between {low} and {high}, and "
        f"{intervals.get(excluding, f'{excluding} of the intervals exclude')} zero."
    )
