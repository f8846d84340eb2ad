"""How fast the package is, as ratios within one run. Use a quiet machine, or --cpu.

    python -m validation.benchmarks.speed [--parts priors sizes ...] [--models simple ...]

A short time is the least of a few repeats. docs/performance.md has the results.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import massive_pp as mp
from massive_pp.settings import one_thread
from validation.benchmarks.data_sets import MODELS, correlated, exposures, independent, individuals


class Row(NamedTuple):
    measure: str
    ratio: float
    unit: str
    seconds: float


class Timed(NamedTuple):
    seconds: float
    ess: float
    r_hat: float

    def __str__(self) -> str:
        return f"ESS {self.ess:.0f}, R-hat {self.r_hat:.3f}"

    def per_draw_of(self, other: "Timed") -> float:
        """The ratio of the times at the same effective sample size."""
        return self.seconds / self.ess / (other.seconds / other.ess)


@dataclass(frozen=True)
class Benchmark:
    """Each method from `priors` on is a part."""

    clock: Callable[[], float]
    models: list[str]

    def seconds(self, work: Callable[[], object], patience: float = 3) -> float:
        times: list[float] = []
        while len(times) < 3 and sum(times) < patience:
            started = self.clock()
            work()
            times.append(self.clock() - started)
        return min(times)

    def fit(self, data: mp.Data, model: str = "robust", **settings: object) -> Timed:
        prior, facts = mp.Prior(pleiotropy=None if model == "paper" else model), {}
        run = partial(
            mp.fit, data, prior=prior, seed=1, progressbar=False, robust=False, **settings
        )
        return Timed(self.seconds(lambda: facts.update(run().attrs)), facts["ess"], facts["r_hat"])

    def warm_up(self) -> None:
        for model in self.models:
            for data in (independent(model, 20), correlated(model, 20, 10)):
                prior = mp.Prior(pleiotropy=None if model == "paper" else model)
                mp.fit(data, prior=prior, draws=10, seed=1, progressbar=False, robust=False)

    def priors(self) -> Iterator[Row]:
        """What the robust prior costs."""
        simple = self.fit(independent("simple", 100), "simple", method="exact").seconds
        fit = self.fit(independent("robust", 100))
        yield Row(f"robust, 100, {fit}", fit.seconds / simple, "simple exact fits", fit.seconds)
        for label, data in [
            ("2000", independent("robust", 2000)),
            ("100 correlated", correlated("robust", 100, 100)),
        ]:
            other = self.fit(data)
            ratio = other.seconds / fit.seconds
            yield Row(f"robust, {label}, {other}", ratio, "robust fits of 100", other.seconds)

    def exposures(self) -> Iterator[Row]:
        one, three = (self.fit(exposures(count, 150)) for count in (1, 3))
        ratio = three.seconds / one.seconds
        yield Row(f"3 exposures, 150, {three}", ratio, "fits of one exposure", three.seconds)

    def sizes(self) -> Iterator[Row]:
        for model in self.models:
            before = None
            for size in (100, 1_000, 10_000):
                data = independent(model, size)
                fit, label = self.fit(data, model), f"{model}, {size} independent"
                ratio = fit.seconds / (before or fit).seconds
                yield Row(f"{label}, {fit}", ratio, "times the last", fit.seconds)
                before = fit

    def blocks(self, block: int | None = 50) -> Iterator[Row]:
        for model in self.models:
            fits = {j: self.fit(correlated(model, j, block or j), model) for j in (200, 1000)}
            for size, fit in fits.items():
                label = f"{model}, {size} {f'in blocks of {block}' if block else 'dense'}, {fit}"
                yield Row(label, fit.per_draw_of(fits[200]), "times 200, at equal ESS", fit.seconds)

    def dense(self) -> Iterator[Row]:
        return self.blocks(None)

    def evidence(self) -> Iterator[Row]:
        from validation.benchmarks.baseline import Baseline

        for label, data in [
            ("independent", independent("paper", 96)),
            ("correlated", individuals(96)),
        ]:
            invalid = (
                mp.fit(data, draws=10, seed=1, progressbar=False, robust=False)
                .models["invalid"]
                .values[0]
            )
            baseline = Baseline(data)
            baseline.log_evidence(invalid > 0)  # compiles
            with one_thread():
                direct = self.seconds(partial(baseline.log_evidence, invalid > 0))
            ours = self.seconds(partial(mp.evidence, data, invalid))
            yield Row(f"evidence, 96 {label}", ours / direct, "of L-BFGS on build_model", ours)

    def start(self) -> Iterator[Row]:
        program = Path(sys.executable).with_name("massive-pp")
        with tempfile.TemporaryDirectory() as folder:
            empty = {"MASSIVE_PP_CACHE": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}"}
            environment = os.environ | empty | {"PYTHONDONTWRITEBYTECODE": ""}

            def timed(*command: object, patience: float = 30) -> float:
                options = {"env": environment, "capture_output": True, "check": True}
                return self.seconds(partial(subprocess.run, command, **options), patience)

            unit = timed(sys.executable, "-c", "import pymc, arviz")
            for label, taken in {
                "import pymc, arviz": unit,
                "demo, empty cache": timed(program, "demo", patience=1e-9),
                "demo, warm": timed(program, "demo"),
                "--help": timed(program, "--help"),
            }.items():
                yield Row(label, taken / unit, "imports", taken)


def processor_time() -> float:
    return time.process_time() + os.times().children_user + os.times().children_system


def main() -> None:
    parts = ["priors", "exposures", "sizes", "blocks", "dense", "evidence", "start"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--cpu", action="store_true", help="count processor time, not the clock's")
    given = parser.parse_args()
    warnings.simplefilter("ignore", mp.ResultWarning)
    clock = processor_time if given.cpu else time.perf_counter
    benchmark = Benchmark(clock, given.models)
    if set(given.parts) - {"start"}:
        benchmark.warm_up()
    for part in given.parts:
        for row in getattr(benchmark, part)():
            print("{:<58}{:8.2f} {:<26}{:8.3f} s".format(*row), flush=True)


if __name__ == "__main__":
    main()
