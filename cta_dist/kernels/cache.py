"""Compiled kernels on disk, in place of Numba's own cache.

Numba numbers its files through an index that writers share without a lock, so two of them can leave one
signature's code under another's entry. Here there is no index: an entry is one file, named by all that
decides its code, checksummed and replaced atomically. Writers of one name write the same kernel, so none
waits for another, and a damaged entry is merely compiled again.
"""

import atexit
import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError

_IN_PACKAGE = Path(__file__).parents[1] / "__pycache__" / "kernels"
_VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_TOP_LEVEL_IMPORT = re.compile(r"\n(?:from ([\w.]+) )?import (\([^)]*|.*)")
_CHECKSUM_BYTES = 4

store_failures: list[str] = []  # for whoever can tell the user


class Folders(NamedTuple):
    read_only: list[Path]
    writable: Path | None


@cache
def cache_folders() -> Folders:
    """Of `CTA_CACHE_DIR`, the package and the user's cache: the first writable, and the read-only ones."""
    chosen = [Path(name) for name in os.environ.get("CTA_CACHE_DIR", "").split(os.pathsep) if name]
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "cta-dist")
    read_only = []
    writable = None
    for folder in dict.fromkeys(Path(os.path.realpath(name)) for name in (*chosen, _IN_PACKAGE, user_cache)):
        if writable is None and _can_store_in(folder):
            writable = folder
        elif os.path.isdir(folder) and (writable is None or not os.access(folder, os.W_OK)):
            read_only.append(folder)
    return Folders(read_only, writable or _temporary_folder())


def cache_setting() -> str:
    """The `CTA_CACHE_DIR` that gives another process these folders."""
    return os.pathsep.join(map(str, _searched_folders()))


class KernelCache(caching.NullCache):
    """One kernel's entries. Numba calls it under its compiler lock, so one thread at a time."""

    def __init__(self, function: Callable[..., Any], recipe: str) -> None:
        """`recipe` differs whenever the same source would be compiled in another way."""
        self._function = function
        self._recipe = recipe
        self._stamp = source_stamp(function.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        name = self._file_name(sig, target_context.codegen())
        for folder in _searched_folders():
            with suppress(Exception):  # whatever is wrong with an entry, compiling is the cure
                stored = (folder / name).read_bytes()
                data = stored[_CHECKSUM_BYTES:]
                if stored[:_CHECKSUM_BYTES] == _checksum(name, data):
                    stored_sig, reduced = pickle.loads(data)
                    if stored_sig == sig:  # the name has only its text, which two types can share
                        return compiler.CompileResult._rebuild(target_context, *reduced)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.lifted or cres.library.has_dynamic_globals:  # these hold addresses of this process
            return
        name = self._file_name(sig, cres.codegen)
        data = serialize.dumps((sig, cres._reduce()))
        try:
            if (folder := cache_folders().writable) is None:
                raise InputError("no folder is writable")
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)  # caches get cleaned, also during a run
            with atomic_path(folder / name) as partial:
                partial.write_bytes(_checksum(name, data) + data)
        except InputError as failure:
            store_failures.append(str(failure))

    def _file_name(self, sig: Any, codegen: Any) -> str:
        function = self._function
        config = vars(numba.config)
        closure = [serialize.dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        source = self._stamp, function.__module__, function.__code__.co_firstlineno, closure
        build = _VERSIONS, self._recipe, codegen.magic_tuple(), config["BOUNDSCHECK"], config["OPT"]
        digest = hashlib.sha256(repr((source, build, str(sig))).encode()).hexdigest()
        return f"{function.__name__}-{digest[:32]}.kernel"


@cache
def source_stamp(module_name: str) -> str:
    """A digest of a module's source and of all that it imports from its package, directly or not.

    Numba builds the callees and constants of other modules into a kernel, and misses edits to them.
    """
    source = Path(str(sys.modules[module_name].__file__)).read_bytes()
    package = module_name.split(".")[0]
    digest = hashlib.sha256(source)
    for origin, listed in _TOP_LEVEL_IMPORT.findall("\n" + source.decode()):
        words = re.findall(r"[\w.]+", listed)
        for name in [origin, *(f"{origin}.{word}" for word in words)] if origin else words:
            if name.startswith(f"{package}.") and name != module_name and name in sys.modules:
                digest.update(source_stamp(name).encode())
    return digest.hexdigest()


def _searched_folders() -> list[Path]:
    read_only, writable = cache_folders()
    return [writable, *read_only] if writable else read_only


def _checksum(name: str, data: bytes) -> bytes:
    return zlib.crc32(data, zlib.crc32(name.encode())).to_bytes(_CHECKSUM_BYTES)


def _can_store_in(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _temporary_folder() -> Path | None:
    """It lets the workers of an embedded Ray load what the driver compiled."""
    try:
        folder = Path(tempfile.mkdtemp(prefix="cta-dist-"))
    except OSError:
        return None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
