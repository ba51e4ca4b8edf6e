"""Which header is which column: usual spellings, units in headers, `--column`, and near misses."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

from cta_dist.errors import InputError
from cta_dist.io.tables.problems import quoted
from cta_dist.io.tables.spellings import DEFAULTED, SHARED, SPELLINGS, UNIT_ALONE, UNITS

HEADER_SEARCH_ROWS = 50

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_CURRENCY = re.compile("^(?:usd|eur|gbp|chf)")
_TYPO = 0.8  # the least similarity of a misspelt header


class Match(NamedTuple):
    position: int
    unit: float | None  # what the header's unit is worth, by the tables of `units`
    chosen: bool  # by --column


class Headers:
    """Matches headers to columns, for all the tables of one reading."""

    def __init__(self, columns: dict[str, str | list[str]]) -> None:
        self._chosen: dict[str, dict[str, list[str]]] = {kind: {} for kind in SPELLINGS}
        self._unused: dict[tuple[str, str], str] = {}
        for key, headers in columns.items():
            table, _, spelling = key.rpartition(".")
            found = [(kind, _known(kind, spelling)) for kind in SPELLINGS if table in ("", kind, kind[:-1])]
            targets = [(kind, known[0]) for kind, known in found if known]
            exact = [(kind, name) for kind, name in targets if _key(name) == _key(spelling)]
            if not targets:
                names = ", ".join(dict.fromkeys(name for table in SPELLINGS.values() for name in table))
                raise InputError(f"--column {key}: there is no such column; NAME is one of {names}")
            for kind, name in exact or targets:
                for header in [headers] if isinstance(headers, str) else headers:
                    self._chosen[kind].setdefault(name, []).append(header)
                    self._unused |= {(name, header): key} if header else {}

    def score(self, kind: str, cells: Iterable[object]) -> int:
        """How much a row looks like the header: the number of columns that it names."""
        pairs = [(header, name) for name, headers in self._chosen[kind].items() for header in headers]
        chosen = {_key(header) or header.strip(): name for header, name in pairs if header}
        texts = [cell.strip() for cell in cells if isinstance(cell, str)]
        names = {chosen.get(_key(text) or text) or (_known(kind, text) or [None])[0] for text in texts}
        return len(names - {None})

    def match(self, kind: str, headers: Sequence[str], table: str, notes: list[str]) -> dict[str, Match]:
        matches = self._match_chosen(kind, headers, table)
        taken = {match.position for match in matches.values()}
        ignored = {name for name, chosen in self._chosen[kind].items() if "" in chosen}
        candidates: dict[str, list[tuple[int, int, float | None]]] = {}
        for position, header in enumerate(headers):
            known = None if position in taken else _known(kind, header)
            if known and known[0] not in matches and known[0] not in ignored:
                candidates.setdefault(known[0], []).append((known[1], position, known[2]))
        guesses = []
        for name, found in candidates.items():
            (rank, position, unit), *others = sorted(found)
            if others and name != "date" and (others[0][0] == rank or (rank > 0 and name != "id")):
                rivals = " and ".join(quoted(headers[position]) for _, position, _ in found)
                raise InputError(
                    f"{table}: {rivals} could each be {name}; pick one with --column {name}=HEADER"
                )
            matches[name] = Match(position, unit, False)
            if rank > 0 and name not in SHARED and name not in ("id", "worker", "task"):
                guesses.append(f"{quoted(headers[position])} as {name}")
        if guesses:
            notes.append(f"the {kind}' headers are read so: {', '.join(guesses)}")
        spare = [text for at, text in enumerate(headers) if at not in taken and not _known(kind, text)]
        for name in DEFAULTED:
            if name in SPELLINGS[kind] and name not in matches and name not in ignored:
                _report_near_misses(kind, name, spare, table, notes)
        return matches

    def check_all_used(self) -> None:
        for (_, header), key in self._unused.items():
            raise InputError(f"--column {key}={header}: no table has the header {quoted(header)}")

    def _match_chosen(self, kind: str, headers: Sequence[str], table: str) -> dict[str, Match]:
        matches: dict[str, Match] = {}
        for name, chosen in self._chosen[kind].items():
            for header in filter(None, dict.fromkeys(chosen)):
                found = [at for at, text in enumerate(headers) if text.strip() == header.strip()]
                found = found or [at for at, text in enumerate(headers) if _key(text) == _key(header) != ""]
                if len(found) + (name in matches) > 1:
                    raise InputError(
                        f"{table}: --column {name} fits more than one header; rename one of them"
                    )
                if found:
                    matches[name] = Match(found[0], trailing_unit(name, headers[found[0]]), True)
                if found or not headers:
                    self._unused.pop((name, header), None)
        return matches


def missing_column(kind: str, name: str, headers: Sequence[str], table: str) -> InputError:
    near = [text for text in headers if not _known(kind, text) and _similarity(kind, name, text) >= _TYPO]
    cure = f"If it is {quoted(near[0])}, give --column {quoted(f'{name}={near[0]}')}" if near else None
    listed = ", ".join(map(quoted, headers[:20]))
    cure = cure or f"The headers are {listed}; name the right one with --column {name}=HEADER"
    return InputError(f"{table}: the column {name} is missing. {cure}")


@lru_cache(maxsize=4096)
def _known(kind: str, header: str) -> tuple[str, int, float | None] | None:
    """The column that a header names, the rank of its spelling, and its unit."""
    key, plain = _key(header), _key(_BRACKETS.sub("", header[:200]))
    for name, spellings in SPELLINGS[kind].items():
        units = UNITS.get(name, {})
        for rank, spelling in enumerate(spellings.split()):
            if not key.startswith(spelling):
                continue
            unit = re.sub("^in(?=.)", "", key.removeprefix(spelling))
            if name == "penalty_rate":
                unit = _CURRENCY.sub("", _key(header.replace("/", " per ")).removeprefix(spelling))
            if not unit or (plain == spelling and name in ("id", "max_reward")):
                return name, rank, None
            if unit in units and (len(unit) > 1 or _words(header)[-1] == unit):  # "Days" is not "day (s)"
                return name, rank, units[unit]
    name = UNIT_ALONE[kind]
    return (name, 99, UNITS[name][key]) if len(key) > 2 and key in UNITS[name] and key != "days" else None


def trailing_unit(name: str, header: str) -> float | None:
    words = _words(header.replace("/", " per ") if name == "penalty_rate" else header)
    units = UNITS.get(name, {})
    endings = ("".join(words[-count:]) for count in (3, 2, 1))
    return next((units[ending] for ending in endings if ending in units), None)


def _report_near_misses(kind: str, name: str, spare: list[str], table: str, notes: list[str]) -> None:
    for header in spare:
        flag = f"--column {quoted(f'{name}={header}')}"
        if name != "id" and _similarity(kind, name, header) >= _TYPO:
            raise InputError(
                f"{table}: the header {quoted(header)} nearly matches {name}. "
                f"Use it with {flag}, or take the default with --column {name}="
            )
        telling = {name.split("_")[0], *([] if name == "id" else SPELLINGS[kind][name].split())}
        if telling & set(_words(header)) or _similarity(kind, name, header) >= _TYPO - 0.1:
            notes.append(f"the {kind}' column {quoted(header)} is not used; if it is {name}, give {flag}")


def _similarity(kind: str, name: str, header: str) -> float:
    keys = {_key(header)[:60], _key(_BRACKETS.sub("", header[:200]))}
    keys.add("".join(word for word in _words(header) if word not in UNITS.get(name, {}))[:60])
    spellings = [text for at, text in enumerate(SPELLINGS[kind][name].split()) if not at or len(text) > 6]
    return max(SequenceMatcher(None, key, spelling).ratio() for key in keys for spelling in spellings)


def _words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:200]))
    return re.findall(r"[^\W_]+|%", spaced.casefold())


def _key(header: str) -> str:
    return "".join(_words(header))
