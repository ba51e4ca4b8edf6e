"""How long work reports on itself."""


class Progress:
    """Hears nothing; the command line subclasses it to draw bars. May be called from several threads."""

    def update(self, activity: str, done: float, total: float | None) -> None:
        """`activity` has reached `done` of `total` (None where the end is unknown)."""

    def note(self, message: str) -> None:
        """Something the user should know, such as a recovery from a failure."""
