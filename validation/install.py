"""Install the package outside the checkout, as a user would, and run its demo.

    python validation/install.py

It is installed once from a built wheel and once from the checkout's git URL, which has only what
is committed. Each goes into a new environment, with the newest dependencies that it allows.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
UV = shutil.which("uv") or ROOT / ".tools/bin/uv"
TRUTH = 0.3


def run(folder: Path, *command: str | Path) -> str:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    return subprocess.run(
        command, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def check(folder: Path, name: str, requirement: str | Path) -> None:
    """Install the requirement, run the demo with a report, and compare it with the truth."""
    programs = folder / name / "bin"
    run(folder, UV, "venv", "--quiet", "--python", sys.executable, name)
    run(folder, UV, "pip", "install", "--quiet", "--python", programs / "python", requirement)
    options = ("--seed", "1", "--json", "--out", f"{name}.nc", "--report", f"{name}.html")
    beta = json.loads(run(folder, programs / "massive-pp", "demo", *options))["beta"]
    print(f"{name}: {beta['median']:.3f} [{beta['lower']:.3f}, {beta['upper']:.3f}]")
    if not beta["lower"] < TRUTH < beta["upper"]:
        raise SystemExit(f"The interval misses the true effect, {TRUTH}.")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build = ("build", "--quiet", "--wheel", "--python", sys.executable)
        run(folder, UV, *build, "--out-dir", folder, ROOT)
        check(folder, "wheel", next(folder.glob("*.whl")))
        check(folder, "git", f"git+{ROOT.as_uri()}")


if __name__ == "__main__":
    main()
