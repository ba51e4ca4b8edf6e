"""The fairness in a result's JSON. A result keeps it only where its payouts do not give it, for `verify`."""

import re

from pydantic import TypeAdapter

from cta_dist.answers.fairness import Fairness
from cta_dist.answers.result import Result

_STATED = re.compile(rb'"fairness"\s*:\s*(\{[^{}]*\})')  # within a text, the quotes would be escaped


def unmatched_fairness(data: bytes, result: Result) -> Fairness | None:
    """Raises pydantic's `ValidationError`."""
    found = _STATED.search(data)
    stated = TypeAdapter(Fairness).validate_json(found[1]) if found else None
    return None if stated is None or stated == result.fairness else stated
