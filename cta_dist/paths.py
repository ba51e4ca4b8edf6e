"""Paths as users write them."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """With a leading `~` as the home folder. Doing it twice changes nothing, so `./~` stays a folder here."""
    found = Path(os.path.expanduser(path))
    return found.absolute() if found.parts[:1] == ("~",) else found
