"""The errors that users meet. The command line prints the message and exits with `exit_code`."""


class CtaError(Exception):
    """The work could not be finished; the subclasses name the usual reasons."""

    exit_code = 4


class InputError(CtaError, ValueError):
    """A bad file, table or option."""

    exit_code = 2


class ClusterError(CtaError, RuntimeError):
    """Ray could not be started, reached or kept working."""

    exit_code = 3


class VerificationError(CtaError):
    """A result breaks a rule of the model, or claims what is not so."""

    exit_code = 1
