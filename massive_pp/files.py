"""Writing output so that a failed or interrupted run destroys nothing."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from massive_pp.errors import InputError


def expand_home(path: str | os.PathLike[str]) -> Path:
    """Expand a leading '~'. A name that only starts with one, as in '~$book.xlsx', is kept."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that `replacing` could not write, before any long work is done.

    Examples
    --------
    >>> check_writable("result.nc")
    """
    _create_beside(path).unlink()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary name, and rename it to `path` if the block ends without an error.

    Examples
    --------
    >>> with replacing("report.html") as temporary:
    ...     temporary.write_text(html, encoding="utf-8")
    """
    temporary = _create_beside(path)
    try:
        yield temporary
        target = _target(path)
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise _refusal(path, error.strerror or str(error)) from error
    finally:
        temporary.unlink(missing_ok=True)


def _target(path: str | os.PathLike[str]) -> Path:
    """Follow links, so that the file is replaced and the link kept."""
    return Path(os.path.realpath(expand_home(path)))


def _create_beside(path: str | os.PathLike[str]) -> Path:
    """Create an empty file in the target's folder: a rename is atomic only within one disk."""
    target = _target(path)
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise _refusal(path, "it is a folder")
        if not target.parent.is_dir():
            raise _refusal(path, f"there is no folder {target.parent}")
        if target.exists() and not target.is_file():
            raise _refusal(path, "it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise _refusal(path, "it is read-only")
        temporary = target.with_name(f".{secrets.token_hex(6)}.partial{target.suffix}")
        temporary.touch(exist_ok=False)
    except OSError as error:
        raise _refusal(path, error.strerror or str(error)) from error
    return temporary


def _refusal(path: str | os.PathLike[str], cause: str) -> InputError:
    return InputError(f"Cannot write {os.fspath(path)}: {cause}. Choose another path.")
