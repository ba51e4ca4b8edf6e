"""Checks on the types of what the public functions are given."""

import os
from typing import Any

from cta_dist.errors import InputError
from cta_dist.progress import Progress


def check_type(name: str, value: object, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} should be {wanted}, not {type(value).__name__}")


def check_path(name: str, value: object, optional: bool = False) -> None:
    if value is not None or not optional:
        check_type(name, value, str | os.PathLike, "a path")


def check_engine(engine: object) -> None:
    if engine is not None and (isinstance(engine, type) or not hasattr(engine, "deploy")):
        raise InputError(f"engine={engine!r}: pass LocalEngine() or cta_actors.RayEngine()")


def checked_progress(progress: Progress | None) -> Progress:
    if progress is not None and not (hasattr(progress, "update") and hasattr(progress, "note")):
        raise InputError(f"progress={progress!r}: it should have the methods update and note")
    if progress is None:
        return Progress()
    return progress if isinstance(progress, Progress) else _Borrowed(progress)


class _Borrowed(Progress):
    """A user's object that has only the two methods."""

    def __init__(self, progress: Any) -> None:
        vars(self).update(update=progress.update, note=progress.note)


def check_number(name: str, value: Any, least: float, most: float) -> None:
    try:
        is_within = bool(least <= value <= most)
    except (TypeError, ValueError):
        is_within = False
    if not is_within:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")
