"""What every study shares: its command line, its resumable jobs, and where its results go."""

import argparse
import inspect
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

import massive_pp as mp
from massive_pp.batch.fingerprint import fingerprint
from massive_pp.batch.jobs import Job, kept_outcomes, run_jobs
from massive_pp.batch.store import Store
from massive_pp.batch.workers import executor_for
from massive_pp.progress import showing

HERE = Path(__file__).parent
SEED = 2020

type Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Study:
    """One run of a study script."""

    quick: bool
    out: Path
    runs: Path
    workers: int | None
    partial: bool

    @classmethod
    def from_command_line(cls, about: str, arguments: Sequence[str] | None) -> "Study":
        parser = argparse.ArgumentParser(
            description=about, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        add = parser.add_argument
        add("--quick", action="store_true", help="a few small fits, to show that the script works")
        add("--out", type=Path, help="the folder for tables and figures")
        add("--runs", type=Path, default=HERE / "runs", help="the folder for each fit's record")
        add("--workers", type=int, help="the number of processes; by default one for each core")
        add("--partial", action="store_true", help="fit nothing, and report what is finished")
        given = parser.parse_args(arguments)
        runs = given.runs / "quick" if given.quick else given.runs
        out = given.out or (runs if given.quick else HERE / "results")
        out.mkdir(parents=True, exist_ok=True)
        return cls(given.quick, out, runs, given.workers, given.partial)

    def run(
        self, name: str, work: Callable[..., Rows], cases: Sequence[Mapping[str, Any]]
    ) -> pd.DataFrame:
        """Call ``work(seed, **case)`` for each case, and join its rows with the case's values.

        A finished case is kept under `runs`, and is not run again. The code is no part of its key:
        delete that folder to measure a change.
        """
        if work.__module__ == "__main__":
            # It would reach the workers by value, which a type alias does not survive.
            script = import_module(f"{__package__}.{Path(inspect.getfile(work)).stem}")
            work = getattr(script, work.__name__)
        named = {" ".join(f"{key}={value}" for key, value in c.items()): c for c in cases}
        jobs = [
            Job(label, fingerprint(mp.__version__, case), partial(_record, work, case))
            for label, case in named.items()
        ]
        store = Store(self.runs / name)
        if self.partial:
            outcomes = kept_outcomes(jobs, store, SEED)
        else:
            # A single worker needs no process of its own.
            pool = ThreadPoolExecutor(1) if self.workers == 1 else executor_for(None, self.workers)
            with pool as executor, showing(True):
                outcomes = run_jobs(jobs, executor, store, SEED)
        # A study that left out its failures would flatter the method.
        if failed := [
            f"{label}: {found.error}" for label, found in outcomes.items() if found.error
        ]:
            sys.exit("\n".join([f"{len(failed)} cases of {name} failed.", *failed[:20]]))
        if not outcomes:
            sys.exit(f"No case of {name} is finished. Run it without --partial.")
        return pd.DataFrame(
            {**named[label], **row}
            for label, found in outcomes.items()
            for row in found.record["rows"]
        )

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Save a result table, and print it if it is short."""
        path = self.out / f"{name}.csv"
        table.to_csv(path, index=False, float_format="%.4g")
        print(f"\n{path}")
        if len(table) <= 40:
            print(table.to_string(index=False, float_format="{:.4g}".format))

    def figure(self, name: str, figure: Any) -> None:
        figure.savefig(self.out / f"{name}.png", dpi=100)


def _record(work: Callable[..., Rows], case: Mapping[str, Any], seed: int) -> tuple[Any, None]:
    return {"rows": work(seed, **case)}, None


def shared_file(name: str) -> Path:
    """A file of the reference data, which are not part of the project."""
    path = Path(os.environ.get("MASSIVE_PP_SHARED", HERE.parent.parent / "shared"), name)
    if not path.is_file():
        sys.exit(f"There is no {path}. Set MASSIVE_PP_SHARED to the folder of reference data.")
    return path
