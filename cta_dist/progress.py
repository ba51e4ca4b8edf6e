"""How long work reports on itself."""

from typing import NamedTuple


class Status(NamedTuple):
    """Of a search."""

    restarts_done: int
    restarts: int
    best_reward: float | None


class Progress:
    """Hears nothing; the command line subclasses it to draw bars. May be called from several threads."""

    def update(self, activity: str, done: float, total: float | None) -> None:
        """`activity` has reached `done` of `total` (None where the end is unknown)."""

    def note(self, message: str) -> None:
        """Something the user should know, such as a recovery from a failure."""

    def status(self, status: Status) -> None:
        """How the restarts stand, whenever that has changed."""

    def cpus(self, held: int) -> None:
        """How many CPUs the work holds from now on."""
