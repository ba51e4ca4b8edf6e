"""Putting the page together: template, style, scripts and packed data."""

import base64
import json
import os
import zlib
from functools import partial
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from cta_dist.answers.plan import Plan
from cta_dist.answers.result import Result
from cta_dist.arguments import check_path
from cta_dist.atomic import atomic_path
from cta_dist.errors import InputError
from cta_dist.io.destination import check_output
from cta_dist.model.instance import Instance
from cta_dist.runtime.background import awaited
from cta_dist.study.fit import unserved_reasons
from cta_dist.study.report.day import day_data
from cta_dist.study.report.frames import frames_of
from cta_dist.study.report.headline import figures, setting
from cta_dist.study.report.payouts import gini, histogram, member_payouts
from cta_dist.study.report.scene import IDLE_COLOUR, REGION_COLOURS, UNSERVED_COLOUR, Scene
from cta_dist.version import __version__

PAGE_EXTENSIONS = (".html", ".htm")
_COMMON = ("text.js", "unpack.js", "charts.js", "painter.js", "viewer.js")
_OF_RESULT = "Task assignment", "result.html", (*_COMMON, "map.js", "slider.js", "main.js")
_OF_PLAN = "The day's plan", "day.html", (*_COMMON, "timeline.js", "routes.js", "day.js")

FilePath = str | os.PathLike[str]


def write_report(
    instance: Instance, result: Result | Plan, path: FilePath, *, trace: FilePath | None = None
) -> None:
    """Write a result or a plan as one HTML page that works offline.

    Raises `InputError` if the result or the trace does not fit, or `path` cannot be written.

    Parameters
    ----------
    instance
        That which was solved or planned.
    result
        Of `solve` or `plan`.
    path
        The page's file, which ends in `.html`.
    trace
        The file of a result's moves. With it, the page replays the rounds.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from cta_dist import generate, solve
    >>> instance = generate(tasks=2, workers=3, side=2)
    >>> with TemporaryDirectory() as folder:
    ...     write_report(instance, solve(instance, "greedy"), f"{folder}/page.html")
    ...     Path(folder, "page.html").exists()
    True
    """
    check_path("path", path)
    check_output(path, extensions=PAGE_EXTENSIONS)
    if not isinstance(result, Plan):
        return _write_page(*_OF_RESULT, _result_data(instance, result, trace), path)
    if trace is not None:
        raise InputError("a plan has no trace")
    return _write_page(*_OF_PLAN, day_data(instance, result), path)


def _write_page(
    title: str, body: str, scripts: tuple[str, ...], data: dict[str, Any], path: FilePath
) -> None:
    def asset(name: str) -> str:
        return (files(__package__) / "assets" / name).read_text("utf-8")

    page = Template(asset("page.html")).substitute(
        title=title,
        version=__version__,
        style=asset("page.css"),
        main=Template(asset(body)).substitute(map=asset("map.html")),
        script="\n".join(map(asset, scripts)),
        data=_packed(data),
    )
    with atomic_path(path) as partial:
        partial.write_text(page, "utf-8")


def _result_data(instance: Instance, result: Result, trace: FilePath | None) -> dict[str, Any]:
    scene = Scene.of(instance, result)
    return {
        "setting": setting(result),
        "warnings": result.warnings,
        "figures": figures(instance, result),
        "restarts": [restart.model_dump() for restart in result.stats.restarts],
        "best": result.stats.best_position,
        "meetings": result.stats.met_after,
        "bound": result.upper_bound,
        "frames": None if trace is None else frames_of(instance, scene.seating.task_of, trace),
        **_map_data(instance, result, scene),
        **_payout_data(instance, result, scene),
    }


def _map_data(instance: Instance, result: Result, scene: Scene) -> dict[str, Any]:
    places = np.vstack([scene.workers, scene.tasks])
    corner = places.min(axis=0) if len(places) else np.zeros(2)  # small numbers keep their digits in 32 bits
    reasons = unserved_reasons(instance, result, scene.seating.task_of)
    return {
        "extent": (places - corner).max(axis=0, initial=0.0).tolist(),
        "centre": scene.centre,
        "colours": {"regions": REGION_COLOURS, "unserved": UNSERVED_COLOUR, "idle": IDLE_COLOUR},
        "outlines": [[region, (hull - corner).tolist()] for region, hull in scene.outlines.items()],
        "workers": {
            "id": instance.workers.id.tolist(),
            "place": scene.workers - corner,
            "task": scene.seating.task_of,
        },
        "tasks": {
            "id": instance.tasks.id.tolist(),
            "place": scene.tasks - corner,
            "region": scene.region,
            "reward": scene.seating.reward,
            "offer": instance.tasks.max_reward,
            "reason": [reasons.get(name) for name in instance.tasks.id],
        },
    }


def _payout_data(instance: Instance, result: Result, scene: Scene) -> dict[str, Any]:
    by_id = member_payouts(result)
    payouts = np.array([by_id.get(name, 0.0) for name in instance.workers.id], float)
    earned = np.array(list(by_id.values()), float)
    counts, edges = histogram(earned)
    spread = {
        "counts": counts.tolist(),
        "edges": edges.tolist(),
        "gini": gini(earned),
        "giniOfAll": gini(payouts),
    }
    return {"payout": payouts, "payouts": spread}


def _packed(data: dict[str, Any]) -> str:
    """Deflated JSON in base 64: small, and no id in it can be taken for markup."""
    text = json.dumps(data, default=_typed_array, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(awaited(partial(zlib.compress, text.encode(), 4))).decode()


def _typed_array(values: np.ndarray) -> dict[str, str]:
    name, kind = ("float32", "<f4") if values.dtype.kind == "f" else ("int32", "<i4")
    return {name: base64.b64encode(values.astype(kind).tobytes()).decode()}
