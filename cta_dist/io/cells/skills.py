"""A cell of skills or roles: as a set of words, or as a list of entries of several words."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

_NOTHING = re.compile(r"none|null|nan|nil|n/?a|any|no skills?|not required")
# A plus joins two words, but belongs to c++.
_SEPARATORS = re.compile(r"""[\s,;:|/\\&、·•()\[\]{}"'\u2018-\u201d]+|(?<!\+)\+(?=\w)""")
_BETWEEN_ENTRIES = re.compile(r"[,;|\\&、·•\n]|:(?=\S)|(?<!\+)\+(?=\w)|\s\+\s|\sand\s")
_OR = re.compile(r"\sor\s")


class Entry(NamedTuple):
    text: str
    options: tuple[str, ...]  # what "or" or a slash parts
    is_choice: bool  # it says "or"; a slash may also mean "and"


def skills_in(text: str | None) -> frozenset[str]:
    """Where spaces separate skills."""
    return frozenset(words_in(_folded(text)))


def has_separator(text: str | None) -> bool:
    """Whether something other than spaces separates its skills."""
    text = _folded(text)
    return bool(_BETWEEN_ENTRIES.search(text) or _OR.search(text) or "/" in text)


def entries_in(text: str | None) -> list[Entry]:
    """Where spaces do not separate skills."""
    entries = []
    for part in _BETWEEN_ENTRIES.split(_folded(text)):
        options = (" ".join(words_in(option)) for option in _OR.sub("/", part).split("/"))
        if distinct := tuple(dict.fromkeys(filter(None, options))):
            entries.append(Entry(part.strip(), distinct, bool(_OR.search(part))))
    return entries


def words_in(text: str) -> list[str]:
    words = (word.strip(".") for word in _SEPARATORS.split(text))
    return [word for word in words if word != "and" and any(map(str.isalnum, word))]


def listed(cell: Any) -> Any:
    """A list or set as text, and of a mapping the keys that are true; any other cell as it is."""
    if isinstance(cell, Mapping):
        cell = [word for word, held in cell.items() if held]
    if isinstance(cell, str | bytes) or not isinstance(cell, Iterable):
        return cell
    return as_skills_text(sorted(str(word) for word in cell if word is not None))


def as_skills_text(skills: Iterable[str]) -> str:
    """A lone skill of several words ends in a separator, or it would be read as several."""
    skills = list(skills)
    return "; ".join(skills) + ";" * (len(skills) == 1 and " " in skills[0])


def _folded(text: str | None) -> str:
    text = unicodedata.normalize("NFKC", text or "").casefold()
    return "" if _NOTHING.fullmatch(text) else text
