"""A cell of skills, as a set of words."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

_NOTHING = re.compile(r"none|null|nan|nil|n/?a|any|no skills?|not required")
# A plus joins two words, but belongs to c++.
_SEPARATORS = re.compile(r"""[\s,;:|/\\&、·•()\[\]{}"'\u2018-\u201d]+|(?<!\+)\+(?=\w)""")


def skills_in(text: str | None) -> frozenset[str]:
    text = unicodedata.normalize("NFKC", text or "").casefold()
    words = () if _NOTHING.fullmatch(text) else (word.strip(".") for word in _SEPARATORS.split(text))
    return frozenset(word for word in words if word != "and" and any(map(str.isalnum, word)))


def listed(cell: Any) -> Any:
    """A list or set as text, and of a mapping the keys that are true; any other cell as it is."""
    if isinstance(cell, Mapping):
        cell = [word for word, held in cell.items() if held]
    if isinstance(cell, str | bytes) or not isinstance(cell, Iterable):
        return cell
    return ", ".join(sorted(str(word) for word in cell if word is not None))
