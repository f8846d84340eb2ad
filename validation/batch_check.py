"""A batch gives the same numbers however it is run, and loses nothing when it is killed.

    python -m validation.batch_check [--analyses 200] [--draws 1000] [--timing-only]

It runs `massive-pp batch` on one worker, on two, with a worker killed, with the batch killed and
run again, and on a Dask scheduler on loopback, one of whose two workers is killed. Every draw of
every result must equal the first run's. The times mean something only on a quiet machine.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import xarray as xr
from distributed import Client, LocalCluster

import massive_pp as mp
from massive_pp.batch.fingerprint import fingerprint

PATIENCE = 3600
"""Seconds after which a wait counts as a hang."""


def write_manifest(folder: Path, analyses: int, draws: int) -> Path:
    """Two-sample, one-sample and individual-level data in turn."""
    rows = []
    for k in range(analyses):
        individual = k % 3 == 2
        if individual:
            study = mp.simulate(candidates=6, valid=4, seed=k)
        else:
            study = mp.simulate("gwas", candidates=20, observational=k % 3 == 1, seed=k)
        study.table.to_csv(folder / f"{k}.csv", index=False)
        kind = "individual" if individual else "summary"
        rows.append({"file": f"{k}.csv", "kind": kind, "observational": study.observational})
        if k < 3:  # so that no timed run has to compile
            mp.fit(study.data, draws=200, seed=1, progressbar=False)
    pd.DataFrame(rows).assign(draws=draws).to_csv(folder / "manifest.csv", index=False)
    return folder / "manifest.csv"


class Batch:
    """One output folder, and the command that fills it."""

    def __init__(self, manifest: Path, name: str, *options: str) -> None:
        self.out, self.size = manifest.parent / name, len(pd.read_csv(manifest))
        program = [sys.executable, "-c", "from massive_pp.cli import main; main()"]
        self.command = [*program, "batch", manifest, "--out", self.out, "--seed", "1", *options]

    @contextmanager
    def started(self) -> Iterator[psutil.Popen]:
        process = psutil.Popen([*self.command, "--quiet"], stdout=subprocess.DEVNULL)
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def run(self, midway: Callable[[psutil.Popen], None] | None = None) -> float:
        """Run to the end, perhaps with an accident on the way. Returns the seconds."""
        start = time.perf_counter()
        with self.started() as process:
            if midway:
                self.wait_until_midway(process)
                midway(process)
            require(process.wait(PATIENCE) == 0, "the batch failed")
        return time.perf_counter() - start

    def wait_until_midway(self, process: psutil.Popen) -> None:
        wait_for(lambda: 3 * len(self.finished()) >= self.size or process.poll() is not None)
        require(0 < len(self.finished()) < self.size, "the batch could not be caught midway")

    def finished(self) -> dict[str, int]:
        """When each finished analysis's result was written."""
        results = (self.out / f"{path.stem}.nc" for path in self.out.glob("records/*-*.json"))
        return {path.name: path.stat().st_mtime_ns for path in results}

    def numbers(self) -> str:
        """A digest of the summary and of every posterior draw."""
        summary = pd.read_csv(self.out / "summary.csv")
        require(len(summary) == self.size and summary["error"].isna().all(), "analyses failed")
        digests = []
        for name in summary["result"]:
            draws = xr.load_dataset(self.out / name, group="posterior", engine="h5netcdf")
            digests.append(fingerprint({key: draws[key].to_numpy() for key in draws}))
        return fingerprint((self.out / "summary.csv").read_text(), digests)


def require(condition: bool, failure: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {failure}.")


def wait_for(condition: Callable[[], bool], seconds: float = PATIENCE) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        require(time.monotonic() < deadline, "a wait did not end")
        time.sleep(0.02)


def workers_of(batch: psutil.Popen) -> list[psutil.Process]:
    return [child for child in batch.children() if "LokyProcess" in " ".join(child.cmdline())]


def has_ended(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def with_killed_worker(manifest: Path) -> Batch:
    batch = Batch(manifest, "a worker killed", "--workers", "2")
    batch.run(midway=lambda process: workers_of(process)[0].kill())
    return batch


def with_killed_batch(manifest: Path) -> Batch:
    batch = Batch(manifest, "the batch killed and run again", "--workers", "2")
    with batch.started() as process:
        batch.wait_until_midway(process)
        workers = workers_of(process)
        process.kill()
        process.wait()
    wait_for(lambda: all(map(has_ended, workers)), 60)
    before = batch.finished()
    batch.run()
    require(before.items() <= batch.finished().items(), "finished analyses were fitted again")
    print(f"Killed with {len(before)} of {batch.size} finished; none of them was fitted again.")
    return batch


def on_dask(manifest: Path) -> Batch:
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs="CRITICAL",
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        victim, _ = client.run(os.getpid).values()
        batch = Batch(manifest, "Dask, a worker killed", "--scheduler", cluster.scheduler_address)
        batch.run(midway=lambda _: os.kill(victim, signal.SIGKILL))
    return batch


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--analyses", type=int, default=200)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--timing-only", action="store_true", help="only one worker and two")
    given = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        manifest = write_manifest(Path(folder), given.analyses, given.draws)
        one = Batch(manifest, "one worker", "--workers", "1")
        two = Batch(manifest, "two workers", "--workers", "2")
        slow, fast = one.run(), two.run()
        print(f"One worker {slow:.1f} s, two workers {fast:.1f} s: ratio {slow / fast:.2f}.")
        expected = one.numbers()
        accidents = [] if given.timing_only else [with_killed_worker, with_killed_batch, on_dask]
        for batch in (two, *(run(manifest) for run in accidents)):
            require(batch.numbers() == expected, f"{batch.out.name}: the numbers differ")
            print(f"{batch.out.name}: all {batch.size} results equal those of one worker.")


if __name__ == "__main__":
    main()
