"""A spatial index: which sites lie within each query point's own radius."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cta_dist.kernels.compiled import inline_kernel, kernel
from cta_dist.model.arrays import Floats, Ints

_BATCH = 250_000  # matches


class _Strips(NamedTuple):
    """Sites in parallel strips, sorted along each. Only strips with sites exist, so outliers cost nothing."""

    along: int  # the axes
    across: int
    start: Ints
    low: Floats  # by strip: its sites' extent across
    high: Floats
    points: Floats
    site: Ints


def within_reach(
    points: Floats, reach: Floats, queries: Ints, site_points: Floats, sites: Ints
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Batches of (query, site, distance), for the rows `queries` of `points` and `sites` of `site_points`."""
    if not len(queries) or not len(sites):
        return
    strips = _strips(site_points, sites, float(np.median(reach[queries[:: len(queries) // 999 + 1]])))
    done = 0
    while done < len(queries):
        room = min(_BATCH, len(sites) * (len(queries) - done)) + len(sites)
        query, site, distance = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
        answered, count = _search(strips, points, reach, queries[done:], query, site, distance)
        done += answered
        yield query[:count], site[:count], np.sqrt(distance[:count])


def _strips(site_points: Floats, sites: Ints, width: float) -> _Strips:
    points = site_points[sites]
    across, along = np.argsort([np.ptp(axis) for axis in points.T])[-2:].tolist()
    strip = np.floor(points[:, across] / max(width, 1e-100))
    order = np.argsort(points[:, along])
    order = order[np.argsort(strip[order], kind="stable")]
    start = np.flatnonzero(np.diff(strip[order], prepend=-np.inf, append=np.inf))
    low, high = (end.reduceat(points[order, across], start[:-1]) for end in (np.minimum, np.maximum))
    return _Strips(along, across, start, low, high, points[order], sites[order].astype(np.int32))


@kernel
def _search(
    strips: _Strips, points: Floats, reach: Floats, queries: Ints, query: Ints, site: Ints, squared: Floats
) -> tuple[int, int]:
    """Answer queries until the next might not fit. Returns how many, and the number of matches."""
    count, along = 0, strips.points[:, strips.along]
    for answered, row in enumerate(queries):
        if count + len(strips.site) > len(site):
            return answered, count
        x, y, radius = points[row, strips.along], points[row, strips.across], reach[row]
        strip = _first_at_least(strips.high, 0, len(strips.high), y - radius)
        while strip < len(strips.low) and strips.low[strip] <= y + radius:
            end = strips.start[strip + 1]
            near = _first_at_least(along, strips.start[strip], end, x - radius)
            while near < end and along[near] <= x + radius:
                total = 0.0
                for axis in range(points.shape[1]):
                    total += (points[row, axis] - strips.points[near, axis]) ** 2
                query[count], site[count], squared[count] = row, strips.site[near], total
                count += total <= radius * radius
                near += 1
            strip += 1
    return len(queries), count


@inline_kernel
def _first_at_least(rising: Floats, first: int, end: int, value: float) -> int:
    while first < end:
        middle = (first + end) // 2
        if rising[middle] < value:
            first = middle + 1
        else:
            end = middle
    return first
