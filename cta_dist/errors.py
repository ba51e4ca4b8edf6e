"""The errors that users meet. The command line prints the message and exits with `exit_code`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cta_dist.model.result import Result


class CtaError(Exception):
    exit_code = 1


class InputError(CtaError, ValueError):
    """A bad file, table or option."""

    exit_code = 2


class ClusterError(CtaError, RuntimeError):
    """Ray could not be started, reached or kept working."""

    exit_code = 3


class VerificationError(CtaError):
    """A result breaks a rule of the model, or claims what is not so."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped `solve`; `result` is the best valid assignment so far."""

    def __init__(self, result: "Result") -> None:
        super().__init__()
        self.result = result
