"""Where a game begins: an earlier result, carried over to an instance by id, or a profile."""

import os
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import prices_by_row, tasks_by_row
from cta_dist.arguments import check_path
from cta_dist.errors import InputError
from cta_dist.io.results import read_result
from cta_dist.model.arrays import Assignment, Floats, Ints
from cta_dist.model.instance import Instance
from cta_dist.model.pairs import assignment_of
from cta_dist.model.reward import terms_of
from cta_dist.paths import expanded
from cta_dist.pricing.settling import trimmed
from cta_dist.verification.given_profile import Profile, checked_profile, entries_of

Initial = Result | Profile | str | os.PathLike[str]

_KEYS_OF_A_RESULT = (b'"total_reward"', b'"assignments"')


class WarmStart(NamedTuple):
    assignment: Assignment
    prices: Floats
    digest: str  # tells checkpoints of different starts apart
    warnings: tuple[str, ...] = ()  # about its file

    @classmethod
    def of(cls, instance: Instance, initial: Initial) -> "WarmStart":
        """A profile must be feasible. Of a result, what is gone or no longer available is skipped."""
        if isinstance(initial, Result):
            prices = prices_by_row(initial, instance).clip(0.0, instance.tasks.max_reward.max(initial=0.0))
            return cls._of_rows(instance, tasks_by_row(initial, instance), prices)
        if isinstance(initial, Mapping):
            name = "the initial profile"
            return cls._of_profile(instance, checked_profile(instance, entries_of(initial, name), name))
        check_path("initial, unless it is a Result or a profile,", initial)
        return cls._of_file(instance, expanded(initial))

    def trimmed(self, instance: Instance) -> "WarmStart":
        """With minimal coalitions only, which is all that an auction can move."""
        terms = terms_of(instance.tasks, instance.now)
        return self._replace(assignment=trimmed(terms, self.assignment, instance.tolerance))

    @classmethod
    def _of_file(cls, instance: Instance, path: Path) -> "WarmStart":
        try:
            return cls.of(instance, read_result(path))
        except InputError:
            if _may_be_a_result(path):
                raise
        from cta_dist.io.options import ReadOptions
        from cta_dist.io.profiles import read_profile  # only a table needs Polars

        entries, warnings = read_profile(path, instance, ReadOptions.checked())
        start = cls._of_profile(instance, checked_profile(instance, entries, str(path)))
        return start._replace(warnings=tuple(warnings))

    @classmethod
    def _of_profile(cls, instance: Instance, profile: Assignment) -> "WarmStart":
        return cls._of_rows(instance, profile.task_of, np.zeros(len(instance.workers)))

    @classmethod
    def _of_rows(cls, instance: Instance, task_rows: Ints, prices: Floats) -> "WarmStart":
        digest = sha256(task_rows.tobytes() + prices.tobytes()).hexdigest()[:16]
        return cls(assignment_of(instance, task_rows), prices, digest)


def _may_be_a_result(path: Path) -> bool:
    """So that a damaged or missing result is named as such, and not as a bad table."""
    try:
        content = path.read_bytes()
    except OSError:
        return True
    return any(key in content for key in _KEYS_OF_A_RESULT)
