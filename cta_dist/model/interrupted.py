"""What an interrupted `solve` raises. It is apart from `errors`, which `Result` itself needs."""

from cta_dist.model.result import Result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped `solve`; `result` is the best valid assignment so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
