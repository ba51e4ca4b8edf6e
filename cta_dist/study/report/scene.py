"""A result laid out on a flat map: what the page and the Matplotlib map both draw."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from cta_dist.answers.result import Result
from cta_dist.model.arrays import Floats, Ints
from cta_dist.model.instance import EARTH_RADIUS_KM, Instance
from cta_dist.model.places import points_of
from cta_dist.options.methods import METHODS
from cta_dist.options.solve import Options
from cta_dist.protocol.regions import region_of_tasks
from cta_dist.solving.sharding import cuts_for
from cta_dist.study.fit import seating_of
from cta_dist.verification.assignment import Seating

# No red, which marks the unserved, and no grey, which marks the idle.
REGION_COLOURS = ("#2a6fbb", "#1b9e77", "#8455c2", "#c98a00", "#0f9bb5", "#6b8e23", "#3f4a9e", "#9a6240")
UNSERVED_COLOUR, IDLE_COLOUR = "#d92b3a", "#a9b1bc"


@dataclass(frozen=True, eq=False)
class Scene:
    """Everything is by input row."""

    seating: Seating
    workers: Floats  # x and y
    tasks: Floats
    centre: tuple[float, float] | None  # longitude and latitude from which a geographic map counts km
    region: Ints  # of each task
    outlines: dict[int, Floats]  # by region: the hull of its tasks

    @classmethod
    def of(cls, instance: Instance, result: Result) -> "Scene":
        seating, (workers, tasks, centre) = seating_of(instance, result), flat_places(instance)
        method = result.method if result.method in METHODS else None
        if not (
            cuts := cuts_for(instance, Options.checked(method=method, shards=result.options.get("shards")))
        ):
            return cls(seating, workers, tasks, centre, np.zeros(len(tasks), np.int32), {})
        region = region_of_tasks(instance, cuts)
        outlines = {number: _hull(tasks[region == number]) for number in np.unique(region).tolist()}
        return cls(seating, workers, tasks, centre, region, outlines)


def flat_places(instance: Instance) -> tuple[Floats, Floats, tuple[float, float] | None]:
    """Those of the workers and of the tasks, and the centre of a geographic map."""
    points, centre = (
        np.vstack([points_of(rows, instance.geographic) for rows in (instance.workers, instance.tasks)]),
        None,
    )
    if instance.geographic:
        points, centre = _flattened(points)
    return points[: len(instance.workers)], points[len(instance.workers) :], centre


def _flattened(points: Floats) -> tuple[Floats, tuple[float, float]]:
    """The azimuthal equidistant projection about the points' middle, which knows no date line and no pole."""
    x, y, z = points.sum(axis=0)
    lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east = np.array([-np.sin(lon), np.cos(lon), 0.0])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    eastward, northward = points @ east, points @ np.cross(up, east)
    distance = EARTH_RADIUS_KM * np.arctan2(np.hypot(eastward, northward), points @ up)
    bearing = np.arctan2(northward, eastward)
    flat = np.column_stack([distance * np.cos(bearing), distance * np.sin(bearing)])
    return flat, (float(np.degrees(lon)), float(np.degrees(lat)))


def _hull(points: Floats) -> Floats:
    try:
        return points[ConvexHull(points).vertices]
    except QhullError:  # they lie on one line
        return points[np.lexsort(points.T)[[0, -1]]]
