"""Compile each kernel once, and keep its machine code on disk.

A file's name holds a digest of the source, the libraries and the processor, so a stale file is
never opened. Its content starts with a checksum, so a damaged one is never run. It is written
under another name and renamed, so two processes can fill the cache at once.
"""

import atexit
import hashlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs
from llvmlite import binding

from massive_pp.progress import announce

_LIBRARIES = ("llvmlite", "numba", "numpy", "pymc", "pytensor", "scipy")
_LOADING = threading.Lock()


def cache_folder() -> Path:
    """``MASSIVE_PP_CACHE``, or else the user's cache folder."""
    return Path(os.environ.get("MASSIVE_PP_CACHE") or platformdirs.user_cache_dir("massive_pp"))


def cache_file(name: str, sources: Iterable[Path]) -> Path:
    """Where to keep what is compiled from these files."""
    digest = hashlib.sha256(_environment().encode())
    for source in sorted(sources):
        digest.update(source.read_bytes())
    return cache_folder() / f"{name}-{digest.hexdigest()[:20]}.bin"


def cached[T](
    path: Path,
    build: Callable[[], T],
    dumps: Callable[[T], bytes] = pickle.dumps,
    loads: Callable[[bytes], T] = pickle.loads,
) -> T:
    """What ``path`` holds. If that is nothing usable, build it and store it."""
    with _LOADING, ExitStack() as stack:
        if (found := _load(path, loads)) is not None:
            return found
        from filelock import FileLock

        announce("Compiling the model. This takes some seconds, and is done only once.")
        with suppress(OSError):  # the lock only saves work, so go on without it
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=300))
        if (found := _load(path, loads)) is not None:  # another process was quicker
            return found
        built = build()
        _store(path, built, dumps, loads)
        return built


def fill_in_background(program: str) -> None:
    """Run Python that fills the cache. Nothing relies on it: `cached` builds what is missing."""
    with suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        can_help = os.access(cache_folder(), os.W_OK) and (os.cpu_count() or 1) > 1
        if can_help and Path(sys.executable or "").name.startswith("python"):
            process = subprocess.Popen(
                [sys.executable, "-Pc", f"import gc; gc.disable(); {program}"],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL),  # type: ignore[call-overload]
            )
            atexit.register(process.wait)
            atexit.register(process.kill)


def give_pytensor_a_folder() -> None:
    """PyTensor cannot be imported without one, and its default is in the user's home."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" not in flags and not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111
        folder = tempfile.mkdtemp(prefix="massive_pp")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={folder}".lstrip(",")


@cache
def _environment() -> str:
    processor = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # not every system tells
        processor.append(binding.get_host_cpu_features().flatten())
    chosen = [os.environ.get(f"NUMBA_CPU_{name}") for name in ("NAME", "FEATURES")]
    return repr((sys.version, processor, chosen, [*map(version, _LIBRARIES)]))


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _load(path: Path, loads: Callable[[bytes], Any]) -> Any:
    with suppress(Exception):
        content = path.read_bytes()
        if content[:32] == _checksum(path, content[32:]):
            return loads(content[32:])
    return None


def _store(path: Path, built: Any, dumps: Callable[[Any], bytes], loads: Any) -> None:
    try:
        payload = dumps(built)
        loads(payload)  # or every later run would compile again, and not know why
    except Exception as error:
        announce(
            f"Running without the compile cache, so every run compiles: numba {version('numba')} "
            f"cannot save and load code as expected ({type(error).__name__}). Upgrade massive_pp, "
            "or install an earlier numba."
        )
        return
    draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(path, payload) + payload)
        draft.replace(path)
    except OSError as error:
        announce(
            f"The compiled model could not be kept in {path.parent} ({type(error).__name__}), so "
            "the next run compiles it again. Set MASSIVE_PP_CACHE to a folder that you can write."
        )
        with suppress(OSError):
            draft.unlink()
