"""The one way that a function is compiled: `@kernel`.

numba's own cache notices a change to a kernel's file, but not to the kernels and constants that it imports, and it
fails outright in a read-only install. Both are settled here, by choosing the cache folder. For that to work, import
kernels and constants by name (`from module import name`).
"""

import atexit
import hashlib
import os
import shutil
import stat
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_fingerprints: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile on first use, cached on disk. It runs without the GIL, and divides by zero as numpy does."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """A `kernel` whose sums may be reordered, so that its loops vectorise. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def pinned(function: Function) -> Function:
    """A kernel that Python calls on every tick or sample, always with the same types.

    numba takes up to 5 µs to work out the types of nested tuples, which is more than most kernels run for. This does it
    once. A call with whole numbers is not pinned, or later floats would be cut to fit.
    """
    dispatcher: Any = function
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            types = tuple(map(numba.typeof, arguments))
            if "int64" in str(types):
                return function(*arguments)
            compiled = dispatcher.compile(types)
        return compiled(*arguments)

    return cast(Function, call)


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / _fingerprint(function))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=fastmath)(function))
    finally:
        numba.config.CACHE_DIR = usual


def _fingerprint(function: Callable[..., Any]) -> str:
    """A digest of the function's module, and of all that the module has imported which gets compiled into it."""
    module = function.__module__
    if module not in _fingerprints:
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        for name, value in function.__globals__.items():
            if isinstance(value, int | float):
                digest.update(f"{name}={value!r}".encode())
            elif isinstance(value, type):
                digest.update(repr(getattr(value, "_fields", "")).encode())
            elif hasattr(value, "py_func"):
                digest.update(_fingerprints.get(value.py_func.__module__, "").encode())
        _fingerprints[module] = digest.hexdigest()[:16]
    return _fingerprints[module]


@cache
def cache_folder() -> Path:
    """The first of the usual places that this user can write to."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for place in (os.environ.get("NUMBA_CACHE_DIR"), user_cache):
        if place and Path(place).is_absolute() and _writable(Path(place, "blindtrack")):
            return Path(place, "blindtrack")
    shared = Path(tempfile.gettempdir(), f"blindtrack-{os.getuid()}")
    if _writable(shared) and _private(shared):
        return shared
    scratch = tempfile.mkdtemp(prefix="blindtrack-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private(folder: Path) -> bool:
    """The cache holds machine code, so a folder that another user could have prepared will not do."""
    found = folder.lstat()
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
