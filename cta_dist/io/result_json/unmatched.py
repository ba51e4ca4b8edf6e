"""The dates and fairness in a result's JSON that its numbers do not give. It keeps them for `verify`."""

import json
import re
from contextlib import suppress

from pydantic import TypeAdapter

from cta_dist.answers.fairness import Fairness
from cta_dist.answers.result import Result
from cta_dist.answers.result_entries import StatedDate
from cta_dist.answers.result_lists import assignments_of

_FAIRNESS = re.compile(rb'"fairness"\s*:\s*(\{[^{}]*\})')  # within a text, the quotes would be escaped


def unmatched_fairness(data: bytes, result: Result) -> Fairness | None:
    """Raises pydantic's `ValidationError`."""
    found = _FAIRNESS.search(data)
    stated = TypeAdapter(Fairness).validate_json(found[1]) if found else None
    return None if stated is None or stated == result.fairness else stated


def unmatched_dates(data: bytes, result: Result) -> tuple[StatedDate, ...]:
    if (source := result.instance) and not source.clock:
        return ()
    columns = assignments_of(result)
    if source and source.clock:
        with suppress(ValueError):  # a number that is no date
            expected = {b"finish": columns.finish_time, b"arrival": source.now + columns.travel_time}
            if all(
                b"".join(re.findall(rb'"%s": ?"([^"]*")' % key, data))
                == '"'.join([*source.clock.texts(hours), ""]).encode()
                for key, hours in expected.items()
            ):
                return ()
    dates = []
    finishes, travel_times = columns.finish_time.tolist(), iter(columns.travel_time.tolist())
    for coalition, finish in zip(json.loads(data)["assignments"], finishes, strict=True):
        if (text := coalition.get("finish")) is not None:
            dates.append(StatedDate(f"the finish of task {coalition['task']}", str(text), True, finish))
        for member, travel in zip(coalition["workers"], travel_times, strict=False):
            if (text := member.get("arrival")) is not None:
                dates.append(StatedDate(f"the arrival of worker {member['id']}", str(text), False, travel))
    return tuple(dates)
