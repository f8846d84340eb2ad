"""Time and memory of reading a genome-wide, gzipped GWAS file.

    python validation/large_files.py [--rows 10000000] [--repeats 3] [--keep FILE.tsv.gz]

The yardstick is `zcat FILE | awk '{n++}'`. Each run of ours is a whole process, imports included.
The file is read once as the outcome, to match 100 variants, and once as the exposure, to select
them. The targets, for the outcome, are twice the yardstick's time and 1 GB.
"""

import argparse
import gzip
import os
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

CHUNK_ROWS = 250_000
VARIANTS = 100

READ = """
import sys
import massive_pp as mp
small, large, role = sys.argv[1:]
if role == "outcome":
    data = mp.Data.from_summary(small, large)
else:
    data = mp.Data.from_summary(large, small, min_z=8, clump_kb=1)
assert len(data.names) == {variants}, data
"""


def write_files(large: Path, small: Path, rows: int) -> None:
    """A GWAS-SSF file of noise, in which the variants of the small file are strong."""
    # Imported here, so that the measuring process stays small: a child starts with its peak.
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.csv

    rng = np.random.default_rng(1)
    strong_rows = np.linspace(0, rows - 1, VARIANTS).astype(int)
    strong = []
    with gzip.open(large, "wb", compresslevel=6) as file:
        for start in range(0, rows, CHUNK_ROWS):
            index = np.arange(start, min(start + CHUNK_ROWS, rows))
            size = len(index)
            is_strong = np.isin(index, strong_rows)
            se = rng.uniform(0.002, 0.05, size)
            chunk = pd.DataFrame(
                {
                    "chromosome": 1 + index * 22 // rows,
                    "base_pair_location": 10_000 + index % (rows // 22 + 1) * 290,
                    "effect_allele": rng.choice(["A", "T"], size),
                    "other_allele": rng.choice(["C", "G"], size),
                    "beta": (se * (rng.normal(size=size) + 15 * is_strong)).round(6),
                    "standard_error": se.round(6),
                    "effect_allele_frequency": rng.uniform(0.01, 0.99, size).round(4),
                    "p_value": rng.uniform(size=size).round(5),
                    "rsid": "rs" + pd.Series(index * 7919 % 1_000_000_007).astype(str),
                    "n": rng.integers(300_000, 340_000, size),
                }
            )
            strong.append(chunk[is_strong])
            if start == 0:
                file.write("\t".join(chunk.columns).encode() + b"\n")
            plain = pyarrow.csv.WriteOptions(
                include_header=False, delimiter="\t", quoting_style="none"
            )
            pyarrow.csv.write_csv(pa.Table.from_pandas(chunk), file, plain)
    pd.concat(strong).to_csv(small, index=False)


def measure(command: list[str]) -> tuple[float, float]:
    """A process's seconds and its peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed: {shlex.join(command)}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - start, usage.ru_maxrss * bytes_per_unit / 1e6


def compare(large: Path, small: Path, repeats: int) -> None:
    read = [sys.executable, "-c", READ.format(variants=VARIANTS), str(small), str(large)]
    commands = {
        "zcat and awk": ["sh", "-c", f"zcat < {shlex.quote(str(large))} | awk '{{n++}}'"],
        "as the outcome": [*read, "outcome"],
        "as the exposure": [*read, "exposure"],
    }
    rounds = [[measure(command) for command in commands.values()] for _ in range(repeats)]
    yardstick = min(results[0][0] for results in rounds)
    print(f"{large.stat().st_size / 1e6:,.0f} MB gzipped; the best of {repeats}\n")
    print("| Read | Seconds | Ratio | Peak MB |\n|---|---|---|---|")
    for name, results in zip(commands, zip(*rounds, strict=True), strict=True):
        seconds, memory = min(s for s, _ in results), max(m for _, m in results)
        print(f"| {name} | {seconds:.1f} | {seconds / yardstick:.2f} | {memory:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="write the file here, or reuse it if it exists")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        large = arguments.keep or Path(folder) / "gwas.tsv.gz"
        small = large.with_name(f"{large.name}.variants.csv")
        if not large.exists():
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_files, large, small, arguments.rows).result()
        compare(large, small, arguments.repeats)


if __name__ == "__main__":
    main()
