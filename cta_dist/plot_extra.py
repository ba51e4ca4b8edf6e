"""Matplotlib is optional: whether it is there, and what to say if not."""

from importlib.util import find_spec

from cta_dist.errors import InputError

NO_FIGURES = "figures need the extra `plot`: pip install matplotlib"


def can_draw() -> bool:
    return find_spec("matplotlib") is not None


def require_matplotlib() -> None:
    if not can_draw():
        raise InputError(NO_FIGURES)
