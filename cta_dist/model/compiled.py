"""The decorators that compile kernels with Numba and cache them on disk."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cta_dist.progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing; it then skips reference counting, which is costly."""
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A `kernel` so small that passing its tuples of arrays would cost more than its work."""
    return _compile(function, _nrt=False, forceinline=True)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that creates arrays."""
    return _compile(function, _nrt=True)


@cache
def cache_folder() -> Path:
    """The first writable of `CTA_CACHE_DIR`, the package, the user's cache, and a temporary folder."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    in_package = Path(__file__).parents[1] / "__pycache__" / "kernels"
    for folder in (
        Path(os.environ.get("CTA_CACHE_DIR") or in_package),
        in_package,
        Path(user_cache, "cta-dist"),
    ):
        try:
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder.resolve()
    return Path(tempfile.mkdtemp(prefix="cta-dist-"))


class _Announcer(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress: Progress | None = progress

    def on_start(self, _: event.Event) -> None:
        if self._progress:
            self._progress.note("compiling kernels, which happens once and can take half a minute")
        self._progress = None

    def on_end(self, _: event.Event) -> None:
        pass


def announcing_compilation(progress: Progress) -> AbstractContextManager[None]:
    """Within the block, tell the user when the first kernel has to be compiled."""
    return cast(Any, event.install_listener("numba:compile", _Announcer(progress)))


def _compile(function: Function, **flags: bool) -> Function:
    # Numba misses edits to a callee in another file, so the folder's name covers those files too.
    config: Any = numba.config
    default_folder, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder() / _stamp(function.__module__))
    try:
        compiler = cast(Any, numba.njit)(cache=True, nogil=True, error_model="numpy", **flags)
        return cast(Function, compiler(function))
    finally:
        config.CACHE_DIR = default_folder


@cache
def _stamp(module_name: str) -> str:
    """A digest of a module's source and of every module here that it takes a function or class from."""
    module = sys.modules[module_name]
    sources = {str(getattr(value, "__module__", "")) for value in vars(module).values()} - {module_name}
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    for source in sorted(name for name in sources if name.startswith(("cta_dist.game", "cta_dist.model"))):
        digest.update(_stamp(source).encode())
    return digest.hexdigest()[:12]
