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
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from massive_pp.progress import announce

_DECLARATIONS = ("collapsed.py", "coordinates.py", "pleiotropy.py", "structure.py")
_LIBRARIES = ("llvmlite", "numba", "numpy", "pymc", "pytensor", "scipy")
_LOADING = threading.Lock()


def cache_folder() -> Path:
    """``MASSIVE_PP_CACHE``, or else the user's cache folder."""
    return Path(os.environ.get("MASSIVE_PP_CACHE") or platformdirs.user_cache_dir("massive_pp"))


def cached(name: str, build: Callable[[], Any]) -> Callable[..., Any]:
    """The function that ``build`` compiles. It takes arrays, which it reads as floats."""
    path = cache_folder() / f"{name}-{_fingerprint()}.bin"
    with _LOADING:
        compiled = _load(path) or _compile(build, path)
    axes = [argument.ndim for argument in compiled.signature.args]

    def call(*arguments: Any) -> Any:
        arrays = [np.ascontiguousarray(argument, dtype=np.float64) for argument in arguments]
        if [array.ndim for array in arrays] != axes:  # machine code would not notice
            raise TypeError(f"{name} takes arrays with {axes} axes")
        return compiled.entry_point(*arrays)

    return call


def _compile(build: Callable[[], Any], path: Path) -> Any:
    """Build and store a kernel, unless another process does so while this one waits its turn."""
    from filelock import FileLock

    announce("Compiling the model. This takes about half a minute, and is done only once.")
    with ExitStack() as stack:
        with suppress(OSError):  # the lock only saves work, so go on without it
            stack.enter_context(FileLock(path.with_suffix(".lock"), timeout=300))
        if compiled := _load(path):
            return compiled
        give_pytensor_a_folder()
        compiled = build()
        _store(path, compiled)
        return compiled


def give_pytensor_a_folder() -> None:
    """PyTensor cannot be imported without one, and its default is in the user's home."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" not in flags and not os.access(os.path.expanduser("~"), os.W_OK):  # noqa: PTH111
        folder = tempfile.mkdtemp(prefix="massive_pp")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={folder}".lstrip(",")


@cache
def _fingerprint() -> str:
    from numba.core.registry import cpu_target

    here = Path(__file__).parent
    sources = [
        *(here / f"{name}.py" for name in ("cholesky", "gaussian", "graphs", "jit", "sums")),
        *(here.parent / "model" / name for name in _DECLARATIONS),
        here.parent / "inference" / "newton.py",
    ]
    processor = cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr((sys.version, processor, [*map(version, _LIBRARIES)])).encode())
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:20]


def _checksum(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


# numba's own cache takes no function that was built at run time, and checks no file for damage.
# So `_load` and `_store` use the two methods that it uses, and any failure means compiling again.


def _load(path: Path) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.registry import cpu_target

    with suppress(Exception):
        content = path.read_bytes()
        if content[:32] == _checksum(path, content[32:]):
            cpu_target.target_context.refresh()
            return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(content[32:]))
    return None


def _store(path: Path, compiled: Any) -> None:
    from numba.core.serialize import dumps

    draft = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
    try:
        # The last part names the modules of inner functions, for the Python objects that they use.
        # Ours use none, and loading it would import PyTensor.
        *parts, _ = compiled._reduce()
        payload = dumps((*parts, ()))
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(path, payload) + payload)
        draft.replace(path)
    except Exception as error:
        announce(
            f"The compiled model could not be kept in {path.parent} ({type(error).__name__}), so "
            "the next run compiles it again. Set MASSIVE_PP_CACHE to a folder that you can write."
        )
        with suppress(OSError):
            draft.unlink()
