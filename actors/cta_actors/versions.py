"""Which versions of Ray this package works with. Importing this module does not import Ray."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata

from cta_dist.errors import ClusterError

OLDEST = (2, 49)
NEWEST = (2, 61)
REQUIREMENT = f"ray[default]>={OLDEST[0]}.{OLDEST[1]},<{NEWEST[0]}.{NEWEST[1] + 1}"
CURE = f"Run `pip install '{REQUIREMENT}'`, or use --engine local."

_FIRST_WITH_TOKENS = (2, 52)
_FIRST_TO_PREFER_THE_HEAD = (2, 54)


def installed() -> str:
    try:
        return metadata.version("ray")
    except metadata.PackageNotFoundError:
        raise ClusterError(f"Ray is not installed. {CURE}") from None


def release() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", installed())[:2]))


def has_tokens() -> bool:
    return release() >= _FIRST_WITH_TOKENS


def prefers_the_head() -> bool:
    """Of several nodes on one machine, earlier versions attach a driver to any."""
    return release() >= _FIRST_TO_PREFER_THE_HEAD


def check_supported() -> None:
    """A newer Ray is given a try, since a driver must have its cluster's version."""
    if release() < OLDEST:
        raise ClusterError(f"Ray {installed()} is too old for cta-dist. {CURE}")


def check_launchable() -> None:
    """Only a version that was traced is known to stay on loopback."""
    check_supported()
    if release() > NEWEST:
        raise ClusterError(
            f"cta-dist does not start Ray {installed()} itself, since that version is not known to stay on "
            f"loopback. {CURE} Or join a cluster with --address."
        )


@contextmanager
def missing_parts_explained() -> Iterator[None]:
    """Around the first use of Ray's private names, which any version may move."""
    try:
        yield
    except (ImportError, AttributeError) as error:
        raise ClusterError(f"Ray {installed()} lacks a part that cta-dist needs ({error}). {CURE}") from error
