"""The checkpoint of a plan: each restart's snapshot."""

import hashlib
import os
from typing import Any

import numpy as np

from cta_dist.planning.day import Visits
from cta_dist.planning.effort import Pace
from cta_dist.planning.restart import Course, Snapshot
from cta_dist.planning.timetable import Schedule
from cta_dist.progress import Progress
from cta_dist.runtime.checkpoint import CheckpointFile

PLAN_CHECKPOINT_FORMAT = 1


class PlanCheckpoint:
    """`states` are the stored snapshots, by restart; `save` stores what they have become."""

    def __init__(
        self, folder: str | os.PathLike[str], course: Course, options: dict[str, Any], progress: Progress
    ) -> None:
        kind = "cta-dist checkpoint of a plan", PLAN_CHECKPOINT_FORMAT
        self._file = CheckpointFile(folder, *kind, _fingerprint(course), progress)
        self.states = {
            plain["restart"]: _snapshot(plain) for plain in self._file.open(options, {}, list) or ()
        }
        if self.states:
            progress.note(f"resuming from {self._file.path}")

    def save(self, urgent: bool) -> None:
        self._file.save(lambda: list(self.states.values()), urgent)


def _fingerprint(course: Course) -> str:
    """Of the day that is left to plan, so it covers shifts, roads and what an earlier plan settled."""
    digest = hashlib.sha256()
    for part in (*course.day, *course.start.visits):
        digest.update(np.asarray(part).tobytes())
    return digest.hexdigest()[:32]


def _snapshot(plain: dict[str, Any]) -> Snapshot:
    best = Schedule(**plain["best"] | {"visits": Visits(**plain["best"]["visits"])})
    last, pace = Visits(**plain["last"]), Pace(**plain["pace"])
    return Snapshot(plain["restart"], last, best, plain["bonus"], pace, plain["rewards"])
