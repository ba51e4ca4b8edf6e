"""Ranges of time as people type them: `09:00-10:00; 14:00-16:00`, `9am to 11am` or `1-2`."""

import re
from collections.abc import Iterable
from datetime import timedelta

from cta_dist.io.cells.datetimes import date_before, is_moment, parse_moment

Range = tuple[str, str]

_LONGEST = 5000  # characters of a cell
_BETWEEN_RANGES = (r"[;|\n&]|\s(?:or|and)\s", ",", r"\s/\s", "/", r"\s")
_WITHIN_RANGE = (r"\s+(?:to|until|till|-|\u2013|\u2014)\s+", r"\.\.|[\u2013\u2014~]", "-", "/")
_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?(?: ?(?:h|min|s))?")
_PAIR = re.compile(r"""[\[(]\s*['"]?([^\[\](),'"]+)['"]?\s*,\s*['"]?([^\[\](),'"]+)['"]?\s*[\])]""")
_HALF_OF_DAY = re.compile(r"(?i)[ap]\.?m\.?$")
_LIKE_AN_OFFSET = re.compile(r"(.* )?([0-9]{1,2}):([0-9]{2})-([0-9]{1,2}):([0-9]{2})")
_WESTERNMOST_ZONE = 12


def ranges_in(text: str) -> list[Range] | None:
    """The texts of each start and end, or None if the cell is not made of ranges."""
    if len(text) > _LONGEST:
        return None
    if text.startswith(("[", "(")):
        text = _PAIR.sub(r"\1 to \2;", text).strip("[]()").replace(";,", ";")
    return _ranges(text.strip(), 0)


def are_ranges(texts: Iterable[str]) -> bool:
    """Whether a column of single times holds ranges instead. `14:00-05:00` is a time and its zone."""
    texts = list(texts)
    if not texts or not all(map(ranges_in, texts)):
        return False
    if not all(map(is_moment, texts)):
        return True
    found = [parts for text in texts if (parts := _LIKE_AN_OFFSET.fullmatch(text))]
    rising = [not parts[1] and (int(parts[2]), parts[3]) < (int(parts[4]), parts[5]) for parts in found]
    return any(int(parts[4]) > _WESTERNMOST_ZONE for parts in found) or sum(rising) == len(texts)


def _ranges(text: str, level: int) -> list[Range] | None:
    if single := _range(text):
        return [single]
    if level == len(_BETWEEN_RANGES):
        return None
    parts = [part.strip() for part in re.split(_BETWEEN_RANGES[level], text) if part.strip()]
    found = [_ranges(part, level + 1) for part in parts]
    return [own for ranges in found for own in ranges or []] if found and all(found) else None


def _range(text: str) -> Range | None:
    for pattern in _WITHIN_RANGE:
        for mark in re.finditer(pattern, text):
            start = text[: mark.start()].strip()
            end = text[mark.end() :].strip()
            if _NUMBER.fullmatch(start) and _NUMBER.fullmatch(end):
                return start, end
            start = _with_half_of_day(start, end)
            if is_moment(start) and is_moment(end):
                day = "" if date_before(end) else date_before(start)
                return start, f"{day} {end}".strip()
    return None


def _with_half_of_day(start: str, end: str) -> str:
    """In `2-4pm` the start is in the afternoon, and in `11-1pm` it is not."""
    last = parse_moment(end) if _HALF_OF_DAY.search(end) and not _HALF_OF_DAY.search(start) else None
    for half in ("pm", "am") if last else ():
        first = parse_moment(start + half)
        if first and last and (first.time or timedelta()) <= (last.time or timedelta()):
            return start + half
    return start
