"""Units, by their spellings in lower case and without punctuation."""


def _table(sizes: dict[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in sizes.items() for spelling in spellings.split()}


HOUR = 3600.0
_MILE = 1.609344

SECONDS = _table(
    {
        "s sec secs second seconds": 1.0,
        "m min mins minute minutes": 60.0,
        "h hr hrs hour hours personhours manhours": HOUR,
        "d day days": 24 * HOUR,
    }
)
KILOMETRES = _table({"km kilometres kilometers": 1.0, "m metres meters": 1e-3, "mi miles": _MILE})
KILOMETRES_AN_HOUR = _table({"kmh kph kmph kmhr kmperhour": 1.0, "mph milesperhour": _MILE, "ms mps": 3.6})
# The seconds that a rate is per. "min" alone is left out: "penalty min" may be a minimum.
HOURLY = {f"per{unit}": size for unit, size in SECONDS.items()} | _table({"h hr hour": HOUR, "minute": 60.0})
