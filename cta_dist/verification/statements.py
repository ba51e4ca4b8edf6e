"""What a result says besides its assignment: its instance, its dates, and that a list is empty."""

from contextlib import suppress
from datetime import UTC, datetime, time

from cta_dist.answers.plan import Plan
from cta_dist.answers.result import Result
from cta_dist.answers.result_lists import idle_workers_of, unserved_of
from cta_dist.errors import VerificationError
from cta_dist.model.clock import Clock
from cta_dist.model.instance import Instance
from cta_dist.verification.assignment import Seating

_DAY = 86_400


def check_lists(instance: Instance, result: Result, seating: Seating) -> list[str]:
    """A list may be left out. Without an `instance`, an empty one is just the default, written back."""
    checked = []
    for field, kind, listed, count in (
        ("unserved", "unserved tasks", unserved_of(result).task, len(instance.tasks) - len(seating.tasks)),
        (
            "idle_workers",
            "idle workers",
            idle_workers_of(result),
            len(instance.workers) - len(seating.worked),
        ),
    ):
        if len(listed) == count:
            checked.append(kind)
        elif result.instance and field in result.model_fields_set:
            raise VerificationError(f"the list of {kind} is empty, but there are {count:,}")
    return checked


def check_source(instance: Instance, result: Result | Plan) -> None:
    if source := result.instance:
        for what, stated, true in (
            ("number of workers", source.workers, len(instance.workers)),
            ("number of tasks", source.tasks, len(instance.tasks)),
            ("now", source.now, instance.now),
            ("clock's origin", source.clock and source.clock.start, instance.clock and instance.clock.start),
        ):
            if stated != true:
                raise VerificationError(f"the instance's {what} is stated as {stated} but is {true}")


def check_dates(instance: Instance, result: Result) -> None:
    """The other dates of the file are just as its clock and its numbers give them, and those are checked."""
    for what, text, is_finish, hours in result._unmatched_dates:
        moment = hours if is_finish else instance.now + hours
        if instance.clock is None:
            raise VerificationError(f"{what} is stated as {text}, but the instance has no dates")
        if not _is_at(text, instance.clock, moment):
            raise VerificationError(f"{what} is stated as {text} but is {instance.clock.text(moment)}")


def _is_at(text: str, clock: Clock, hours: float) -> bool:
    """To the second, in any ISO 8601 form. A time without an offset is local."""
    true = clock.moment(hours)
    with suppress(ValueError, TypeError, OverflowError):
        if not clock.dated:
            seconds = (datetime.combine(true.date(), time.fromisoformat(text)) - true).total_seconds()
            return min(seconds % _DAY, -seconds % _DAY) < 1
        stated = datetime.fromisoformat(text)
        true = true.astimezone(UTC) if stated.tzinfo and true.tzinfo else true.replace(tzinfo=None)
        return abs((stated - true).total_seconds()) < 1
    return False
