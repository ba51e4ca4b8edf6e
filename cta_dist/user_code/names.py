"""A user's function as the text `module:name`, and back. Never import a name from a stored file."""

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from cta_dist.errors import InputError
from cta_dist.user_code.modules import is_library
from cta_dist.user_code.reach import Reach

_local_modules: dict[str, ModuleType] = {}  # found beside the user's work


def name_of(function: Any) -> str:
    while isinstance(function, partial):
        function = function.func
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"


def described(error: Exception) -> str:
    """What a user's function raised. The `repr` of an `OSError` leaves out its file."""
    file = error.filename if isinstance(error, OSError) else None
    return repr(error) if file is None else f"{error!r} for {file}"


def is_importable(text: str) -> bool:
    module, _, name = text.partition(":")
    return all(part.isidentifier() for part in (*module.split("."), *name.split(".")))


def imported(text: str, folder: Path | None = None) -> Callable[..., Any]:
    """What `module:name` names, looked for in `folder` or the working one first. A class is instantiated."""
    if not is_importable(text):
        raise InputError(f"{text} cannot be imported: write MODULE:NAME, or pass the function itself")
    module, _, name = text.partition(":")
    try:
        with _importing_from((folder or Path()).resolve(), module):
            found: Any = reduce(getattr, name.split("."), importlib.import_module(module))
            found = found() if isinstance(found, type) else found
            Reach(found)  # imports what it would import when called, while the folder is on the path
    except Exception as error:
        raise InputError(f"{text} cannot be imported: {type(error).__name__}: {error}") from error
    if not callable(found):
        raise InputError(f"{text} should be a function, not {type(found).__name__}")
    return found


@contextmanager
def _importing_from(folder: Path, name: str) -> Iterator[None]:
    package = name.partition(".")[0]
    is_here = (folder / f"{package}.py").exists() or (folder / package).is_dir()
    if is_here and package in _local_modules and not _lies_in(_local_modules[package], folder):
        for other in list(_local_modules):  # namesakes from another folder, and their helpers
            sys.modules.pop(other, None)
        _local_modules.clear()
    known = set(sys.modules) - {name, package}
    sys.path.insert(0, str(folder))
    try:
        importlib.invalidate_caches()
        yield
    finally:
        sys.path.remove(str(folder))
    for new in set(sys.modules) - known - {"__main__"}:
        if _lies_in(sys.modules[new], folder) and not is_library(new):
            _local_modules[new] = sys.modules[new]


def _lies_in(module: ModuleType, folder: Path) -> bool:
    """Whether an import from `folder` finds it."""
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    stem = folder.joinpath(*getattr(module, "__name__", "").split("."))
    return place is not None and Path(place).resolve() in (stem, stem / "__init__.py", Path(f"{stem}.py"))
