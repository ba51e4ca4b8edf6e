"""One cell as people type it: numbers, dates and clock times, durations and units."""

__all__: list[str] = []
