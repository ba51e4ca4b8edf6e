"""The ISO dates in a result's JSON. A result keeps only those that its numbers do not give, for `verify`."""

import json
import re
from contextlib import suppress

from cta_dist.answers.result import Result
from cta_dist.answers.result_entries import StatedDate
from cta_dist.answers.result_lists import assignments_of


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
