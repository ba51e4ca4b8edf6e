"""The link between the model's times and the user's dates."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Clock:
    """Model times are hours since `origin`."""

    origin: str  # ISO 8601, with an offset where the input had a zone
    zone: str | None = None  # an IANA name or an offset such as +02:00
