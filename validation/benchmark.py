"""How fast the package is, as ratios within one run. Use a quiet machine.

    python -m validation.benchmark [--parts evidence sizes correlated processes limit]

Times inside this process are the least of a few repeats. docs/performance.md has the results.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import massive_pp as mp
from massive_pp.inference.average import find_peaks
from massive_pp.inference.evidences import Evidences
from massive_pp.inference.targets import target_for
from massive_pp.model.model_prior import ModelPrior
from massive_pp.runs import one_thread
from validation.baseline import Baseline

ROOT = Path(__file__).resolve().parent.parent
PSORIASIS = Path(os.environ.get("MASSIVE_PP_SHARED", ROOT.parent / "shared"))
PSORIASIS /= "data/psoriasis/harmonised.csv"
OBSERVATIONAL = 0.0392207

type Row = tuple[str, float, str, float]
"""What was measured, the figure, its unit, and the seconds behind it."""

SCALING = """
import resource, sys, time, warnings
import massive_pp as mp
warnings.simplefilter("ignore")
size, method, observational = int(sys.argv[1]), sys.argv[2], sys.argv[3] == "one sample"
data = mp.simulate("gwas", candidates=size, observational=observational, seed=1).data
mp.fit(mp.simulate("gwas", observational=observational, seed=1).data, method=method, draws=10)
started = time.perf_counter()
idata = mp.fit(data, method=method, seed=1, progressbar=False)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
print(time.perf_counter() - started, idata.attrs["ess"], peak)
"""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def fit(data: mp.Data, **settings: object):
    return mp.fit(data, seed=1, progressbar=False, **settings)


def individuals(size: int) -> mp.Data:
    return mp.simulate(n=100_000, candidates=size, valid=size * 7 // 10, noise=4, seed=1).data


@cache
def case(name: str) -> tuple[mp.Data, np.ndarray, float]:
    """A data set, distinct models from its posterior, and the baseline's seconds for one."""
    if name == "psoriasis":
        data = mp.Data.from_summary(PSORIASIS, observational=OBSERVATIONAL)
    else:
        data = individuals(96)
    drawn = fit(data, method="exact").posterior["invalid"].values[0] > 0
    models = np.random.default_rng(1).permutation(np.unique(drawn, axis=0))[:256]
    baseline = Baseline(data)
    baseline.log_evidence(models[0])
    with one_thread():
        each = [seconds(lambda model=model: baseline.log_evidence(model)) for model in models[:9]]
    return data, models, float(np.median(each))


def in_search(data: mp.Data, models: np.ndarray) -> float:
    """Seconds for each new model, as MC3 evaluates them: in batches, with pruned starts."""
    target, prior = target_for(data.statistics, None), ModelPrior.of(mp.Prior(), len(data.names))
    near, times = find_peaks(target, prior).points[:1], []
    with one_thread():
        for _ in range(3):
            evidences = Evidences(target, prior)
            evidences.prune_starts(models[:16], near)
            times.append(seconds(lambda table=evidences: table.many(models), 1))
    return min(times) / len(models)


def evidence() -> Iterator[Row]:
    for name in ("psoriasis", "96 correlated candidates"):
        data, models, baseline = case(name)
        yield f"Baseline, {name}", 1, "model", baseline
        ours = in_search(data, models)
        yield f"One evidence in a search, {name}", baseline / ours, "times faster", ours
        ours = seconds(lambda data=data, model=models[0]: mp.evidence(data, model))
        yield f"One call of evidence, {name}", baseline / ours, "times faster", ours
    data, _, baseline = case("psoriasis")
    for method, draws in (("mc3", 1000), ("mc3", 300), ("exact", 1000), ("paper", 1000)):
        run = partial(fit, data, method=method, draws=draws)
        ess, ours = run().attrs["ess"], seconds(run)
        label = f"Psoriasis by {method}, {draws} draws a chain, ESS {ess:.0f}"
        yield label, ours / baseline, "baseline models", ours


def sizes() -> Iterator[Row]:
    for model in ("one sample", "two samples"):
        for method in ("mc3", "exact"):
            before = None
            for size in (100, 1_000, 10_000):
                command = [sys.executable, "-c", SCALING, str(size), method, model]
                taken, ess, peak = map(float, subprocess.check_output(command).split())
                label = f"{size} independent, {model}, {method}, ESS {ess:.0f}, {peak:.2f} GB"
                yield label, taken / ess / (before or taken / ess), "times the last", taken
                before = taken / ess


def correlated_fit(size: int, draws: int = 1000) -> Row:
    baseline = case("psoriasis")[2]
    fit(individuals(14), draws=10)
    run = partial(fit, individuals(size), draws=draws)
    started = time.perf_counter()
    facts = run().attrs
    taken = time.perf_counter() - started
    if taken < 10:
        taken = min(taken, seconds(run, 2))
    label = f"{size} correlated, {draws} draws a chain, ESS {facts['ess']:.0f}"
    return f"{label}, R-hat {facts['r_hat']:.3f}", taken / baseline, "baseline models", taken


def correlated() -> Iterator[Row]:
    yield from map(correlated_fit, (10, 25, 50, 100, 200, 400))
    yield correlated_fit(200, draws=500)


def limit() -> Iterator[Row]:
    """The most correlated candidates that are allowed. This takes many minutes."""
    yield correlated_fit(1_000)


def processes() -> Iterator[Row]:
    program = Path(sys.executable).with_name("massive-pp")
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"MASSIVE_PP_CACHE": folder, "PYTHONDONTWRITEBYTECODE": ""}
        bad = Path(folder, "bad.csv")
        bad.write_text("SNP,other\nrs1,1\n")

        def timed(*command: object, status: int = 0, repeats: int = 3) -> float:
            def run() -> None:
                done = subprocess.run([*map(str, command)], env=environment, capture_output=True)
                assert done.returncode == status, done.stderr

            return seconds(run, repeats)

        unit = timed(sys.executable, "-c", "import pymc, arviz")
        analysis = (program, "mr", PSORIASIS, "--observational", OBSERVATIONAL)
        for label, taken in {
            "import pymc, arviz": unit,
            "mr on psoriasis, first run": timed(*analysis, repeats=1),
            "mr on psoriasis, warm cache": timed(*analysis),
            "--help": timed(program, "--help"),
            "Refusing a bad file": timed(program, "mr", bad, status=2),
        }.items():
            yield label, taken / unit, "imports", taken


def main() -> None:
    parts = {part.__name__: part for part in (evidence, sizes, correlated, processes, limit)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=[*parts][:-1])
    chosen = parser.parse_args().parts
    warnings.simplefilter("ignore", mp.ResultWarning)
    for name in chosen:
        table = pd.DataFrame(parts[name](), columns=["measure", "ratio", "unit", "seconds"])
        print(table.to_string(index=False, float_format="{:.3g}".format), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
