"""The link between the model's times and the user's dates."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cached_property, lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from cta_dist.model.arrays import Floats, Texts

ANY_DAY = date(2000, 1, 1)  # stands in where the input has clock times and no date
_OFFSET = re.compile(r"([+-])([0-9]{1,2})(?::?([0-5][0-9]))?")


@lru_cache(maxsize=256)
def zone_named(name: str) -> tzinfo:
    """The zone for an IANA name or an offset; `ValueError` if there is none."""
    if name.upper() in ("Z", "UTC"):
        return UTC
    try:
        if offset := _OFFSET.fullmatch(name):
            size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return timezone(-size if offset[1] == "-" else size)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone, such as Europe/Paris or +02:00") from None


@dataclass(frozen=True)
class Clock:
    """Model times are hours since `origin`."""

    origin: str  # ISO 8601, with an offset where the input had a zone; a time alone where it had no date
    zone: str | None = None  # an IANA name or an offset such as +02:00

    def __post_init__(self) -> None:
        self.moment(0.0)  # a clock from a file may hold anything

    @cached_property
    def dated(self) -> bool:
        return self.origin[2:3] != ":"

    @cached_property
    def start(self) -> datetime:
        if self.dated:
            return datetime.fromisoformat(self.origin)
        return datetime.combine(ANY_DAY, time.fromisoformat(self.origin))

    def seconds(self, hours: Any) -> Any:
        """Model times as seconds since the whole second in which `start` falls."""
        return hours * 3600 + self.start.microsecond / 1e6

    def moment(self, hours: float) -> datetime:
        """A model time in the user's zone, to the second."""
        try:
            moment = self.start + timedelta(seconds=round(self.seconds(hours)))
            moment = moment.replace(microsecond=0)
            return moment.astimezone(zone_named(self.zone)) if self.zone and moment.tzinfo else moment
        except OverflowError:
            raise ValueError(f"{hours} hours after {self.origin} is not a date") from None

    def text(self, hours: float) -> str:
        """A model time as ISO 8601, without a date if the input had none."""
        moment = self.moment(hours)
        return moment.isoformat() if self.dated else moment.time().isoformat()

    def texts(self, hours: Floats) -> Texts:
        """`text` of each, or None for NaN. Many fall in one second, whose text is made once."""
        _, firsts, numbers = np.unique(np.rint(self.seconds(hours)), return_index=True, return_inverse=True)
        made = [None if math.isnan(first) else self.text(first) for first in hours[firsts].tolist()]
        return np.array(made, object)[numbers]
