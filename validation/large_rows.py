"""Time and peak memory of reading individual-level files of growing length.

    python validation/large_rows.py [--rows 2000000] [--candidates 50]

Each file is read by a process of its own, imports included. The target is under 1 GB at 2 million
rows and 50 candidates, and no growth with the rows.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import massive_pp as mp

CHUNK_ROWS = 50_000


def write(path: Path, rows: int, candidates: int) -> None:
    """Repeat one simulated sample, with a numeric and a text covariate, up to `rows` rows."""
    import numpy as np
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    rng = np.random.default_rng(1)
    sample = mp.simulate(n=CHUNK_ROWS, candidates=candidates, valid=candidates, seed=1).table
    sample["age"] = rng.integers(40, 70, CHUNK_ROWS)
    sample["centre"] = rng.choice(list("ABCDE"), CHUNK_ROWS)
    chunk = pa.Table.from_pandas(sample)
    table = pa.concat_tables([chunk] * (rows // CHUNK_ROWS + 1))[:rows]
    (pyarrow.csv.write_csv if path.suffix == ".csv" else pyarrow.parquet.write_table)(table, path)


def read(path: Path, rows: int) -> tuple[float, float]:
    """The seconds that reading takes, and the process's peak memory in MB."""
    start = time.perf_counter()
    data = mp.Data.from_individual(path, covariates=["age", "centre"])
    assert data.statistics.n == rows - 6, data
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=2_000_000)
    parser.add_argument("--candidates", type=int, default=50)
    arguments = parser.parse_args()
    print("| Format | Rows | File MB | Seconds | Peak MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("csv", "parquet"):
            for rows in (arguments.rows // 4, arguments.rows):
                path = Path(folder) / f"rows.{suffix}"
                in_new_process(write, path, rows, arguments.candidates)
                seconds, peak = in_new_process(read, path, rows)
                size = path.stat().st_size / 1e6
                print(f"| {suffix} | {rows:,} | {size:.0f} | {seconds:.1f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
