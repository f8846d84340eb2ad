"""The steps that `demo`, `fit` and `mr` share: check, read, fit, save, print."""

import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import massive_pp as mp
from massive_pp.batch.pleiotropy_text import read_pleiotropy
from massive_pp.cli import options
from massive_pp.cli.terminal import show, show_json, tell
from massive_pp.errors import InputError, ResultWarning
from massive_pp.files import check_writable, expand_home, reserved
from massive_pp.progress import showing
from massive_pp.views.trait_names import renamed_data

if TYPE_CHECKING:
    from massive_pp.data.dataset import Data


@dataclass(frozen=True)
class Run:
    """How to fit and where the results go. Each field is an option of the command line."""

    method: options.Method = options.Algorithm.mc3
    seed: options.Seed = None
    draws: options.Draws = 1000
    chains: options.Chains = 4
    out: options.Out = None
    report: options.Report = None
    sensitivity: options.Sensitivity = None
    validate: options.Validate = False
    json: options.Json = False
    quiet: options.Quiet = False
    robust: options.Robust = True
    exposure_name: options.ExposureName = None
    outcome_name: options.OutcomeName = None
    pleiotropy: options.Pleiotropy = None
    slab: options.Slab = None
    spike: options.Spike = None
    p_invalid: options.PInvalid = None
    scale_power: options.ScalePower = None

    def analyse(self, data: "Data", *, truth: float | None = None) -> None:
        """Fit the data, print the summary, and write the files that were asked for."""
        data = renamed_data(data, self.exposure_name or None, self.outcome_name)
        # Whatever a library prints while it works must not end up in the JSON.
        with (
            redirect_stdout(sys.stderr),
            warnings.catch_warnings(action="ignore", category=ResultWarning),
        ):
            result = mp.fit(
                data,
                prior=self._prior(),
                method=self.method.value,
                draws=self.draws,
                chains=self.chains,
                seed=self.seed,
                progressbar=not self.quiet,
            )
        # The files come first, so that a closed pipe cannot lose them.
        if self.out:
            mp.save(result, self.out)
            self._progress(f"Saved the result in {self.out}.")
        with redirect_stdout(sys.stderr), showing(not self.quiet):
            if self.report:
                mp.report(
                    result,
                    self.report,
                    truth=truth,
                    robust=self.robust,
                    sensitivity=self.sensitivity,
                    validate=self.validate,
                )
                self._progress(f"Wrote the report to {self.report}.")
            summary = mp.summary(result, truth=truth, robust=self.robust)
        try:
            if self.json:
                show_json(summary.to_dict())
            else:
                show(summary.text(warnings=False))
        finally:  # Last, where a long summary cannot scroll them away.
            for doubt in summary.warnings:
                warnings.warn(doubt, ResultWarning, stacklevel=1)

    def _prior(self) -> Any:
        given: dict[str, Any] = {
            name: value
            for name in ("slab", "spike", "scale_power")
            if (value := getattr(self, name)) is not None
        }
        if numbers := _read_p_invalid(self.p_invalid):
            given["p_invalid"] = numbers[0] if len(numbers) == 1 else mp.BetaBinomial(*numbers)
        return mp.Prior(**given, pleiotropy=read_pleiotropy(self.pleiotropy))

    def _progress(self, text: str) -> None:
        if not self.quiet:
            tell(text)


def with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of `Run` as options, in place of the command's parameter `run`.

    The options are checked before the command starts, and no output may be one of its files.
    """
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "run"]
    shared = inspect.signature(Run).parameters

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        run = Run(**{name: values.pop(name) for name in shared})
        _read_p_invalid(run.p_invalid)
        read_pleiotropy(run.pleiotropy)
        if (run.sensitivity or run.validate) and not run.report:
            raise InputError("--sensitivity and --validate add to a report. Give --report too.")
        given = [x for v in values.values() for x in (v if isinstance(v, list | tuple) else [v])]
        inputs = [value for value in given if isinstance(value, Path)]
        with writing([path for path in (run.out, run.report) if path], inputs):
            command(run=run, **values)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


@contextmanager
def writing(outputs: Iterable[Path], inputs: Iterable[Path]) -> Iterator[None]:
    """Reserve the outputs. Refuse one that cannot be written, or is an input or given twice."""
    taken = {_identity(path): "an input" for path in inputs}
    with ExitStack() as reservations:
        for path in outputs:
            check_writable(path)
            if role := taken.get(_identity(path)):
                raise InputError(f"Cannot write {path}: it is also {role}. Choose another path.")
            taken[_identity(path)] = "the other output"
            reservations.enter_context(reserved(path))
        yield


def _identity(path: Path) -> str:
    """The file behind a path, through links and without the sheet of a workbook."""
    text = str(expand_home(path))
    return os.path.realpath(text.rpartition("#")[0] if ".xlsx#" in text.lower() else text)


def _read_p_invalid(text: str | None) -> list[float]:
    if text is None:
        return []
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    probability = len(numbers) == 1 and 0 <= numbers[0] <= 1
    if not (probability or (len(numbers) == 2 and all(x > 0 for x in numbers))):
        raise InputError(
            f"--p-invalid cannot be {text!r}. Give a probability, such as 0.3, or the two positive "
            "parameters of a beta distribution, such as 1,1."
        )
    return numbers
