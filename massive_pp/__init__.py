"""Bayesian instrumental-variable analysis when some instruments are invalid.

Names are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Evidence": "checks.one_model",
    "build_model": "model.full",
    "evidence": "checks.one_model",
    "sensitivity": "checks.priors",
    "validate": "checks.validation",
    "fit": "fitting",
    "fit_many": "batch.many",
    "load": "results.storage",
    "save": "results.storage",
    "BetaBinomial": "model.prior",
    "Prior": "model.prior",
    "Data": "data.dataset",
    "InputError": "errors",
    "ResultWarning": "errors",
    "Simulation": "simulation",
    "classical_estimates": "classical",
    "example_file": "datasets",
    "simulate": "simulation",
    "summary": "results.summary",
    "report": "results.report",
    "plot_chains": "results.plots.effect",
    "plot_confounding": "results.plots.confounding",
    "plot_effect": "results.plots.effect",
    "plot_evidences": "results.plots.checks",
    "plot_models": "results.plots.candidates",
    "plot_pleiotropy": "results.plots.candidates",
    "plot_scatter": "results.plots.scatter",
    "plot_sensitivity": "results.plots.checks",
    "plot_validity": "results.plots.candidates",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
