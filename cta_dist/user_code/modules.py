"""Telling the user's own modules from those that are installed."""

import sys
import sysconfig
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

OURS = ("cta_dist", "cta_actors")
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")})


def is_library(module: str) -> bool:
    """Whether the module is this package, part of Python, or installed. Stored digests depend on it."""
    package = module.partition(".")[0]
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return package in OURS or package in sys.stdlib_module_names or _is_in_library(file)


def is_own(namespace: Mapping[str, Any]) -> bool:
    """Whether these are the globals of the user's script or notebook, or of Python code not installed."""
    name = str(namespace.get("__name__"))
    package = name.partition(".")[0]
    if place := namespace.get("__file__") or next(iter(namespace.get("__path__", ())), None):
        return _is_own_place(package, place)
    if package != name and package in sys.modules:
        return is_own(vars(sys.modules[package]))
    return not is_library(name)


def is_own_package(package: str) -> bool:
    """The same for a top-level name, without importing it."""
    if package in sys.modules:
        return is_own(vars(sys.modules[package]))
    spec = find_spec(package)
    places = [spec.origin] if spec and spec.has_location else spec and spec.submodule_search_locations
    return any(_is_own_place(package, place) for place in places or ())


def _is_in_library(place: str) -> bool:
    return place.startswith(_INSTALLED) or "site-packages" in place


@cache
def _is_own_place(package: str, place: str) -> bool:
    if package in OURS or _is_in_library(place) or place.endswith((".so", ".pyd")):
        return False
    return not any(package in _installed_in(folder) for folder in Path(place).parents)


@cache
def _installed_in(folder: Path) -> set[str]:
    """The packages that an installer has recorded in a folder, as `pip install --target` does."""
    try:
        records = [record.read_text("utf-8") for record in folder.glob("*.dist-info/RECORD")]
    except OSError:
        return set()
    files = (line.partition(",")[0] for record in records for line in record.splitlines())
    return {file.partition("/")[0].removesuffix(".py") for file in files}
