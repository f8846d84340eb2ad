"""A warm fit here, as a multiple of the same fit in a checkout of another version.

    git worktree add ../release b1bb0cb
    python -m validation.benchmarks.release ../release

Each time is the median over five seeds, after a first fit. The two versions take turns.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

FITS = """
import inspect, json, statistics, sys, time, warnings
import numpy as np, pandas as pd
import massive_pp as mp

def three_exposures(size):
    rng, table = np.random.default_rng(1), {"SNP": [f"rs{j + 1}" for j in range(size)]}
    gamma = 0.055 * rng.multivariate_normal(np.zeros(3), 0.7 * np.eye(3) + 0.3, size)
    total = gamma @ [0.3, 0, -0.3] + rng.normal(0, 0.03, size) * (rng.random(size) < 0.3)
    for name, effects in zip("ABCY", [*gamma.T, total]):
        table |= {f"{name}_beta": rng.normal(effects, 0.01), f"{name}_se": 0.01}
    return mp.Data.from_summary(pd.DataFrame(table), exposure=list("ABC"), outcome="Y")

warnings.simplefilter("ignore")
is_new = "robust" in inspect.signature(mp.fit).parameters
shapes = {"balanced": 0.5, "directional": 0.25, "confounded": 0.25}
released = mp.Prior(pleiotropy=shapes, strengths="centred") if is_new else None
kind, found = sys.argv[1], {}
sizes = {"paper's, rows": (10, 30, 100), "three exposures": (150,)}
for size in sizes.get(kind, (20, 100, 1000)):
    if "exposures" in kind:
        data = three_exposures(size)
    elif "rows" in kind:
        data = mp.simulate(n=100_000, candidates=size, valid=size * 7 // 10, noise=4, seed=1).data
    else:
        data = mp.simulate("gwas", candidates=size, observational="paper" in kind, seed=1).data
    options = {"robust": False, "prior": released if "0.2" in kind else None} if is_new else {}
    times = []
    for seed in range(6):
        started = time.process_time()
        mp.fit(data, seed=seed, progressbar=False, **options)
        times.append(time.process_time() - started)
    found[size] = statistics.median(times[1:])
print(json.dumps(found))
"""
"""It runs under either version. Version 0.2 made no second fit, so `robust=False` is its match."""
KINDS = [
    "paper's, summaries",
    "paper's, rows",
    "robust of 0.2",
    "robust default",
    "three exposures",
]


def seconds(checkout: Path, kind: str) -> dict[str, float]:
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    command = [sys.executable, "-c", FITS, kind]
    return json.loads(subprocess.check_output(command, cwd=checkout, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    other = parser.parse_args().checkout
    for kind in KINDS:
        ours, theirs = seconds(Path(__file__).parents[2], kind), seconds(other, kind)
        for size, taken in ours.items():
            ratio = taken / theirs[size]
            print(f"{kind:<20}{size:>5} candidates{ratio:7.2f} times{taken:8.3f} s", flush=True)


if __name__ == "__main__":
    main()
