"""Run named jobs on an executor, keep each as it finishes, and skip those already kept."""

import queue
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass
from typing import NamedTuple

from massive_pp.batch.fingerprint import seed_of
from massive_pp.batch.store import Record, Store
from massive_pp.batch.workers import DaskWorkers
from massive_pp.errors import InputError, ResultWarning
from massive_pp.progress import track
from massive_pp.settings import one_thread

type Work = Callable[[int], tuple[Record, bytes | None]]
"""From a seed to a small record that JSON can hold, and perhaps the contents of a result file."""


@dataclass(frozen=True)
class Job:
    name: str
    key: str
    """A fingerprint of all that the work depends on, other than its seed."""
    work: Work


class Outcome(NamedTuple):
    record: Record
    """Empty if the job failed."""
    error: str = ""
    reused: bool = False


def run_jobs(
    jobs: Sequence[Job], executor: Executor, store: Store | None, seed: int
) -> dict[str, Outcome]:
    """Each job's outcome, by name. Jobs start in the order given.

    Only this process writes, so workers need no access to the folder. A failure is not kept: the
    next run tries it again.
    """
    outcomes = kept_outcomes(jobs, store, seed) if store else {}
    running: dict[Future, Job] = {}
    # Threads share the warning filters and the BLAS limit, and would restore them out of turn.
    with warnings.catch_warnings(action="ignore", category=ResultWarning), one_thread():
        try:
            for job in jobs:
                if job.name not in outcomes:
                    running[_submit(executor, job, seed_of(seed, job.name))] = job
            finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
            for future in running:
                future.add_done_callback(finished.put)
            for _ in track(range(len(running)), "Analyses"):
                future = _next_finished(finished, executor)
                job = running.pop(future)
                record, result, error = _collect(future)
                if store and not error:
                    store.put(job.name, job.key, seed, record, result)
                outcomes[job.name] = Outcome(record, error)
        except BrokenExecutor as error:
            if not outcomes:
                raise InputError(f"Nothing was fitted, because {error}.") from error
            outcomes |= {job.name: Outcome({}, _unfinished(error)) for job in running.values()}
        finally:
            for future in running:
                future.cancel()
    return {job.name: outcomes[job.name] for job in jobs}


def kept_outcomes(jobs: Sequence[Job], store: Store, seed: int) -> dict[str, Outcome]:
    """The outcomes of the jobs that need not run again."""
    kept = {job.name: store.get(job.name, job.key, seed) for job in jobs}
    return {name: Outcome(kept, reused=True) for name, kept in kept.items() if kept is not None}


type _Reply = tuple[Record, bytes | None, str]


def _attempt(work: Work, seed: int) -> _Reply:
    """Runs on the worker. An error goes back as text, since not every exception can travel."""
    try:
        with warnings.catch_warnings(action="ignore", category=ResultWarning):
            return *work(seed), ""
    except InputError as error:
        return {}, None, str(error)
    except Exception as error:
        return {}, None, f"{type(error).__name__}: {error}"


def _submit(executor: Executor, job: Job, seed: int) -> Future:
    try:
        return executor.submit(_attempt, job.work, seed)
    except RuntimeError as error:  # the executor broke, or was shut down
        refused: Future = Future()
        refused.set_exception(error)
        return refused


def _next_finished(finished: queue.SimpleQueue[Future], executor: Executor) -> Future:
    while True:
        try:
            return finished.get(timeout=0.5)
        except queue.Empty:
            if isinstance(executor, DaskWorkers):
                executor.check_alive()


def _collect(future: Future) -> _Reply:
    try:
        return future.result()
    except Exception as error:
        return {}, None, _unfinished(error)


def _unfinished(error: Exception) -> str:
    cause = str(error).rstrip(". \n") or type(error).__name__
    return f"It did not finish ({cause}). Run the batch again."
